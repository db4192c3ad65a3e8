// Past takes, and whether the present one is being saved.

import { dashboardUrl, getJson, remove, STREAM, takesPath } from "../core/daemon.js";
import { closeDialog, whenOpening } from "../core/dialogs.js";
import { asSentence, byId, counted, element, quiet } from "../core/dom.js";
import { complain, tell } from "../core/notices.js";
import { openDownloads } from "./downloads.js";

const WHEN = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "short" });
const LISTED_AT_ONCE = 50;

const [list, note, older] = [byId("takes"), byId("takes-note"), byId("older-takes")];

/** @type {() => Promise<Wire.TakeInfo[]>} */
const allTakes = () => getJson(takesPath());

/** @param {string | null} problem */
export function showStorage(problem) {
  const banner = byId("storage");
  if (!problem && !banner.hidden) tell("The take is being saved again.");
  banner.hidden = !problem;
  banner.textContent = problem
    ? `${asSentence(problem)} Transcription goes on, so download what you want to keep.`
    : "";
}

export class Takes {
  #link;

  /** @param {Parts["link"]} link */
  constructor(link) {
    this.#link = link;
    whenOpening("takes-dialog", () => this.#list());
    byId("new-take").onclick = () => this.#send({ type: "new_take" });
  }

  /** @param {Wire.ClientMessage} message */
  #send(message) {
    closeDialog();
    this.#link.send(message);
    if (!this.#link.connected) tell("The take will change when the connection is back.", { lasting: true });
  }

  async #list() {
    list.replaceChildren();
    note.textContent = "";
    try {
      const takes = await allTakes();
      if (!takes.length) note.textContent = "There are none yet. Whatever is played or sung is saved here.";
      const listMore = () => {
        list.append(...takes.splice(0, LISTED_AT_ONCE).map((take) => this.#entry(take)));
        older.hidden = !takes.length;
      };
      older.onclick = listMore;
      list.replaceChildren();
      listMore();
    } catch (error) {
      note.textContent = `The takes cannot be listed: ${error.message}.`;
    }
  }

  /**
   * It may have gone to another stream since the list was made.
   * @param {string} id
   */
  async #open(id) {
    try {
      const take = (await allTakes()).find((each) => each.id === id);
      if (!take) throw new Error("it has been deleted");
      if (!take.in_use) this.#send({ type: "open_take", id });
      else if (take.stream === STREAM) closeDialog();
      else location.assign(dashboardUrl(take.stream));
    } catch (error) {
      complain(`The take cannot be opened: ${error.message}.`);
    }
  }

  /** @param {Wire.TakeInfo} take */
  #entry({ id, stream, titles = [], started, note_count: notes, in_use: inUse, problem }) {
    const when = WHEN.format(1000 * started);
    const title = titles.filter(Boolean).join(" · ");
    const name = `${title || stream}, ${when}`;
    const facts = [title && stream, when, problem ?? counted(notes, "note"), inUse && "open"]
      .filter(Boolean)
      .join(" · ");
    /** @type {(label: string, onclick: () => unknown) => HTMLButtonElement} */
    const action = (label, onclick) => element("button", { onclick, ariaLabel: `${label} ${name}` }, label);
    const download = () => openDownloads(name, (file) => takesPath(`/${id}/${file}`), `${stream}-${id}`);
    const uses = problem ? [] : [action("Open", () => this.#open(id)), action("Download", download)];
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
        note.textContent = `Deleted ${name}.`;
      } catch (error) {
        complain(`It was not deleted: ${error.message}.`);
        offer();
      }
    };
    const actions = element("div", { className: "row" });
    const heading = element("b", { dir: "auto" }, title || stream || "Unreadable");
    const item = element("li", {}, element("div", {}, heading, quiet(facts)), actions);
    item.dataset.take = id;
    offer();
    return item;
  }
}
