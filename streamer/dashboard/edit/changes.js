// Tints the bars that the latest correction changed, until the next one or more playing.

import { byId, counted, setText } from "../core/dom.js";
import { holderOf } from "../core/notes.js";
import { notesByBar, tintBars } from "../score/bars.js";
import { changedBars } from "./changed-bars.js";

export class Changes {
  /** @type {number[][] | null} */
  #ranges = null;

  /** @param {Wire.ServerMessage} message */
  hear(message) {
    if (message.type === "changed")
      this.#ranges = message.notes.map((ends) => ends.map(holderOf).sort((a, b) => a - b));
    else if (message.type === "note" || message.type === "hello") this.#ranges = null;
  }

  /** @param {Page} page */
  show({ notes }) {
    const [ranges, from, to] = [this.#ranges ?? [], notes[0]?.id, notes.at(-1)?.id ?? -1];
    const here = ranges.filter(([first, last]) => last >= from && first <= to);
    const bars = here.length
      ? changedBars(
          notesByBar().map((ids) => ids.map(holderOf)),
          here,
        )
      : [];
    tintBars("changed-bar", bars);
    const elsewhere = ranges.some(([first, last]) => first < from || last > to);
    const parts = [bars.length && `${counted(bars.length, "bar")} changed`, elsewhere && "changes on other pages"];
    setText(byId("changes"), parts.filter(Boolean).join(", and "));
  }
}
