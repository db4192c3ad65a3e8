// The piano roll: notes as they were played, over beats and bar lines.

import { isBlackKey, pitchName } from "../core/theory.js";

const PIXELS_A_SECOND = 42;
const GUTTER = 22;

/**
 * Draws up to the time `now`, or around the note `focus`. Provisional notes are hollow.
 * @param {import("./plot.js").Plot} plot
 * @param {Scene} scene
 */
export function drawRoll(plot, { notes, beats, now, focus, firstProvisional }) {
  const { pen, width, height } = plot;
  const [time, share] = focus ? [focus.onset, 0.5] : [now, 0.96];
  /** @param {number} at */
  const x = (at) => share * width + (at - time) * PIXELS_A_SECOND;
  // The range is that of all the notes at hand, so that it seldom jumps.
  const pitches = notes.map((note) => note.pitch);
  const [low, high] = [Math.min(55, ...pitches) - 2, Math.max(76, ...pitches) + 2];
  const row = height / (high - low + 1);
  /** @param {number} pitch */
  const y = (pitch) => (high - pitch) * row;

  plot.clear();
  for (let pitch = low; pitch <= high; pitch++) if (isBlackKey(pitch)) plot.fill("faint", 0, y(pitch), width, row);
  for (const { time: at, downbeat } of beats) {
    if (x(at) > 0 && x(at) < width) plot.fill(downbeat ? "quiet" : "line", x(at) - 0.5, 0, downbeat ? 1.5 : 1, height);
  }
  Object.assign(pen, { strokeStyle: plot.colours.accent, lineWidth: 1.5 });
  for (const note of notes) {
    const [left, right] = [x(note.onset), x(note.offset ?? now)];
    if (right < 0 || left > width) continue;
    /** @type {[number, number, number, number]} */
    const box = [left, y(note.pitch), Math.max(right - left, 3), Math.max(row, 2.5)];
    const hollow = note.id >= firstProvisional;
    plot.fill(note.id === focus?.id ? "chosen" : hollow ? "paper" : "ink", ...box);
    if (hollow) pen.strokeRect(...box);
  }
  plot.fill("paper", 0, 0, GUTTER, height);
  for (let pitch = Math.ceil(low / 12) * 12; pitch <= high; pitch += 12)
    plot.label(pitchName(pitch), 0, y(pitch) + row / 2);
  plot.canvas.dataset.lastNote = String(notes.at(-1)?.id ?? "");
}
