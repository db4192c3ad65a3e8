// Sends corrections, and tells what became of each.

import { byId, element } from "../core/dom.js";
import { complain, tell } from "../core/notices.js";

export class Corrections {
  #sources;
  /** @type {Map<number, {news: string, resolve: (problem: string | null) => void}>} by `seq` */
  #unanswered = new Map();
  #unshown = 0;

  /** @param {Pick<Parts, "link" | "cursor" | "pager">} sources */
  constructor(sources) {
    this.#sources = sources;
    byId("undo").onclick = () => this.undo();
    byId("redo").onclick = () => this.redo();
  }

  /** Whether the page may not yet show all that has been asked for. */
  get busy() {
    return this.#unanswered.size + this.#unshown > 0;
  }

  undo() {
    this.send({ type: "undo" }, "Undone.");
  }

  redo() {
    this.send({ type: "redo" }, "Redone.");
  }

  /**
   * Corrects all that is chosen: the note, the range, the bar or the piece.
   * @param {Omit<Correction, "note">} fields
   * @param {string} news
   */
  correctChosen(fields, news) {
    const { cursor } = this.#sources;
    const [range, [note]] = [cursor.scope === "piece" ? cursor.piece : cursor.range, cursor.notes];
    if (range) this.correct({ note: range.first, through: range.last, ...fields }, news);
    else if (note) this.correct({ note: note.id, ...fields }, news);
  }

  /**
   * @param {Correction} fields
   * @param {string} news
   */
  correct(fields, news) {
    return this.send({ type: "correct", ...fields }, news);
  }

  /**
   * Resolves to the reason if the daemon refuses it, and otherwise to null.
   * @param {Wire.ClientMessage} message
   * @param {string} news what to say once the daemon has agreed
   * @returns {Promise<string | null>}
   */
  send(message, news) {
    const { link } = this.#sources;
    tell(link.connected ? "Working…" : "This is kept, and will be done when the connection is back.", {
      lasting: true,
    });
    return new Promise((resolve) => this.#unanswered.set(link.send(message), { news, resolve }));
  }

  /** @param {Wire.ServerMessage} message */
  hear(message) {
    if (message.type === "changed") {
      const news = this.#answer(message.seq, null);
      const undo = element("button", { onclick: () => this.undo() }, "Undo that");
      if (message.remark) complain([news, message.remark].join(" ").trim(), undo);
      else if (news && !this.#unanswered.size) tell(news);
    } else if (message.type === "error") {
      const isOurs = this.#answer(message.seq, message.message);
      complain(`${isOurs ? "Nothing was changed" : "The daemon says"}: ${message.message}.`);
    } else if (message.type === "hello") {
      const lost = [...this.#unanswered.keys()].filter((seq) => seq <= (message.received ?? 0));
      for (const seq of lost) this.#answer(seq, null);
      if (lost.length) tell("The daemon had the correction before the connection was lost.");
    }
  }

  /**
   * Returns the request's news, if it was this page's.
   * @param {number | null | undefined} seq
   * @param {string | null} problem
   */
  #answer(seq, problem) {
    const request = this.#unanswered.get(seq ?? NaN);
    if (!request) return undefined;
    this.#unanswered.delete(seq ?? NaN);
    this.#unshown++;
    this.#sources.pager.fresh().then(() => this.#unshown--);
    request.resolve(problem);
    return request.news;
  }
}
