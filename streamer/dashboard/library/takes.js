// Past takes, and whether the present one is being saved.

import { STREAM, dashboardUrl, getJson, remove, takesPath } from "../core/daemon.js";
import { closeDialog, whenOpening } from "../core/dialogs.js";
import { byId, counted, element } from "../core/dom.js";
import { openDownloads } from "./downloads.js";
import { complain, tell } from "../core/notices.js";

const WHEN = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "short" });
const LISTED_AT_ONCE = 50;

export function showStorage(problem) {
  const banner = byId("storage");
  if (!problem && !banner.hidden) tell("The take is being saved again.");
  banner.hidden = !problem;
  banner.textContent = problem ? `${problem[0].toUpperCase()}${problem.slice(1)}. Transcription goes on, so download what you want to keep.` : "";
}

export class Takes {
  #link;

  constructor(link) {
    this.#link = link;
    whenOpening("takes-dialog", () => this.#list());
    byId("new-take").onclick = () => this.#send({ type: "new_take" });
  }

  #send(message) {
    closeDialog();
    if (this.#link.connected) this.#link.send(message);
    else complain("Nothing was changed: the daemon is not connected.");
  }

  async #list() {
    byId("takes").replaceChildren();
    byId("takes-note").textContent = "";
    try {
      const takes = await getJson(takesPath());
      if (!takes.length) byId("takes-note").textContent = "There are none yet. Whatever is played or sung is saved here.";
      (byId("older-takes").onclick = () => {
        byId("takes").append(...takes.splice(0, LISTED_AT_ONCE).map((take) => this.#entry(take)));
        byId("older-takes").hidden = !takes.length;
      })();
    } catch (error) {
      byId("takes-note").textContent = `The takes cannot be listed: ${error.message}.`;
    }
  }

  #entry({ id, stream, started, note_count: notes, in_use: inUse, problem }) {
    const when = WHEN.format(1000 * started);
    const name = `${stream}, ${when}`;
    const facts = [when, problem ?? counted(notes, "note"), ...(inUse ? ["open"] : [])].join(" · ");
    const action = (label, onclick) => element("button", { onclick, ariaLabel: `${label} ${name}` }, label);
    const open = () => {
      if (!inUse) this.#send({ type: "open_take", id });
      else if (stream === STREAM) closeDialog();
      else location.assign(dashboardUrl(stream));
    };
    const download = () => openDownloads(name, (file) => takesPath(`/${id}/${file}`), `${stream}-${id}`);
    const uses = problem ? [] : [action("Open", open), action("Download", download)];
    const offer = () => actions.replaceChildren(...uses, action("Delete", confirm));
    const confirm = () => {
      const keep = action("Keep", offer);
      actions.replaceChildren(Object.assign(action("Delete for good", erase), { className: "grave" }), keep);
      keep.focus();
    };
    const erase = async () => {
      try {
        await remove(takesPath(`/${id}`));
        item.remove();
        byId("takes-note").textContent = `Deleted ${name}.`;
      } catch (error) {
        byId("takes-note").textContent = `It was not deleted: ${error.message}.`;
        offer();
      }
    };
    const actions = element("div", { className: "row" });
    const item = element("li", {}, element("div", {}, element("b", {}, stream || "Unreadable"), element("span", { className: "quiet" }, facts)), actions);
    item.dataset.take = id;
    offer();
    return item;
  }
}
