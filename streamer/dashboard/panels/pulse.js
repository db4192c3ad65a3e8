// Tempo, metre, key, chord and the beat light.

import { byId, element, setText } from "../core/dom.js";
import { beatsOf, keyName, tempoMark, toNumber } from "../core/theory.js";

const light = byId("beat-light");

/**
 * `elapsed` is the seconds since `note`, from which the light counts on; null puts the light out.
 * @param {HeardNote | undefined} note
 * @param {string | undefined} key
 * @param {Wire.Chord | undefined} chord
 * @param {number | null} elapsed
 */
export function showPulse(note, key, chord, elapsed) {
  setText(byId("tempo"), note ? tempoMark(note) : "–");
  setText(byId("metre"), note ? note.metre + (note.swing ? " swing" : "") : "–");
  setText(byId("key"), key ? keyName(key) : "–");
  setText(byId("chord"), chord?.symbol.replaceAll("#", "♯").replaceAll("b", "♭") ?? "–");

  const { count, length } = note ? beatsOf(note.metre) : { count: 0, length: 1 };
  if (light.children.length !== count) {
    light.replaceChildren(...Array.from({ length: count }, (_, beat) => element("span", {}, String(beat + 1))));
  }
  const beats = note && elapsed !== null ? toNumber(note.bar_position) / length + (elapsed * note.bpm) / 60 : NaN;
  for (const [beat, lamp] of [...light.children].entries())
    lamp.classList.toggle("lit", beat === Math.floor(beats) % count);
}
