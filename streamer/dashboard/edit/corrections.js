// The correction buttons and their dialogs.

import { choices, whenOpening, whenSubmitted } from "../core/dialogs.js";
import { byId, counted, element, setText } from "../core/dom.js";
import { complain, tell } from "../core/notices.js";
import { MAJOR_KEYS, METRES, MINOR_KEYS, barPosition, beatName, beatsOf, keyName, pitchName } from "../core/theory.js";

const SIMPLE_PARTS = ["", "¼", "⅓", "½", "⅔", "¾"];
const COMPOUND_PARTS = ["", "⅙", "⅓", "½", "⅔", "⅚"];
const HANDS = { 1: "right hand", 2: "left hand" };

export class Corrections {
  #link;
  #cursor;
  #pager;
  #awaited = null; // what to say once the daemon has agreed

  constructor(link, cursor, pager) {
    this.#link = link;
    this.#cursor = cursor;
    this.#pager = pager;
    byId("downbeat").onclick = () => this.putOnBeat("1");
    byId("other-hand").onclick = () => this.moveToStaff(3 - cursor.note.staff);
    byId("halve").onclick = () => this.#pin({ tempo: "half" }, "Tempo halved.");
    byId("double").onclick = () => this.#pin({ tempo: "double" }, "Tempo doubled.");
    byId("undo").onclick = () => this.undo();
    byId("redo").onclick = () => this.redo();

    const setMetre = (metre) => this.#pin({ metre }, `The phrase is now in ${metre}.`);
    const setKey = (key) => this.#pin({ key }, `The phrase is now in ${keyName(key)}.`);
    whenOpening("position-dialog", () => this.#offerPositions());
    whenOpening("metre-dialog", () => byId("metres").replaceChildren(...choices(METRES, this.subject.metre, setMetre)));
    whenOpening("key-dialog", () => {
      byId("major-keys").replaceChildren(...choices(MAJOR_KEYS, this.subject.key, setKey, keyName));
      byId("minor-keys").replaceChildren(...choices(MINOR_KEYS, this.subject.key, setKey, keyName));
    });
    whenSubmitted("other-position", (beat) => this.putOnBeat(beat));
    whenSubmitted("other-metre", setMetre);
  }

  /** The note whose phrase is meant: the chosen one, or else the last in view. */
  get subject() {
    return this.#cursor.note ?? this.#pager.page?.notes.at(-1);
  }

  show() {
    const { note, range } = this.#cursor;
    const has = { note, phrase: this.subject };
    for (const button of document.querySelectorAll("[data-needs]")) button.disabled = !has[button.dataset.needs];
    const chosen = range ? `${counted(range.last - range.first + 1, "note")} are chosen.` : note && describe(note);
    setText(byId("selection"), chosen ?? "To change a note, click it, or use the arrow keys in the score.");
  }

  putOnBeat(beat) {
    const { note } = this.#cursor;
    if (!note) return;
    try {
      this.#pin({ bar_position: barPosition(beat, note.metre) }, `Pinned to beat ${beat}.`);
    } catch (error) {
      complain(`Nothing was changed: ${error.message}.`);
    }
  }

  moveToStaff(staff) {
    if (this.#cursor.note?.staff === 3 - staff) this.#pin({ staff }, `Moved to the ${HANDS[staff]}.`);
  }

  takeAlternative(note, alternative, metre) {
    this.send({ type: "correct", note, alternative }, `The piece is now in this reading, in ${metre}.`);
  }

  undo() {
    this.send({ type: "undo" }, "Undone.");
  }

  redo() {
    this.send({ type: "redo" }, "Redone.");
  }

  hear({ type, message }) {
    if (type === "error") complain(this.#awaited ? `Nothing was changed: ${message}.` : `The daemon says: ${message}.`);
    if (type === "final" && this.#awaited) tell(this.#awaited);
    if (type === "hello" && this.#awaited) complain("The connection was lost, so check that the correction was made.");
    if (["error", "final", "hello"].includes(type)) this.#awaited = null;
  }

  #pin(fields, news) {
    this.send({ type: "correct", note: this.subject.id, ...fields }, news);
  }

  send(message, news) {
    // Kept for later, it could reach a restarted daemon, where the id is another note's.
    if (!this.#link.connected) return complain("Nothing was changed: the daemon is not connected.");
    this.#awaited = news;
    tell("Working…", { lasting: true });
    this.#link.send(message);
  }

  #offerPositions() {
    const { metre, bar_position: position } = this.#cursor.note;
    const { count, compound } = beatsOf(metre);
    const rows = Array.from({ length: count }, (_, beat) => {
      const names = (compound ? COMPOUND_PARTS : SIMPLE_PARTS).map((part) => `${beat + 1}${part}`);
      // In compound time musicians count the eighths: 6/8 goes from 1 to 6.
      const label = (name) => (compound ? `${3 * beat + 1 + (names.indexOf(name) >> 1)}${names.indexOf(name) % 2 ? "½" : ""}` : name);
      const buttons = choices(names, beatName(position, metre), (name) => this.putOnBeat(name), label);
      return element("div", { className: "choices" }, ...buttons);
    });
    setText(byId("position-title"), compound ? `This note falls on which of the ${3 * count} counts?` : "This note falls on beat…");
    byId("positions").replaceChildren(...rows);
  }
}

function describe({ pitch, sung_pitch: sung, spelling, staff, bar_position: position, metre, confidence }) {
  const place = `beat ${beatName(position, metre)} of ${metre}`;
  const sureness = `Its place in the beat is ${Math.round(100 * confidence)}% sure.`;
  return `${pitchName(pitch, spelling)}, ${sung === undefined ? HANDS[staff] : tuning(sung - pitch)}, ${place}. ${sureness}`;
}

function tuning(semitones) {
  const cents = Math.round(100 * semitones);
  return cents ? `sung ${counted(Math.abs(cents), "cent")} ${cents > 0 ? "sharp" : "flat"}` : "sung in tune";
}
