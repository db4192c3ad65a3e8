// The take's pieces: naming, showing, playing, printing and joining them.

import { STREAM, streamPath } from "../core/daemon.js";
import { closeDialog, whenOpening } from "../core/dialogs.js";
import { byId, counted, element } from "../core/dom.js";
import { openDownloads, print } from "./downloads.js";
import { keyName } from "../core/theory.js";

export class Pieces {
  #sources;
  #listed = "";

  constructor(sources) {
    this.#sources = sources;
    whenOpening("pieces-dialog", () => {
      this.#listed = "";
      this.show();
      sources.outline.refresh();
    });
    byId("print").onclick = () => print(sources.corrections.subject.piece);
  }

  /** A change of name alone leaves the list as it is, or typing would be cut off. */
  show() {
    const { pieces, retakes } = this.#sources.outline;
    const listed = JSON.stringify([retakes, pieces.map(({ first, last, bars }) => [first, last, bars])]);
    if (listed !== this.#listed) byId("pieces").replaceChildren(...pieces.map((piece) => this.#entry(piece)));
    this.#listed = listed;
  }

  #entry(info) {
    const { outline, pager, cursor, playback, corrections } = this.#sources;
    const { piece, first, bars, metre, key } = info;
    const name = `piece ${piece + 1}`;
    const field = (role, placeholder) => {
      const onchange = ({ target }) => corrections.send({ type: "describe", piece, [role]: target.value }, "Named.");
      return element("input", { value: info[role], placeholder, ariaLabel: `${placeholder} of ${name}`, maxLength: 200, dir: "auto", onchange });
    };
    const action = (label, onclick) => element("button", { onclick, ariaLabel: `${label} ${name}` }, label);
    const turn = () => {
      closeDialog();
      return pager.turnTo(outline.pageOf(first));
    };
    const show = () => turn().then(() => cursor.choose(pager.page.notes.find(({ id, omitted }) => id >= first && !omitted)?.id ?? null));
    const actions = [
      action("Show", show),
      action("Play", () => turn().then(() => playback.playPiece(piece))),
      action("Print", () => print(piece)),
      action("Download", () => openDownloads("this take", streamPath, STREAM, piece)),
    ];
    const join = () => corrections.send({ type: "correct", note: first, new_piece: false }, "Joined.");
    if (piece) actions.push(action("Join to the one before", join));
    for (const retake of outline.retakes.filter((each) => each.first >= first && each.first <= info.last)) {
      const leave = () => corrections.send({ type: "correct", note: retake.first, through: retake.last, delete: true }, "Left out.");
      actions.push(action(`Leave out ${counted(retake.last - retake.first + 1, "note")} played again`, leave));
    }
    const facts = bars ? `${counted(bars, "bar")} in ${metre}, ${keyName(key)}` : "all left out";
    return element(
      "li",
      {},
      element("p", {}, element("b", {}, `Piece ${piece + 1} `), element("span", { className: "quiet" }, facts)),
      element("div", { className: "row" }, field("title", "Title"), field("composer", "Composer")),
      element("div", { className: "row" }, ...actions),
    );
  }
}
