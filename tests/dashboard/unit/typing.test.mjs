import assert from "node:assert/strict";
import { test } from "node:test";
import { RunOn } from "../../../streamer/dashboard/core/run-on.js";
import { Places } from "../../../streamer/dashboard/edit/places.js";
import { pastedWords, typedWords } from "../../../streamer/dashboard/edit/words.js";

test("a space or a hyphen finishes a syllable, and a second space passes over a note", () => {
  assert.deepEqual(typedWords("lyric", "My Bon-nie  li"), { words: ["My", "Bon-", "nie", ""], rest: "li" });
  assert.deepEqual(typedWords("chord", "C-7 G/"), { words: ["C-7"], rest: "G/" });
});

test("the spacing of pasted text says nothing", () => {
  const verse = "\n  Hap - py   birth--day\r\n\r\n\tto _ you, \u00a0dear-\nest \n";
  assert.deepEqual(pastedWords("lyric", verse), ["Hap-", "py", "birth-", "day", "to", "", "you,", "dear-", "est"]);
  assert.deepEqual(pastedWords("chord", "| C-7  F7 |\n| Bb |"), ["C-7", "F7", "Bb"]);
  assert.deepEqual(pastedWords("lyric", " - \n"), []);
});

test("keys after a field has closed do nothing until the typist pauses", () => {
  const runOn = new RunOn();
  const swallows = (key, timeStamp, ctrlKey = false) => runOn.swallows({ key, timeStamp, ctrlKey });
  assert.equal(swallows("a", 0), false);
  runOn.begin(1000);
  for (let time = 1100; time < 9000; time += 900) assert.ok(swallows("a", time) && swallows("Backspace", time));
  assert.deepEqual(
    [swallows("ArrowLeft", 8400), swallows("z", 8400, true), swallows("a", 11_000)],
    [false, false, false],
  );
  runOn.begin(12_000);
  assert.deepEqual([swallows("Escape", 12_100), swallows("a", 12_200)], [false, false]);
});

const note = (id, quarter, more) => ({ id, quarter: String(quarter), pitch: 72, piece: 0, ...more });
const page = (number, notes, melody, added = []) => ({ number, page_count: 3, notes, melody, added, printed_as: {} });
const PAGES = [
  page(
    1,
    [note(0, 0, { pitch: 48 }), note(1, 0), note(2, 1, { omitted: "slip" }), note(3, 2, { pitch: 48 })],
    [1, -17],
    [note(-17, "1/2")],
  ),
  page(2, [note(4, 4), note(5, 5), note(6, 0, { piece: 1 })], [4, 5, 6]),
];

async function walk(kind, from) {
  const places = new Places(kind, from, PAGES[0], async (number) => PAGES[number - 1]);
  const ids = [];
  for (; places.note; await places.goOn()) ids.push(places.note.id);
  await places.goOn();
  assert.equal(places.note, undefined);
  return ids;
}

test("syllables follow the melody over the page, and stop with the piece", async () => {
  assert.deepEqual(await walk("lyric", PAGES[0].notes[0]), [1, -17, 4, 5]);
});

test("chord symbols can go at every onset", async () => {
  assert.deepEqual(await walk("chord", PAGES[0].notes[0]), [0, -17, 3, 4, 5]);
});
