import assert from "node:assert/strict";
import { test } from "node:test";
import { holderOf, spanOf } from "../../../streamer/dashboard/core/notes.js";
import { Take } from "../../../streamer/dashboard/core/take.js";
import * as theory from "../../../streamer/dashboard/core/theory.js";
import { timetable } from "../../../streamer/dashboard/core/timetable.js";
import { changedBars } from "../../../streamer/dashboard/edit/changed-bars.js";
import { encodeSamples } from "../../../streamer/dashboard/input/samples.js";
import { freeName } from "../../../streamer/dashboard/library/names.js";
import { doubtfulNotes } from "../../../streamer/dashboard/score/doubts.js";

const note = (id, quarter, more) => {
  const place = { quarter: theory.asFraction(quarter), bar_position: theory.asFraction(quarter % 4) };
  return { id, ...place, onset: id, duration: "1/2", metre: "4/4", bpm: 60, confidence: 1, ...more };
};

test("fractions are exact and keep their sign", () => {
  assert.deepEqual([0, 1.5, -1 / 3, -2].map(theory.asFraction), ["0", "3/2", "-1/3", "-2"]);
  assert.deepEqual(["3/4", "6/8", "2/2"].map(theory.barLength), [3, 3, 4]);
  assert.deepEqual(["3/4", "3", "1/3", "0"].map(theory.isDotted), [true, true, false, false]);
});

test("every place in a bar has a name that leads back to it", () => {
  for (const metre of theory.METRES) {
    for (let twelfths = 0; twelfths < 12 * theory.barLength(metre); twelfths++) {
      const position = theory.asFraction(twelfths / 12);
      assert.equal(theory.barPosition(theory.beatName(position, metre), metre), position);
    }
  }
  assert.equal(theory.beatName("2", "6/8"), "2⅓");
  for (const beat of ["0", "4", "x", ""]) assert.throws(() => theory.barPosition(beat, "3/4"), /no beat/);
});

test("letters follow the key, and spellings their octave", () => {
  assert.deepEqual(theory.nearestOnLetter("F", "D", 60), { pitch: 66, spelling: "F#" });
  assert.deepEqual(theory.nearestOnLetter("B", "Gm", 60), { pitch: 58, spelling: "Bb" });
  assert.deepEqual(
    theory.spellingsOf(60).map((name) => theory.pitchName(60, name)),
    ["C4", "B♯3", "D♭♭4"],
  );
});

test("playback irons out rubato, and swings what is swung", () => {
  const starts = (more) =>
    timetable([0, 0.5, 1, 1.5].map((quarter, id) => note(id, quarter, more(id)))).map(({ start }) => start.toFixed(2));
  assert.deepEqual(
    starts((id) => ({ bpm: id === 1 ? 20 : 60 })),
    ["0.00", "0.50", "1.00", "1.50"],
  );
  assert.deepEqual(
    starts(() => ({ swing: true })),
    ["0.00", "0.67", "1.00", "1.67"],
  );
});

test("only the least certain note of a bar is doubtful", () => {
  const notes = [0.4, 0.2, 0.9, 0.6, 0.3].map((confidence, id) => note(id, 2 * id, { confidence }));
  assert.deepEqual(
    doubtfulNotes(notes).map(({ id }) => id),
    [1, 4],
  );
});

test("a change is shown in the bars of its notes, or where they were", () => {
  const bars = [[0, 1], [], [2, 3], [7, 8], [9]];
  assert.deepEqual(
    changedBars(bars, [
      [1, 2],
      [9, 9],
    ]),
    [0, 2, 4],
  );
  assert.deepEqual(changedBars(bars, [[4, 6]]), [2]);
  assert.deepEqual(changedBars([], [[0, 9]]), []);
});

test("an added note belongs to a played one, and is not an end of a range", () => {
  assert.deepEqual([5, -1, -16, -17].map(holderOf), [5, 0, 0, 1]);
  assert.deepEqual([spanOf([{ id: 7 }, { id: -17 }, { id: 3 }]), spanOf([{ id: -1 }])], [{ first: 3, last: 7 }, null]);
});

test("the take keeps only its recent notes, and gives withdrawn ids again", () => {
  const take = new Take();
  for (let id = 0; id < 1500; id++) take.apply({ type: "note", id, onset: id });
  take.apply({ type: "withdraw", notes: [1498, 1499] });
  assert.deepEqual([take.count, take.notes.size, take.phraseIsOpen], [1498, 998, true]);
  take.apply({ type: "final", notes: [{ id: 1497, phrase: 0, onset: 1497, offset: 1498 }], beats: [] });
  assert.deepEqual([take.phraseIsOpen, take.now], [false, 1498]);
});

test("samples are 16 bits, and loud ones are clipped", () => {
  const bytes = Uint8Array.from(atob(encodeSamples([0, 0.5, -0.5, 1, -3])), (each) => each.charCodeAt(0));
  assert.deepEqual([...new Int16Array(bytes.buffer)], [0, 16384, -16384, 32767, -32768]);
});

test("a new stream's name is valid and unused", () => {
  assert.equal(freeName("Frère Jacques", ["Frere-Jacques", "Frere-Jacques-2"]), "Frere-Jacques-3");
  assert.equal(freeName("Песня", ["take"]), "take-2");
});
