// Naming the metre, tempo and key, and how plain the rhythm is, before playing.

import { whenOpening, whenSubmitted } from "../core/dialogs.js";
import { byId, option, setText } from "../core/dom.js";
import { keyName, MAJOR_KEYS, METRES, MINOR_KEYS, SHORTEST } from "../core/theory.js";

const LONGEST_TAP_MS = 2500; // a later tap starts afresh
const KEPT_TAPS = 9;

const [metre, tempo, key] = [byId("set-metre"), byId("set-tempo"), byId("set-key")];
const [shortest, straight, plain] = [byId("set-shortest"), byId("set-straight"), byId("set-plain")];

export class Setting {
  /** @type {Wire.Set} */
  set = { type: "set" };
  /** @type {number[]} */
  #taps = [];

  /** @param {Parts["link"]} link */
  constructor(link) {
    metre.append(...METRES.map((value) => option(value, value)));
    key.append(...[...MAJOR_KEYS, ...MINOR_KEYS].map((value) => option(value, keyName(value))));
    shortest.append(...Object.entries(SHORTEST).map(([name, value]) => option(value, name)));
    whenOpening("set-dialog", () => {
      select(shortest, this.set.shortest ?? "");
      [straight.checked, plain.checked] = [this.set.swing === false, this.set.tuplets === false];
      select(metre, this.set.metre ?? "");
      select(key, this.set.key ?? "");
      tempo.value = String(this.set.tempo ?? "");
    });
    byId("tap-tempo").onpointerdown = ({ timeStamp }) => this.#tap(timeStamp);
    byId("tap-tempo").onkeydown = ({ key, repeat, timeStamp }) => {
      if (!repeat && [" ", "Enter"].includes(key)) this.#tap(timeStamp);
    };
    whenSubmitted(byId("set-form"), () => {
      link.send({
        type: "set",
        metre: metre.value || null,
        tempo: tempo.valueAsNumber || null,
        key: key.value || null,
        shortest: shortest.value || null,
        swing: straight.checked ? false : null,
        tuplets: plain.checked ? false : null,
      });
    });
  }

  /** @param {Wire.ServerMessage} message */
  hear(message) {
    if (message.type === "hello" && message.set) this.hear(message.set);
    if (message.type !== "set") return;
    this.set = message;
    const { metre, tempo, key, shortest, swing, tuplets } = message;
    const parts = [
      metre,
      tempo && `${Math.round(tempo)} a minute`,
      key && (/^[A-G][#b]?m?$/.test(key) ? keyName(key) : key),
      (shortest || swing === false || tuplets === false) && "plain rhythm",
    ];
    const label = parts.some(Boolean) ? `Set to ${parts.filter(Boolean).join(", ")}` : "Set before playing";
    setText(byId("set-button"), label);
    byId("set-button").title = label;
  }

  /** @param {number} time in milliseconds */
  #tap(time) {
    const goesOn = time - (this.#taps.at(-1) ?? -Infinity) < LONGEST_TAP_MS;
    this.#taps = goesOn ? [...this.#taps, time].slice(-KEPT_TAPS) : [time];
    if (goesOn) tempo.valueAsNumber = Math.round((60_000 * (this.#taps.length - 1)) / (time - this.#taps[0]));
  }
}

/**
 * Another client may have set a value that the list lacks.
 * @param {HTMLSelectElement} list
 * @param {string} value
 */
function select(list, value) {
  if (![...list.options].some((each) => each.value === value)) list.append(option(value, value));
  list.value = value;
}
