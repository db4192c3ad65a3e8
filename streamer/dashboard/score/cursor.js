// The chosen note, and moving from it to another.

import { doubtfulNotes } from "./doubts.js";
import { isEngraved, reveal } from "./staff.js";
import { toNumber } from "../core/theory.js";

export class Cursor {
  id = null;
  #anchor = null; // the other end of a range
  #lastChosen; // still known after the page is turned
  #pager;
  #onMove;

  constructor(pager, onMove) {
    this.#pager = pager;
    this.#onMove = onMove;
  }

  get note() {
    return this.written.find((note) => note.id === this.id);
  }

  /** The ids `first` and `last` of the played notes from one end's chord to the other's, or null. */
  get range() {
    if (!this.#anchor || !this.note || this.#anchor.id === this.id) return null;
    const places = [this.#anchor.quarter, this.note.quarter];
    const ends = [this.#anchor, this.note, ...this.written.filter(({ quarter }) => places.includes(quarter))];
    const ids = ends.map(({ id }) => id).filter((id) => id >= 0);
    return ids.length ? { first: Math.min(...ids), last: Math.max(...ids) } : null;
  }

  get written() {
    const { notes = [], added = [] } = this.#pager.page ?? {};
    return [...notes.filter(({ omitted }) => !omitted), ...added];
  }

  /** null lets go. With `extend`, a range runs from the note that was chosen first. */
  choose(id, extend = false) {
    this.#anchor = extend ? (this.#anchor ?? this.note ?? this.#lastChosen) : null;
    this.id = id;
    this.#lastChosen = this.note;
    if (id !== null) this.#pager.stay();
    this.#onMove();
    reveal(id);
  }

  /** 0 is the page's first note, and -1 its last. */
  chooseAt(index, extend = false) {
    this.choose(this.#inReadingOrder().at(index)?.id ?? null, extend);
  }

  /** Go one note forwards (1) or backwards (-1), over the page if need be. */
  async step(direction, extend = false) {
    const notes = this.#inReadingOrder();
    const at = notes.indexOf(this.note);
    if (at >= 0 && notes[at + direction]) return this.choose(notes[at + direction].id, extend);
    if (at < 0 || (await this.#turn(direction))) this.chooseAt(direction > 0 ? 0 : -1, extend);
  }

  /** Resolves to whether a doubtful note follows. */
  nextDoubt() {
    const after = this.note?.id ?? -1;
    return this.seek((notes) => doubtfulNotes(notes).find((note) => note.id > after));
  }

  /** Choose the note that `find` picks from this page's or a later page's, and resolve to whether there is one. */
  async seek(find) {
    do {
      const next = find(this.#inReadingOrder());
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
    if (!turned && (this.id < 0 || notes.some(({ id }) => id === this.id))) {
      const next = notes.find(({ id, omitted }) => this.id >= 0 && id > this.id && !omitted); // it was deleted
      return this.choose(next?.id ?? null);
    }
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
    const notes = this.written.filter((note) => isEngraved(note.id));
    return notes.sort((a, b) => toNumber(a.quarter) - toNumber(b.quarter) || b.pitch - a.pitch);
  }
}
