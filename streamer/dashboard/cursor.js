// The chosen note, and moving from it to another.

import { doubtfulNotes } from "./doubts.js";
import { isEngraved, reveal } from "./staff.js";
import { toNumber } from "./theory.js";

export class Cursor {
  id = null;
  #pager;
  #onMove;

  constructor(pager, onMove) {
    this.#pager = pager;
    this.#onMove = onMove;
  }

  get note() {
    return this.#pager.page?.notes.find((note) => note.id === this.id);
  }

  /** null lets go. */
  choose(id) {
    this.id = id;
    if (id !== null) this.#pager.stay();
    this.#onMove();
    reveal(id);
  }

  /** 0 is the page's first note, and -1 its last. */
  chooseAt(index) {
    this.choose(this.#inReadingOrder().at(index)?.id ?? null);
  }

  /** Go one note forwards (1) or backwards (-1), over the page if need be. */
  async step(direction) {
    const notes = this.#inReadingOrder();
    const at = notes.indexOf(this.note);
    if (at >= 0 && notes[at + direction]) return this.choose(notes[at + direction].id);
    if (at < 0 || (await this.#turn(direction))) this.chooseAt(direction > 0 ? 0 : -1);
  }

  /** Resolves to whether a doubtful note follows. */
  async nextDoubt() {
    const after = this.note?.id ?? -1;
    do {
      const next = doubtfulNotes(this.#inReadingOrder()).find((note) => note.id > after);
      if (next) {
        this.choose(next.id);
        return true;
      }
    } while (await this.#turn(1));
    return false;
  }

  /** After a page is drawn. A correction that moves a bar line can move the chosen note to a neighbouring page. */
  keepUp(turned) {
    const { notes, number, page_count: count } = this.#pager.page;
    if (this.id === null || this.note) return;
    const neighbour = number + Math.sign(this.id - notes[0]?.id);
    if (!turned && neighbour >= 1 && neighbour <= count) {
      const { id } = this;
      this.#pager.turnTo(neighbour).then(() => this.choose(id));
    } else this.id = null;
  }

  async #turn(direction) {
    const { number, page_count: count } = this.#pager.page ?? {};
    const exists = number + direction >= 1 && number + direction <= count;
    if (exists) await this.#pager.turnTo(number + direction);
    return exists;
  }

  /** Left to right, and down each chord. */
  #inReadingOrder() {
    const notes = this.#pager.page?.notes.filter((note) => isEngraved(note.id)) ?? [];
    return notes.sort((a, b) => toNumber(a.quarter) - toNumber(b.quarter) || b.pitch - a.pitch);
  }
}
