// Edits to the chosen notes that move no other: pitch, spelling, value and hand, and adding a note.

import { choice, whenOpening, whenSubmitted } from "../core/dialogs.js";
import { byId, option } from "../core/dom.js";
import { asFraction, isDotted, nearestOnLetter, pitchName, spellingsOf, toNumber, VALUES } from "../core/theory.js";
import { HANDS } from "./toolbar.js";

const ADDED_REACH = 24; // semitones offered on each side

export class NoteTools {
  #cursor;
  #corrections;
  /** @type {Map<number, Partial<Wire.Note>>} what has been asked for and is not yet on the page */
  #expected = new Map();

  /** @param {Pick<Parts, "cursor" | "corrections">} parts */
  constructor({ cursor, corrections }) {
    this.#cursor = cursor;
    this.#corrections = corrections;
    byId("higher").onclick = () => this.transpose(1);
    byId("lower").onclick = () => this.transpose(-1);
    byId("respell").onclick = () => this.respell();
    byId("other-hand").onclick = () => this.moveToStaff(cursor.note?.staff === 1 ? 2 : 1);
    whenOpening("value-dialog", () => this.#offerValues());
    whenOpening("add-dialog", () => this.#offerNotes());
    whenSubmitted(byId("add-form"), () =>
      this.#add({ add: Number(byId("add-pitch").value), after: byId("add-after").value }),
    );
  }

  /** @param {number} semitones */
  transpose(semitones) {
    this.#change({ semitones }, ({ pitch, spelling }) => ({
      pitch: pitch + semitones,
      spelling: semitones % 12 ? spellingsOf(pitch + semitones)[0] : spelling,
    }));
  }

  /**
   * To the nearest note of this letter in the key, or with `add` that note above it in the chord.
   * @param {string} letter
   * @param {boolean} add
   */
  toLetter(letter, add) {
    const { pitch: from, key } = this.#note;
    const { pitch, spelling } = nearestOnLetter(letter, key, add ? from + 7 : from);
    if (add) this.#add({ add: pitch, spelling });
    else this.#changeOne({ pitch, spelling });
  }

  respell() {
    const { pitch, spelling } = this.#note;
    const names = spellingsOf(pitch);
    this.#changeOne({ spelling: names[(names.indexOf(spelling) + 1) % names.length] });
  }

  /** @param {string} stretch a factor, such as "3/2" */
  lengthen(stretch) {
    this.#change({ stretch }, ({ duration }) => ({ duration: asFraction(toNumber(duration) * toNumber(stretch)) }));
  }

  dot() {
    this.lengthen(isDotted(this.#note.duration) ? "2/3" : "3/2");
  }

  /** @param {1 | 2} staff */
  moveToStaff(staff) {
    this.#corrections.correctChosen({ staff }, `Moved to the ${HANDS[staff]}.`);
  }

  /** The chosen note as it will be, so that a quick second key builds on the first. */
  get #note() {
    if (!this.#corrections.busy) this.#expected.clear();
    const note = this.#cursor.note ?? this.#cursor.notes[0];
    return { ...note, ...this.#expected.get(note.id) };
  }

  /**
   * @param {Omit<Correction, "note">} fields
   * @param {(note: Wire.Note) => Partial<Wire.Note>} outcome
   */
  #change(fields, outcome) {
    if (!this.#cursor.notes.length) return;
    const note = this.#note;
    this.#expected.set(note.id, { ...note, ...outcome(note) });
    this.#corrections.correctChosen(fields, "Changed.");
  }

  /** @param {{pitch?: number, spelling: string}} fields */
  #changeOne(fields) {
    const note = this.#note;
    this.#expected.set(note.id, { ...note, ...fields });
    this.#corrections.correct({ note: note.id, ...fields }, "Changed.");
  }

  /** @param {Omit<Correction, "note"> & {add: number}} fields */
  #add(fields) {
    this.#corrections.correct({ note: this.#note.id, ...fields }, `Added ${pitchName(fields.add, fields.spelling)}.`);
  }

  #offerValues() {
    const buttons = Object.entries(VALUES).flatMap(([name, length]) =>
      Object.entries({ [name]: length, [`dotted ${name}`]: 1.5 * length, [`triplet ${name}`]: length / 1.5 }).map(
        ([label, quarters]) => {
          const duration = asFraction(quarters);
          return choice(
            label,
            () => this.#change({ duration }, () => ({ duration })),
            duration === this.#note.duration,
          );
        },
      ),
    );
    byId("values").replaceChildren(...buttons);
  }

  #offerNotes() {
    const from = this.#note.pitch;
    const pitches = Array.from({ length: 2 * ADDED_REACH + 1 }, (_, k) => from + ADDED_REACH - k).filter(
      (each) => each >= 0 && each <= 127,
    );
    byId("add-pitch").replaceChildren(...pitches.map((each) => option(each, pitchName(each), each === from)));
    /** @type {(word: string, sign: number) => HTMLOptionElement[]} */
    const times = (word, sign) =>
      Object.entries(VALUES)
        .slice(1)
        .map(([name, length]) => option(asFraction(sign * length), `one ${name} ${word}`));
    byId("add-after").replaceChildren(
      option("0", "together with this note"),
      ...times("later", 1),
      ...times("earlier", -1),
    );
  }
}
