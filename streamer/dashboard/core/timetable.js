// When the notes of a written score sound: in strict rhythm, at a tempo with the rubato ironed out.

import { beatsOf, toNumber } from "../core/theory.js";

const TEMPO_REACH = 40; // notes on each side whose median tempo counts
const GRACE_SECONDS = 0.07;

/** @typedef {{note: Wire.Note, start: number, end: number}} Entry */

/**
 * In order of `start`, which is in seconds from 0.
 * @param {Wire.Note[]} notes
 */
export function timetable(notes) {
  const paces = notes.map(({ bpm, metre }) => 60 / bpm / beatsOf(metre).length); // seconds a quarter
  /** @type {Entry[]} */
  const entries = [];
  let [time, quarter, pace, lead] = [0, -Infinity, 0, notes[0]];
  notes.forEach((note, index) => {
    const place = swung(note, 0);
    if (place > quarter) {
      if (index) time += (place - quarter) * pace;
      pace = median(paces.slice(Math.max(0, index - TEMPO_REACH), index + TEMPO_REACH));
      [quarter, lead] = [place, note];
    }
    const start = time + (place - quarter) * pace;
    const end = start + (swung(note, toNumber(note.duration)) - place) * pace;
    // Ornaments have no written rhythm, so they keep the one that was played.
    const delay = note.onset - lead.onset;
    /** @type {(start: number, end: number) => void} */
    const add = (start, end) => entries.push({ note, start, end });
    if (note.ornament === "grace") add(start - GRACE_SECONDS * gracesFrom(notes, index), start);
    else if (note.ornament === "trill") add(time + delay, time + note.offset - lead.onset);
    else if (note.ornament === "arpeggio") add(start + delay, end + delay);
    else add(start, end);
  });
  entries.sort((a, b) => a.start - b.start);
  return entries.map(({ note, start, end }) => ({
    note,
    start: start - entries[0].start,
    end: end - entries[0].start,
  }));
}

/**
 * The same, at the times and pitches that were played, with the pedal.
 * @param {Wire.Note[]} notes
 */
export function asPerformed(notes) {
  /** @param {Wire.Note} note */
  const entry = (note) => ({
    note: { ...note, pitch: note.played_pitch ?? note.pitch },
    start: note.onset - notes[0].onset,
    end: note.sustain - notes[0].onset,
  });
  return notes.filter(({ omitted }) => omitted !== "double" && omitted !== "drum").map(entry);
}

/**
 * @param {Wire.Note[]} notes
 * @param {number} index
 */
function gracesFrom(notes, index) {
  let count = 1;
  while (notes[index + count]?.ornament === "grace") count++;
  return count;
}

/** @param {number[]} values */
const median = (values) => values.sort((a, b) => a - b)[values.length >> 1];

/**
 * The point `later` quarters after the note. Swing moves the middle of a beat to two thirds.
 * @param {Wire.Note} note
 * @param {number} later
 */
function swung({ quarter, bar_position: position, metre, swing }, later) {
  const { length } = beatsOf(metre);
  const isMiddle = (toNumber(position) + later) % length === length / 2;
  return toNumber(quarter) + later + (swing && isMiddle ? length / 6 : 0);
}
