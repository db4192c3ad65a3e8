// The notes that typed words go to, one after another, to the end of the piece.

import { byPlace } from "../core/notes.js";
import { toNumber } from "../core/theory.js";

export class Places {
  #kind;
  #peek;
  #piece;
  #page;
  #left;

  /**
   * @param {import("./words.js").WordKind} kind
   * @param {Wire.Note} from
   * @param {Page} page the one that holds it
   * @param {(number: number) => Promise<Page>} peek
   */
  constructor(kind, from, page, peek) {
    this.#kind = kind;
    this.#piece = from.piece;
    this.#page = page;
    this.#peek = peek;
    const onward = this.#placesOn(page).filter(({ quarter }) => toNumber(quarter) >= toNumber(from.quarter));
    // A syllable goes to the melody above an accompanying note, and to the note itself if there is none.
    const first = kind === "lyric" && onward[0]?.quarter === from.quarter ? onward[0] : from;
    this.#left = [first, ...onward.filter(({ quarter }) => quarter !== from.quarter)];
  }

  /**
   * The note that gets the next word, or undefined past the end.
   * @returns {Wire.Note | undefined}
   */
  get note() {
    return this.#left[0];
  }

  async goOn() {
    while (
      this.#left.length === 1 &&
      this.#page.number < this.#page.page_count &&
      this.#page.notes.at(-1)?.piece === this.#piece
    ) {
      const last = this.#page.notes.at(-1)?.id ?? -1;
      this.#page = await this.#peek(this.#page.number + 1);
      this.#left.push(...this.#placesOn(this.#page).filter(({ id }) => id < 0 || id > last));
    }
    this.#left.shift();
  }

  /** @param {Page} page */
  #placesOn({ notes, added, melody, printed_as: printedAs }) {
    const fit = [...notes, ...added].filter(
      ({ id, piece, omitted }) =>
        piece === this.#piece && !omitted && !(id in printedAs) && (this.#kind === "chord" || melody.includes(id)),
    );
    return byPlace(fit).filter(({ quarter }, k, all) => quarter !== all[k - 1]?.quarter);
  }
}
