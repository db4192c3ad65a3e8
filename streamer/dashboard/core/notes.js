// Notes by their ids and places.

import { toNumber } from "./theory.js";

/**
 * The played note that holds an added one, or else the note itself.
 * @param {number} id
 */
export const holderOf = (id) => (id < 0 ? Math.floor((-1 - id) / 16) : id);

/**
 * Left to right, and down each chord.
 * @param {Wire.Note[]} notes
 */
export const byPlace = (notes) =>
  notes.toSorted((a, b) => toNumber(a.quarter) - toNumber(b.quarter) || b.pitch - a.pitch);

/**
 * The range of the played notes among these, or null if all are added ones.
 * @param {{id: number}[]} notes
 */
export function spanOf(notes) {
  const ids = notes.map(({ id }) => id).filter((id) => id >= 0);
  return ids.length ? { first: Math.min(...ids), last: Math.max(...ids) } : null;
}
