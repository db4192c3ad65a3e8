// Keys for choosing, correcting and editing. Where MuseScore has a key for the same thing, it is that one.

import { showDialog } from "../core/dialogs.js";
import { byId } from "../core/dom.js";
import { isTyping } from "../core/keys.js";
import { tell } from "../core/notices.js";
import { turnBy } from "../score/page-controls.js";

const NUDGE = 1 / 4; // of a quarter note

/** @typedef {Record<string, () => unknown>} Keys */

/** @param {Pick<Parts, "cursor" | "corrections" | "notes" | "time" | "pager" | "playback" | "typing">} parts */
export function setUpShortcuts({ cursor, corrections, notes, time, pager, playback, typing }) {
  /** @type {Keys} */
  const anywhere = {
    "Ctrl+z": () => corrections.undo(),
    "Ctrl+Shift+z": () => corrections.redo(),
    "Ctrl+y": () => corrections.redo(),
  };
  /** @type {Keys} */
  const inScore = {
    ArrowLeft: () => cursor.step(-1),
    ArrowRight: () => cursor.step(1),
    Home: () => cursor.chooseAt(0),
    End: () => cursor.chooseAt(-1),
    n: async () => (await cursor.nextDoubt()) || tell("No doubtful note follows."),
    m: () => cursor.widen(cursor.scope === "bar" ? "note" : "bar"),
    r: () => cursor.subject && showDialog("simplify-dialog"),
    PageUp: () => turnBy(pager, -1),
    PageDown: () => turnBy(pager, 1),
    " ": () => playback.toggle(),
  };
  /** @type {Keys} */
  const withBar = {
    ...Object.fromEntries(["ArrowLeft", "ArrowRight", "m", "r"].map((key) => [key, inScore[key]])),
    Escape: () => cursor.choose(null),
    ArrowUp: () => notes.transpose(1),
    ArrowDown: () => notes.transpose(-1),
    "Ctrl+ArrowUp": () => notes.transpose(12),
    "Ctrl+ArrowDown": () => notes.transpose(-12),
    "Ctrl+Shift+ArrowUp": () => notes.moveToStaff(1),
    "Ctrl+Shift+ArrowDown": () => notes.moveToStaff(2),
    "Ctrl+ArrowLeft": () => time.move(-NUDGE),
    "Ctrl+ArrowRight": () => time.move(NUDGE),
    "-": () => time.shift(-1),
    "+": () => time.shift(1),
    "=": () => time.shift(1),
    t: () => showDialog("time-dialog"),
  };
  for (const key of ["Delete", "Backspace"]) {
    withBar[key] = () => time.delete(false);
    withBar[`Ctrl+${key}`] = () => time.delete(true);
  }
  /** @type {Keys} */
  const withNote = {
    ...withBar,
    "Shift+ArrowLeft": () => cursor.step(-1, true),
    "Shift+ArrowRight": () => cursor.step(1, true),
    j: () => notes.respell(),
    k: () => typing.open("chord"),
    l: () => typing.open("lyric"),
    s: () => showDialog("signs-dialog"),
    q: () => notes.lengthen("1/2"),
    w: () => notes.lengthen("2"),
    ".": () => notes.dot(),
  };
  for (const beat of "123456789") withNote[beat] = () => time.putOnBeat(beat);
  for (const letter of "abcdefg") {
    withNote[letter] = () => notes.toLetter(letter.toUpperCase(), false);
    withNote[`Shift+${letter}`] = () => notes.toLetter(letter.toUpperCase(), true);
  }
  const byScope = { note: withNote, range: withNote, bar: withBar, piece: /** @type {Keys} */ ({}) };

  addEventListener("keydown", (event) => {
    if (event.altKey || isTyping()) return;
    const name = nameOf(event);
    const action = anywhere[name] ?? byScope[cursor.scope][name] ?? (event.target === byId("score") && inScore[name]);
    if (!action) return;
    event.preventDefault();
    action();
  });
}

/**
 * Some layouts need Shift for digits and signs, so it counts only with other keys.
 * @param {KeyboardEvent} event
 */
function nameOf({ key, ctrlKey, metaKey, shiftKey }) {
  const shifted = shiftKey && !/^[\d.+=-]$/.test(key);
  return `${ctrlKey || metaKey ? "Ctrl+" : ""}${shifted ? "Shift+" : ""}${key.length === 1 ? key.toLowerCase() : key}`;
}
