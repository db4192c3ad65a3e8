// Naming the metre, tempo and key before playing.

import { closeDialog, whenOpening } from "../core/dialogs.js";
import { byId, element, setText } from "../core/dom.js";
import { complain } from "../core/notices.js";
import { MAJOR_KEYS, METRES, MINOR_KEYS, keyName } from "../core/theory.js";

const LONGEST_TAP_MS = 2500; // a later tap starts afresh
const KEPT_TAPS = 9;

export class Setting {
  #set = {};
  #taps = [];

  constructor(link) {
    const form = byId("set-form");
    const { metre, tempo, key } = form.elements;
    metre.append(...METRES.map((value) => element("option", { value }, value)));
    key.append(...[...MAJOR_KEYS, ...MINOR_KEYS].map((value) => element("option", { value }, keyName(value))));
    whenOpening("set-dialog", () => {
      for (const field of [metre, tempo, key]) {
        const value = this.#set[field.name] ?? "";
        if (field.options && ![...field.options].some((each) => each.value === value)) field.append(element("option", { value }, value));
        field.value = value;
      }
    });
    byId("tap-tempo").onpointerdown = byId("tap-tempo").onkeydown = (event) => {
      if (event.repeat || (event.key && ![" ", "Enter"].includes(event.key))) return;
      tempo.value = this.#tap(event.timeStamp) ?? tempo.value;
    };
    form.onsubmit = (event) => {
      event.preventDefault();
      closeDialog();
      if (!link.connected) return complain("Nothing was set: the daemon is not connected.");
      link.send({ type: "set", metre: metre.value || null, tempo: tempo.valueAsNumber || null, key: key.value || null });
    };
  }

  hear(message) {
    if (message.type === "hello") this.hear(message.set);
    if (message.type !== "set") return;
    const { metre, tempo, key } = (this.#set = message);
    const parts = [metre, tempo && `${Math.round(tempo)} a minute`, key && (/^[A-G][#b]?m?$/.test(key) ? keyName(key) : key)];
    const label = parts.some(Boolean) ? `Set to ${parts.filter(Boolean).join(", ")}` : "Set before playing";
    setText(byId("set-button"), label);
    byId("set-button").title = label;
  }

  /** Beats a minute, from the second tap on. */
  #tap(time) {
    this.#taps = time - this.#taps.at(-1) < LONGEST_TAP_MS ? [...this.#taps, time].slice(-KEPT_TAPS) : [time];
    if (this.#taps.length > 1) return Math.round((60_000 * (this.#taps.length - 1)) / (time - this.#taps[0]));
  }
}
