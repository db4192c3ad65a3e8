// The take's pieces: naming, showing, playing, printing and joining them.

import { STREAM, streamPath } from "../core/daemon.js";
import { closeDialog, whenOpening } from "../core/dialogs.js";
import { byId, counted, element, quiet, setText } from "../core/dom.js";
import { complain } from "../core/notices.js";
import { keyName } from "../core/theory.js";
import { leaveOut, sizeOf } from "../edit/passages.js";
import { openDownloads, print } from "./downloads.js";

const ROLES = /** @type {const} */ ([
  ["title", "Title"],
  ["composer", "Composer"],
]);

export class Pieces {
  #sources;
  /** @type {{item: HTMLLIElement, update: (info: PieceInfo) => void}[]} */
  #entries = [];

  /** @param {Pick<Parts, "outline" | "pager" | "cursor" | "playback" | "corrections">} sources */
  constructor(sources) {
    this.#sources = sources;
    whenOpening("pieces-dialog", () => sources.outline.refresh());
    byId("print").onclick = () => {
      const piece = sources.cursor.subject?.piece ?? sources.outline.pieces.findLast(({ bars }) => bars)?.piece;
      if (piece === undefined) complain("There is nothing to print, as every note is left out.");
      else print(piece);
    };
  }

  /** Entries are changed in place, so that a phrase that ends does not cut off the typing of a title. */
  show() {
    const { pieces } = this.#sources.outline;
    for (const { item } of this.#entries.splice(pieces.length)) item.remove();
    for (const info of pieces) {
      this.#entries[info.piece] ??= this.#addEntry(info.piece);
      this.#entries[info.piece].update(info);
    }
  }

  /** @param {number} piece */
  #addEntry(piece) {
    const fields = ROLES.map(([role, placeholder]) => {
      const field = element("input", {
        placeholder,
        ariaLabel: `${placeholder} of piece ${piece + 1}`,
        maxLength: 200,
        dir: "auto",
      });
      field.onchange = () => this.#sources.corrections.send({ type: "describe", piece, [role]: field.value }, "Named.");
      return field;
    });
    const [facts, actions] = [quiet(""), element("div", { className: "row" })];
    const heading = element("p", {}, element("b", {}, `Piece ${piece + 1} `), facts);
    const item = element("li", {}, heading, element("div", { className: "row" }, ...fields), actions);
    byId("pieces").append(item);
    /** @param {PieceInfo} info */
    const update = (info) => {
      for (const [k, [role]] of ROLES.entries()) if (document.activeElement !== fields[k]) fields[k].value = info[role];
      setText(
        facts,
        info.bars ? `${counted(info.bars, "bar")} in ${info.metre}, ${keyName(info.key)}` : "all left out",
      );
      const buttons = this.#actions(info);
      if (buttons.map((each) => each.textContent).join("") !== actions.textContent) actions.replaceChildren(...buttons);
    };
    return { item, update };
  }

  /** @param {PieceInfo} info */
  #actions({ piece, bars }) {
    const { outline, pager, cursor, playback, corrections } = this.#sources;
    const now = () => outline.pieces[piece]; // the buttons outlast this outline
    const retakes = () => outline.retakes.filter(({ first }) => first >= now().first && first <= now().last);
    /** @type {(label: string, onclick: () => unknown) => HTMLButtonElement} */
    const action = (label, onclick) => element("button", { onclick, ariaLabel: `${label} piece ${piece + 1}` }, label);
    const turn = () => {
      closeDialog();
      return pager.turnTo(outline.pageOf(now().first));
    };
    const show = () =>
      turn().then(() => cursor.choose(cursor.written.find((note) => note.piece === piece)?.id ?? null));
    const uses = [
      action("Play", () => turn().then(() => playback.playPiece(piece))),
      action("Print", () => print(piece)),
      action("Download", () => openDownloads("this take", streamPath, STREAM, piece)),
    ];
    const join = () => corrections.correct({ note: now().first, new_piece: false }, "Joined.");
    return [
      action("Show", show),
      ...(bars ? uses : []),
      ...(piece ? [action("Join to the one before", join)] : []),
      ...retakes().map((each, k) =>
        action(`Leave out ${sizeOf(each)} played again`, () => leaveOut(corrections, retakes()[k], true)),
      ),
    ];
  }
}
