// The piano on the screen, played by the computer's keys, the mouse or touch.

import { byId, element, hasModifier, isTyping } from "../core/dom.js";
import { isMonitoring } from "./monitor.js";
import { strike } from "../core/synth.js";
import { isBlackKey, pitchName } from "../core/theory.js";

// Physical keys, a semitone apart from C, so the shape is the same on every layout.
const CODES = [..."AWSEDFTGYHUJKOLP"].map((letter) => `Key${letter}`).concat("Semicolon", "Quote");
const US_LABELS = { Semicolon: ";", Quote: "'" };
const OCTAVE_KEYS = { KeyZ: -1, KeyX: 1 };
const SHOWN = [-12, 19]; // semitones from the C under the first letter
const LOWEST_C = 24;
const HIGHEST_C = 96;
const VELOCITY = 80;
const NOTE_ON = 0x90;
const NOTE_OFF = 0x80;

export class Piano {
  #board = byId("piano");
  #c = 60;
  #held = new Map(); // by key code or pointer id
  #layout = new Map();
  #play;

  /** `play` is given a MIDI message and its time on the clock of `performance.now`. While `isEditing()`, the letters are not the piano's. */
  constructor(play, isEditing) {
    this.#play = play;
    this.#draw();
    navigator.keyboard?.getLayoutMap().then((layout) => this.#draw((this.#layout = layout)), () => {});

    addEventListener("keydown", (event) => isEditing() || this.#keyDown(event));
    addEventListener("keyup", (event) => this.#lift(event.code, event));
    // The key will come up in another window.
    addEventListener("blur", (event) => [...this.#held.keys()].forEach((finger) => this.#lift(finger, event)));
    this.#board.onpointerdown = (event) => {
      const key = event.target.closest("[data-pitch]");
      if (key && event.button === 0) this.#press(event.pointerId, Number(key.dataset.pitch), event);
    };
    for (const type of ["pointerup", "pointercancel"]) addEventListener(type, (event) => this.#lift(event.pointerId, event));
    this.#board.oncontextmenu = (event) => event.preventDefault(); // a long note is not a long press

    byId("octave-down").onclick = () => this.#shift(-1);
    byId("octave-up").onclick = () => this.#shift(1);
    byId("show-piano").onclick = () => this.#show(this.#board.hidden);
    this.#show(localStorage.getItem("piano") !== "false");
  }

  #show(shown) {
    this.#board.hidden = !shown;
    byId("show-piano").setAttribute("aria-pressed", shown);
    localStorage.setItem("piano", shown);
  }

  #keyDown(event) {
    if (hasModifier(event) || isTyping(event)) return;
    const semitone = CODES.indexOf(event.code);
    if (semitone >= 0) event.preventDefault();
    if (event.repeat) return;
    if (semitone >= 0) this.#press(event.code, this.#c + semitone, event);
    else if (event.code in OCTAVE_KEYS) this.#shift(OCTAVE_KEYS[event.code]);
  }

  #press(finger, pitch, { timeStamp }) {
    if (this.#held.has(finger)) return;
    this.#play([NOTE_ON, pitch, VELOCITY], timeStamp);
    this.#held.set(finger, { pitch, damp: isMonitoring() ? null : strike(pitch, VELOCITY) });
    this.#showHeld();
  }

  #lift(finger, { timeStamp }) {
    const held = this.#held.get(finger);
    if (!held) return;
    this.#held.delete(finger);
    this.#play([NOTE_OFF, held.pitch, 0], timeStamp);
    held.damp?.();
    this.#showHeld();
  }

  #shift(octaves) {
    this.#c = Math.min(Math.max(this.#c + 12 * octaves, LOWEST_C), HIGHEST_C);
    this.#draw();
  }

  #draw() {
    const label = (code) => (this.#layout.get(code) ?? US_LABELS[code] ?? code.slice(-1)).toUpperCase();
    const keys = [];
    for (let semitone = SHOWN[0]; semitone <= SHOWN[1]; semitone++) {
      const pitch = this.#c + semitone;
      const name = element("small", {}, pitch % 12 ? "" : pitchName(pitch));
      const key = element("div", { className: isBlackKey(pitch) ? "black" : "white" }, name);
      if (CODES[semitone]) key.append(label(CODES[semitone]));
      key.dataset.pitch = pitch;
      keys.push(key);
    }
    this.#board.replaceChildren(...keys);
    for (const key of document.querySelectorAll("footer kbd")) key.textContent = label(key.dataset.code);
    this.#showHeld();
  }

  #showHeld() {
    const pitches = [...this.#held.values()].map(({ pitch }) => String(pitch));
    for (const key of this.#board.children) key.classList.toggle("down", pitches.includes(key.dataset.pitch));
  }
}
