// Keys for choosing and correcting. The letters that the piano uses are left alone.

import { byId, hasModifier, isTyping } from "./dom.js";
import { tell } from "./notices.js";
import { turnBy } from "./page-controls.js";

export function setUpShortcuts({ cursor, corrections, pager, playback }) {
  const inScore = {
    ArrowLeft: () => cursor.step(-1),
    ArrowRight: () => cursor.step(1),
    Home: () => cursor.chooseAt(0),
    End: () => cursor.chooseAt(-1),
    Escape: () => cursor.choose(null),
    n: async () => (await cursor.nextDoubt()) || tell("No doubtful note follows."),
    ArrowUp: () => corrections.moveToStaff(1),
    ArrowDown: () => corrections.moveToStaff(2),
    PageUp: () => turnBy(pager, -1),
    PageDown: () => turnBy(pager, 1),
    " ": () => playback.toggle(),
  };
  inScore.N = inScore.n;
  for (const beat of "123456789") inScore[beat] = () => corrections.putOnBeat(beat);

  byId("score").addEventListener("keydown", (event) => {
    const scrolls = cursor.id === null && ["ArrowUp", "ArrowDown"].includes(event.key);
    if (!inScore[event.key] || hasModifier(event) || scrolls) return;
    event.preventDefault();
    inScore[event.key]();
  });
  addEventListener("keydown", (event) => {
    if (event.key !== "z" || !(event.ctrlKey || event.metaKey) || event.shiftKey || isTyping(event)) return;
    event.preventDefault();
    corrections.undo();
  });
}
