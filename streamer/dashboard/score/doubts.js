// Which notes get a mark of doubt.

import { barLine } from "../core/theory.js";

const DOUBTFUL_BELOW = 0.5;

/**
 * The least certain note of each bar that has a doubtful one. One pin usually settles its neighbours.
 * @param {Wire.Note[]} notes
 * @returns {Wire.Note[]}
 */
export function doubtfulNotes(notes) {
  const worst = new Map();
  for (const note of notes) {
    const bar = barLine(note);
    if (!note.ornament && note.confidence < (worst.get(bar)?.confidence ?? DOUBTFUL_BELOW)) worst.set(bar, note);
  }
  return [...worst.values()];
}
