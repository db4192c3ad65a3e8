// The piano on the screen, played by the computer's keys, the mouse or touch.

import { byId, element, setPressed } from "../core/dom.js";
import { isTyping } from "../core/keys.js";
import { strike } from "../core/synth.js";
import { isBlackKey, pitchName } from "../core/theory.js";
import { isMonitoring } from "./monitor.js";

// Physical keys, a semitone apart from C, so the shape is the same on every layout.
const CODES = [..."AWSEDFTGYHUJKOLP"].map((letter) => `Key${letter}`).concat("Semicolon", "Quote");
const US_LABELS = new Map([
  ["Semicolon", ";"],
  ["Quote", "'"],
]);
const OCTAVE_KEYS = new Map([
  ["KeyZ", -1],
  ["KeyX", 1],
]);
// The widest that fits is shown. `from` and `to` are semitones from the C under the first letter.
const COMPASSES = [
  { from: -12, to: 19, whiteKeys: 19 },
  { from: -12, to: 12, whiteKeys: 15 },
  { from: -5, to: 12, whiteKeys: 11 },
  { from: 0, to: 12, whiteKeys: 8 },
];
const LEAST_KEY_PIXELS = 40;
const LOWEST_C = 24;
const HIGHEST_C = 96;
const VELOCITY = 80;
const NOTE_ON = 0x90;
const NOTE_OFF = 0x80;

const board = byId("piano");

export class Piano {
  #c = 60;
  /** @type {Map<string | number, {pitch: number, damp: (() => void) | null}>} by key code or pointer id */
  #held = new Map();
  #layout = US_LABELS;
  #play;

  /**
   * @param {PlayMidi} play
   * @param {() => boolean} isEditing while it is true, the letters are not the piano's
   */
  constructor(play, isEditing) {
    this.#play = play;
    new ResizeObserver(() => this.#draw()).observe(board);
    navigator.keyboard?.getLayoutMap().then(
      (layout) => {
        this.#layout = new Map([...US_LABELS, ...layout]);
        this.#draw();
      },
      () => {},
    );

    addEventListener("keydown", (event) => isEditing() || this.#keyDown(event));
    addEventListener("keyup", (event) => this.#lift(event.code, event));
    // The key will come up in another window.
    for (const type of ["blur", "pagehide"]) {
      addEventListener(type, (event) => {
        for (const finger of [...this.#held.keys()]) this.#lift(finger, event);
      });
    }
    board.onpointerdown = (event) => {
      const pitch = /** @type {Element} */ (event.target).closest("[data-pitch]")?.getAttribute("data-pitch");
      if (pitch && event.button === 0) this.#press(event.pointerId, Number(pitch), event);
    };
    addEventListener("pointerup", (event) => this.#lift(event.pointerId, event));
    addEventListener("pointercancel", (event) => this.#lift(event.pointerId, event));
    board.oncontextmenu = (event) => event.preventDefault(); // a long note is not a long press

    byId("octave-down").onclick = () => this.#shift(-1);
    byId("octave-up").onclick = () => this.#shift(1);
    byId("show-piano").onclick = () => this.#show(Boolean(board.hidden));
    this.#show(localStorage.getItem("piano") !== "false");
  }

  /** @param {boolean} shown */
  #show(shown) {
    board.hidden = !shown;
    setPressed(byId("show-piano"), shown);
    localStorage.setItem("piano", String(shown));
  }

  /** @param {KeyboardEvent} event */
  #keyDown(event) {
    if (event.ctrlKey || event.metaKey || event.altKey || event.defaultPrevented || isTyping()) return;
    const [semitone, octaves] = [CODES.indexOf(event.code), OCTAVE_KEYS.get(event.code)];
    if (semitone >= 0) event.preventDefault();
    if (event.repeat) return;
    if (semitone >= 0) this.#press(event.code, this.#c + semitone, event);
    else if (octaves) this.#shift(octaves);
  }

  /**
   * @param {string | number} finger
   * @param {number} pitch
   * @param {Event} event
   */
  #press(finger, pitch, { timeStamp }) {
    if (this.#held.has(finger)) return;
    this.#play([NOTE_ON, pitch, VELOCITY], timeStamp);
    this.#held.set(finger, { pitch, damp: isMonitoring() ? null : strike(pitch, VELOCITY) });
    this.#showHeld();
  }

  /**
   * @param {string | number} finger
   * @param {Event} event
   */
  #lift(finger, { timeStamp }) {
    const held = this.#held.get(finger);
    if (!held) return;
    this.#held.delete(finger);
    this.#play([NOTE_OFF, held.pitch, 0], timeStamp);
    held.damp?.();
    this.#showHeld();
  }

  /** @param {number} octaves */
  #shift(octaves) {
    this.#c = Math.min(Math.max(this.#c + 12 * octaves, LOWEST_C), HIGHEST_C);
    this.#draw();
  }

  #draw() {
    /** @param {string} code */
    const label = (code) => (this.#layout.get(code) ?? code.slice(-1)).toUpperCase();
    const fitting = COMPASSES.find(({ whiteKeys }) => whiteKeys * LEAST_KEY_PIXELS <= board.clientWidth);
    const { from, to, whiteKeys } = fitting ?? COMPASSES[COMPASSES.length - 1];
    const keys = [];
    for (let semitone = from; semitone <= to; semitone++) {
      const pitch = this.#c + semitone;
      const name = element("small", {}, pitch % 12 ? "" : pitchName(pitch));
      const key = element("div", { className: isBlackKey(pitch) ? "black" : "white" }, name);
      if (CODES[semitone]) key.append(element("span", {}, label(CODES[semitone])));
      key.dataset.pitch = String(pitch);
      keys.push(key);
    }
    board.style.setProperty("--white-keys", String(whiteKeys));
    board.replaceChildren(...keys);
    for (const key of document.querySelectorAll("footer kbd"))
      key.textContent = label(key.getAttribute("data-code") ?? "");
    this.#showHeld();
  }

  #showHeld() {
    const pitches = [...this.#held.values()].map(({ pitch }) => pitch);
    for (const key of board.children)
      key.classList.toggle("down", pitches.includes(Number(key.getAttribute("data-pitch"))));
  }
}
