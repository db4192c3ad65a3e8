// Keys for choosing, correcting and editing. Those for a chosen note are as in MuseScore.

import { byId, isTyping } from "../core/dom.js";
import { tell } from "../core/notices.js";
import { turnBy } from "../score/page-controls.js";

export function setUpShortcuts({ cursor, corrections, editing, pager, playback, typing }) {
  const anywhere = {
    "Ctrl+z": () => corrections.undo(),
    "Ctrl+Shift+z": () => corrections.redo(),
    "Ctrl+y": () => corrections.redo(),
  };
  const inScore = {
    ArrowLeft: () => cursor.step(-1),
    ArrowRight: () => cursor.step(1),
    Home: () => cursor.chooseAt(0),
    End: () => cursor.chooseAt(-1),
    n: async () => (await cursor.nextDoubt()) || tell("No doubtful note follows."),
    PageUp: () => turnBy(pager, -1),
    PageDown: () => turnBy(pager, 1),
    " ": () => playback.toggle(),
  };
  const withNote = {
    Escape: () => cursor.choose(null),
    "Shift+ArrowLeft": () => cursor.step(-1, true),
    "Shift+ArrowRight": () => cursor.step(1, true),
    ArrowUp: () => editing.transpose(1),
    ArrowDown: () => editing.transpose(-1),
    "Ctrl+ArrowUp": () => editing.transpose(12),
    "Ctrl+ArrowDown": () => editing.transpose(-12),
    "Ctrl+Shift+ArrowUp": () => corrections.moveToStaff(1),
    "Ctrl+Shift+ArrowDown": () => corrections.moveToStaff(2),
    Delete: () => editing.delete(),
    Backspace: () => editing.delete(),
    j: () => editing.respell(),
    k: () => typing.open("chord"),
    l: () => typing.open("lyric"),
    q: () => editing.lengthen(1 / 2),
    w: () => editing.lengthen(2),
    ".": () => editing.dot(),
  };
  for (const beat of "123456789") withNote[beat] = () => corrections.putOnBeat(beat);
  for (const letter of "abcdefg") {
    withNote[letter] = () => editing.toLetter(letter.toUpperCase(), false);
    withNote[`Shift+${letter}`] = () => editing.toLetter(letter.toUpperCase(), true);
  }

  addEventListener("keydown", (event) => {
    if (event.altKey || isTyping(event)) return;
    const name = nameOf(event);
    const action = anywhere[name] ?? (event.target === byId("score") ? inScore[name] : null) ?? (cursor.note && withNote[name]);
    if (!action) return;
    event.preventDefault();
    action();
  });
}

/** Some layouts need Shift for digits and the full stop, so it counts only with other keys. */
function nameOf({ key, ctrlKey, metaKey, shiftKey }) {
  const shifted = shiftKey && !/^[\d.]$/.test(key);
  return `${ctrlKey || metaKey ? "Ctrl+" : ""}${shifted ? "Shift+" : ""}${key.length === 1 ? key.toLowerCase() : key}`;
}
