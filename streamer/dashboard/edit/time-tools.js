// Changes to when notes fall: pins, moving a chord, taking time out or putting it in, and deleting.

import { choice, choices, whenOpening, whenSubmitted } from "../core/dialogs.js";
import { byId, element, setText } from "../core/dom.js";
import { complain } from "../core/notices.js";
import { asFraction, barLength, barPosition, beatName, beatsOf, toNumber } from "../core/theory.js";

const SIMPLE_PARTS = ["", "¼", "⅓", "½", "⅔", "¾"];
const COMPOUND_PARTS = ["", "⅙", "⅓", "½", "⅔", "⅚"];
const AMOUNTS = {
  sixteenth: 1 / 4,
  "triplet eighth": 1 / 3,
  eighth: 1 / 2,
  quarter: 1,
  "dotted quarter": 3 / 2,
  half: 2,
};

export class TimeTools {
  #cursor;
  #corrections;

  /** @param {Pick<Parts, "cursor" | "corrections">} parts */
  constructor({ cursor, corrections }) {
    this.#cursor = cursor;
    this.#corrections = corrections;
    byId("downbeat").onclick = () => this.putOnBeat("1");
    byId("delete").onclick = () => this.delete(false);
    byId("close-up").onclick = byId("delete-bar").onclick = () => this.delete(true);
    byId("insert-bar").onclick = () => this.shift(1, barLength);
    whenOpening("position-dialog", () => this.#offerPositions());
    whenOpening("move-dialog", () => this.#offerMoves());
    whenOpening("time-dialog", () => this.#offerShifts());
    whenSubmitted(byId("other-position"), (beat) => this.putOnBeat(beat));
  }

  /** @param {string} beat */
  putOnBeat(beat) {
    const { note } = this.#cursor;
    if (!note) return;
    try {
      this.#corrections.correct(
        { note: note.id, bar_position: barPosition(beat, note.metre) },
        `Pinned to beat ${beat}.`,
      );
    } catch (error) {
      complain(`Nothing was changed: ${error.message}.`);
    }
  }

  /** @param {number} quarters */
  move(quarters) {
    this.#corrections.correctChosen({ move: asFraction(quarters) }, quarters < 0 ? "Moved earlier." : "Moved later.");
  }

  /**
   * Takes time out (-1) or puts it in (1), before what is chosen.
   * @param {1 | -1} sign
   * @param {(metre: string) => number} amount in quarters; a beat by default
   */
  shift(sign, amount = (metre) => beatsOf(metre).length) {
    const note = this.#firstNote;
    if (!note) return complain("Nothing was changed: no note follows this bar on the page.");
    const news = sign < 0 ? "The time is taken out." : "The time is put in.";
    this.#corrections.correct({ note: note.id, shift: asFraction(sign * amount(note.metre)) }, news);
  }

  /** @param {boolean} close whether what follows moves up */
  delete(close) {
    const cursor = this.#cursor;
    if (!cursor.notes.length) {
      this.shift(-1, barLength);
      return cursor.widen("piece");
    }
    this.#corrections.correctChosen(
      close ? { delete: true, close } : { delete: true },
      close ? "Deleted and closed up." : "Deleted.",
    );
    if (cursor.scope !== "bar") cursor.stepAside(); // at once, so that a quick second press deletes the next
  }

  /** Of those chosen, or after an empty bar. */
  get #firstNote() {
    return this.#cursor.notes[0] ?? this.#cursor.afterBar;
  }

  #offerMoves() {
    /** @type {(word: string, sign: number) => HTMLButtonElement[]} */
    const moves = (word, sign) =>
      Object.entries(AMOUNTS).map(([name, length]) =>
        labelled(
          choice(name, () => this.move(sign * length)),
          `${name} ${word}`,
        ),
      );
    byId("earlier").replaceChildren(...moves("earlier", -1));
    byId("later").replaceChildren(...moves("later", 1));
  }

  #offerShifts() {
    const note = this.#firstNote;
    if (!note) return;
    const [position, bar] = [toNumber(note.bar_position), barLength(note.metre)];
    /** @type {(verb: string, sign: 1 | -1, toBarLine: Record<string, number>) => HTMLButtonElement[]} */
    const shifts = (verb, sign, toBarLine) =>
      Object.entries({ ...AMOUNTS, bar, ...(position ? toBarLine : {}) }).map(([name, length]) =>
        labelled(
          choice(name, () => this.shift(sign, () => length)),
          `${verb} ${name}`,
        ),
      );
    byId("take-out").replaceChildren(...shifts("Take out", -1, { "back to the bar line": position }));
    byId("put-in").replaceChildren(...shifts("Put in", 1, { "up to the bar line": bar - position }));
  }

  #offerPositions() {
    if (!this.#cursor.note) return;
    const { metre, bar_position: position } = this.#cursor.note;
    const { count, compound } = beatsOf(metre);
    const rows = Array.from({ length: count }, (_, beat) => {
      const names = (compound ? COMPOUND_PARTS : SIMPLE_PARTS).map((part) => `${beat + 1}${part}`);
      /**
       * In compound time musicians count the eighths: 6/8 goes from 1 to 6.
       * @param {string} name
       */
      const label = (name) =>
        compound ? `${3 * beat + 1 + (names.indexOf(name) >> 1)}${names.indexOf(name) % 2 ? "½" : ""}` : name;
      const buttons = choices(names, beatName(position, metre), (name) => this.putOnBeat(name), label);
      return element("div", { className: "choices" }, ...buttons);
    });
    setText(
      byId("position-title"),
      compound ? `This note falls on which of the ${3 * count} counts?` : "This note falls on beat…",
    );
    byId("positions").replaceChildren(...rows);
  }
}

/** @type {(button: HTMLButtonElement, ariaLabel: string) => HTMLButtonElement} */
const labelled = (button, ariaLabel) => Object.assign(button, { ariaLabel });
