// What this tab has sent on a stream, numbered, and kept until the daemon has it on disk.

/**
 * @typedef {{seq: number, type: string, text: string}} Letter
 * @typedef {object} Shelf keeps letters over a reload
 * @property {(letter: Letter) => void} put
 * @property {(letter: Letter) => void} remove
 */

export class Outbox {
  #shelf;
  #letters;
  #lastSeq;

  /**
   * @param {Shelf} shelf
   * @param {Letter[]} letters those that the shelf held
   * @param {number} lastSeq the highest number that has been used
   */
  constructor(shelf, letters, lastSeq) {
    this.#shelf = shelf;
    this.#letters = letters.toSorted((a, b) => a.seq - b.seq);
    this.#lastSeq = lastSeq;
  }

  /** @param {Wire.ClientMessage} message */
  add(message) {
    const seq = ++this.#lastSeq;
    const letter = { seq, type: message.type, text: JSON.stringify({ ...message, seq }) };
    this.#letters.push(letter);
    this.#shelf.put(letter);
    return letter;
  }

  /** @param {number} seq the daemon has all up to this one on disk */
  acknowledge(seq) {
    this.drop((letter) => letter.seq <= seq);
    this.#lastSeq = Math.max(this.#lastSeq, seq);
  }

  /**
   * Returns the letters that went.
   * @param {(letter: Letter) => boolean} goes
   */
  drop(goes) {
    const gone = this.#letters.filter(goes);
    if (gone.length) this.#letters = this.#letters.filter((letter) => !goes(letter));
    for (const letter of gone) this.#shelf.remove(letter);
    return gone;
  }

  /** @param {number} seq */
  after(seq) {
    return this.#letters.filter((letter) => letter.seq > seq);
  }
}
