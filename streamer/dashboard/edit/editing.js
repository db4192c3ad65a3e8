// Edits to the chosen note: its pitch, spelling and value, deleting it, and adding another beside it.

import { choices, closeDialog, whenOpening } from "../core/dialogs.js";
import { byId, element } from "../core/dom.js";
import { complain } from "../core/notices.js";
import { asFraction, nearestOnLetter, pitchName, spellingsOf, toNumber } from "../core/theory.js";

const VALUES = { whole: 4, half: 2, quarter: 1, eighth: 0.5, sixteenth: 0.25 };
const ADDED_REACH = 24; // semitones offered on each side

export class Editing {
  #cursor;
  #corrections;

  constructor(cursor, corrections) {
    this.#cursor = cursor;
    this.#corrections = corrections;
    byId("higher").onclick = () => this.transpose(1);
    byId("lower").onclick = () => this.transpose(-1);
    byId("respell").onclick = () => this.respell();
    byId("delete").onclick = () => this.delete();
    byId("split").onclick = () => this.#edit({ new_piece: true }, "A new piece starts here.");
    whenOpening("value-dialog", () => this.#offerValues());
    whenOpening("add-dialog", () => this.#offerNotes());
    byId("add-form").onsubmit = (event) => {
      event.preventDefault();
      closeDialog();
      const { pitch, after } = event.target.elements;
      this.#edit({ add: Number(pitch.value), after: after.value }, "Added.");
    };
  }

  transpose(semitones) {
    const { pitch, spelling } = this.#cursor.note;
    this.#change(semitones % 12 ? { pitch: pitch + semitones } : { pitch: pitch + semitones, spelling });
  }

  /** To the nearest note of this letter in the key, or with `add` that note above it in the chord. */
  toLetter(letter, add) {
    const { pitch: from, key } = this.#cursor.note;
    const { pitch, spelling } = nearestOnLetter(letter, key, add ? from + 7 : from);
    if (add) this.#edit({ add: pitch, spelling }, `Added ${pitchName(pitch, spelling)}.`);
    else this.#change({ pitch, spelling });
  }

  respell() {
    const { pitch, spelling } = this.#cursor.note;
    const names = spellingsOf(pitch);
    this.#change({ spelling: names[(names.indexOf(spelling) + 1) % names.length] });
  }

  lengthen(factor) {
    this.#change({ duration: asFraction(factor * (toNumber(this.#cursor.note.duration) || 0.5)) });
  }

  dot() {
    this.lengthen(parseInt(this.#cursor.note.duration) % 3 || this.#cursor.note.duration === "0" ? 3 / 2 : 2 / 3);
  }

  delete() {
    const { range } = this.#cursor;
    this.#edit(range ? { note: range.first, through: range.last, delete: true } : { delete: true }, "Deleted.");
  }

  /** The page's own copy changes too, so that a quick second key builds on the first. */
  #change(fields) {
    if (fields.pitch < 0 || fields.pitch > 127) return complain("Nothing was changed: there is no such note.");
    const { note } = this.#cursor;
    this.#edit(fields, "Changed.");
    Object.assign(note, "pitch" in fields ? { spelling: spellingsOf(fields.pitch)[0] } : {}, fields);
  }

  #edit(fields, news) {
    this.#corrections.send({ type: "correct", note: this.#cursor.id, ...fields }, news);
  }

  #offerValues() {
    const kinds = Object.entries(VALUES).flatMap(([name, length]) => [[name, length], [`dotted ${name}`, 1.5 * length], [`triplet ${name}`, length / 1.5]]);
    const names = Object.fromEntries(kinds.map(([name, length]) => [asFraction(length), name]));
    const values = kinds.map(([, length]) => asFraction(length));
    byId("values").replaceChildren(...choices(values, this.#cursor.note.duration, (duration) => this.#change({ duration }), (value) => names[value]));
  }

  #offerNotes() {
    const { pitch, after } = byId("add-form").elements;
    const from = this.#cursor.note.pitch;
    const pitches = Array.from({ length: 2 * ADDED_REACH + 1 }, (_, k) => from + ADDED_REACH - k).filter((each) => each >= 0 && each <= 127);
    pitch.replaceChildren(...pitches.map((each) => element("option", { value: each, selected: each === from }, pitchName(each))));
    const times = (word, sign) => Object.entries(VALUES).slice(1).map(([name, length]) => [`one ${name} ${word}`, sign + asFraction(length)]);
    const options = [["together with this note", "0"], ...times("later", ""), ...times("earlier", "-")];
    after.replaceChildren(...options.map(([label, value]) => element("option", { value }, label)));
  }
}
