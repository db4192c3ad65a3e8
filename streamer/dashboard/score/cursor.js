// What is chosen: a note, a range of notes, a bar, or else the piece.

import { byPlace, holderOf, spanOf } from "../core/notes.js";
import { notesByBar } from "./bars.js";
import { doubtfulNotes } from "./doubts.js";
import { isEngraved, notesInView, reveal } from "./staff.js";

export class Cursor {
  /** @type {number | null} */
  #id = null;
  /** @type {Wire.Note | undefined} the other end of a range, which may be on another page */
  #anchor;
  /** @type {Wire.Note | undefined} still known after the page is turned */
  #lastChosen;
  /** @type {"note" | "bar" | "piece"} what is chosen of the things around that note */
  #extent = "piece";
  #barsOn = 0; // an empty bar is counted from a note near it
  #steps = Promise.resolve(); // turning a page takes time, and the keys do not wait
  #sources;

  /** @param {Pick<Parts, "pager" | "outline"> & {onMove: () => void}} sources */
  constructor(sources) {
    this.#sources = sources;
  }

  get scope() {
    if (!this.#held) return "piece";
    return this.#extent === "note" && this.range ? "range" : this.#extent;
  }

  /** The chosen note, or the moving end of a range. */
  get note() {
    return this.#extent === "note" ? this.#held : undefined;
  }

  /** The chosen bar's index on the page, or -1. */
  get bar() {
    if (this.#extent !== "bar" || !this.#held) return -1;
    return notesByBar().findIndex((ids) => ids.some((id) => id === this.#id)) + this.#barsOn;
  }

  /** The first note after a chosen bar that is empty, if it is on this page. */
  get afterBar() {
    return this.#barsOn < 0 ? this.#held : undefined;
  }

  /** The chosen notes that are on this page, in reading order. */
  get notes() {
    const { note, range, bar } = this;
    if (bar >= 0) return this.inBar(bar);
    if (!range) return note ? [note] : [];
    /** @param {Wire.Note} each */
    const isInside = ({ id }) => holderOf(id) >= range.first && holderOf(id) <= range.last;
    return this.inReadingOrder().filter(isInside);
  }

  /** The played notes of a bar, or from one end's chord of a range to the other's. */
  get range() {
    const [anchor, { note, bar }] = [this.#anchor, this];
    if (bar >= 0) return spanOf(this.inBar(bar));
    if (!anchor || !note || anchor.id === note.id) return null;
    const inChords = this.written.filter(({ piece, quarter }) =>
      [anchor, note].some((end) => end.piece === piece && end.quarter === quarter),
    );
    return spanOf([anchor, ...inChords]);
  }

  /** A note of the piece that is meant: the chosen one, or else the last of the piece that fills most of the view. */
  get subject() {
    const written = this.written.filter(({ id }) => id >= 0);
    if (this.#held || written[0]?.piece === written.at(-1)?.piece) return this.#held ?? written.at(-1);
    const ids = new Set(notesInView());
    const inView = written.filter(({ id }) => ids.has(id));
    return written.findLast(({ piece }) => piece === inView[inView.length >> 1]?.piece) ?? written.at(-1);
  }

  /** The ids of the subject's piece. The outline knows other pages, and this page knows the latest notes. */
  get piece() {
    const { pager, outline } = this.#sources;
    const number = this.subject?.piece ?? -1;
    const { first, last } = outline.pieces[number] ?? {};
    const ends = first === undefined ? [] : [{ id: first }, { id: last }];
    return spanOf([...ends, ...(pager.page?.notes.filter(({ piece }) => piece === number) ?? [])]);
  }

  get written() {
    const { notes = [], added = [] } = this.#sources.pager.page ?? {};
    return [...notes.filter(({ omitted }) => !omitted), ...added];
  }

  get #held() {
    return this.#id === null ? undefined : this.written.find(({ id }) => id === this.#id);
  }

  inReadingOrder() {
    return byPlace(this.written.filter(({ id }) => isEngraved(id)));
  }

  /** @param {number} bar */
  inBar(bar) {
    const ids = notesByBar()[bar] ?? [];
    return byPlace(this.written.filter(({ id }) => ids.includes(id)));
  }

  /**
   * null lets go. With `extend`, a range runs from the note that was chosen first.
   * @param {number | null} id
   */
  choose(id, extend = false) {
    this.#anchor = extend ? (this.#anchor ?? this.#held ?? this.#lastChosen) : undefined;
    this.#hold(id, "note");
  }

  /** @param {number} bar its index on the page */
  chooseBar(bar) {
    const bars = notesByBar();
    const later = bars.findIndex((ids, k) => k >= bar && ids.length);
    const near = later >= 0 ? later : bars.findLastIndex((ids) => ids.length);
    if (!bars[bar] || near < 0) return;
    this.#anchor = undefined;
    this.#hold(this.inBar(near)[0].id, "bar", bar - near);
  }

  /**
   * Choose the note, the bar or the piece that the present choice is at.
   * @param {"note" | "bar" | "piece"} extent
   */
  widen(extent) {
    const inView = notesInView();
    const note = this.#held ?? this.inReadingOrder().find(({ id }) => inView.includes(id)) ?? this.subject;
    this.#anchor = undefined;
    if (note && (extent !== "piece" || this.#held)) this.#hold(note.id, extent);
  }

  /**
   * Choose a note on any page.
   * @param {number} id
   */
  async goTo(id) {
    const { pager, outline } = this.#sources;
    if (!this.written.some((note) => note.id === id)) await pager.turnTo(outline.pageOf(holderOf(id)));
    this.choose(id);
  }

  /** @param {number} index 0 is the page's first note, and -1 its last */
  chooseAt(index, extend = false) {
    this.choose(this.inReadingOrder().at(index)?.id ?? null, extend);
  }

  /**
   * Go to the next note or bar, over the page if need be.
   * @param {1 | -1} direction
   */
  step(direction, extend = false) {
    this.#steps = this.#steps.then(async () => {
      const [{ bar }, notes] = [this, this.inReadingOrder()];
      const at = notes.findIndex(({ id }) => id === this.#id);
      if (bar >= 0 && notesByBar()[bar + direction]) this.chooseBar(bar + direction);
      else if (bar >= 0) (await this.#turn(direction)) && this.chooseBar(direction > 0 ? 0 : notesByBar().length - 1);
      else if (at >= 0 && notes[at + direction]) this.choose(notes[at + direction].id, extend);
      else if (at < 0 || (await this.#turn(direction))) this.chooseAt(direction > 0 ? 0 : -1, extend);
    });
  }

  /** Choose the note after those that are chosen, or else the one before, as they are about to go. */
  stepAside() {
    const [all, ids] = [this.inReadingOrder(), this.notes.map(({ id }) => id)];
    const last = all.findLastIndex(({ id }) => ids.includes(id));
    this.choose((all[last + 1] ?? all.findLast(({ id }) => !ids.includes(id)))?.id ?? null);
  }

  /** Resolves to whether a doubtful note follows. */
  async nextDoubt() {
    const after = this.note?.id ?? -1;
    do {
      const next = doubtfulNotes(this.inReadingOrder()).find((note) => note.id > after);
      if (next) {
        this.choose(next.id);
        return true;
      }
    } while (await this.#turn(1));
    return false;
  }

  /**
   * After a page is drawn. A correction that moves a bar line can move the chosen note to a neighbouring page.
   * @param {Page} page
   * @param {boolean} turned
   */
  keepUp({ notes, number, page_count: count }, turned) {
    const [id, extent] = [this.#id, this.#extent];
    if (id === null || this.#held) return;
    const neighbour = number + Math.sign(id - notes[0]?.id);
    if (!turned && (id < 0 || notes.some((note) => note.id === id))) {
      const played = this.written.filter((note) => note.id >= 0); // it was deleted
      this.#hold((played.find((note) => note.id >= holderOf(id)) ?? played.at(-1))?.id ?? null, extent);
    } else if (!turned && neighbour >= 1 && neighbour <= count) {
      this.#sources.pager.turnTo(neighbour).then(() => this.#hold(id, extent));
    } else this.#id = null;
  }

  /**
   * @param {number | null} id
   * @param {"note" | "bar" | "piece"} extent
   */
  #hold(id, extent, barsOn = 0) {
    [this.#id, this.#extent, this.#barsOn] = [id, extent, barsOn];
    this.#lastChosen = this.#held;
    if (id !== null) this.#sources.pager.stay();
    this.#sources.onMove();
    if (id !== null && !barsOn) reveal(id);
  }

  /** @param {number} direction */
  async #turn(direction) {
    const { pager } = this.#sources;
    const number = (pager.page?.number ?? NaN) + direction;
    const exists = number >= 1 && number <= (pager.page?.page_count ?? 0);
    if (exists) await pager.turnTo(number);
    return exists;
  }
}
