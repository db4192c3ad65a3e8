// The piece's next likeliest readings, as engraved first lines to click.

import { streamPath } from "./daemon.js";
import { byId, element } from "./dom.js";
import { tempoMark } from "./theory.js";

const ALWAYS_SHOWN = 2;
const ROOMY = "(min-width: 901px) and (min-height: 701px)"; // on a smaller screen they start folded, to leave the score room
const WORTH_SHOWING = 0.05;

export class Alternatives {
  #latest = new Map(); // by piece: its last final's number, first note and alternatives
  #shown = null;
  #images = 0; // tells the browser that an image has changed
  #corrections;

  constructor(corrections) {
    this.#corrections = corrections;
    byId("alternatives").open = matchMedia(ROOMY).matches;
  }

  hear(message) {
    if (message.type === "hello") {
      this.#latest.clear();
      message.finals.forEach((final) => this.hear(final));
    } else if (message.type === "final") {
      const { phrase, notes: [{ id, piece }], alternatives } = message;
      if (phrase >= (this.#latest.get(piece)?.phrase ?? 0)) this.#latest.set(piece, { phrase, id, alternatives });
    }
  }

  /** For the chosen note's piece, or else the last in view. */
  show() {
    const latest = this.#latest.get(this.#corrections.subject?.piece) ?? null;
    if (latest === this.#shown) return;
    this.#shown = latest;
    const offered = (latest?.alternatives ?? []).filter(({ probability }, k) => k < ALWAYS_SHOWN || probability >= WORTH_SHOWING);
    byId("alternatives").hidden = !offered.length;
    byId("alternative-list").replaceChildren(...offered.map((each, number) => this.#button(latest.id, each, number)));
  }

  #button(note, alternative, number) {
    const { metre, swing, probability } = alternative;
    const chance = probability < 0.01 ? "under 1%" : `${Math.round(100 * probability)}%`;
    const query = new URLSearchParams({ note, number, image: `${performance.timeOrigin}-${this.#images++}` });
    return element(
      "button",
      { onclick: () => this.#corrections.takeAlternative(note, number, metre) },
      element("span", {}, `${metre}${swing ? " swung" : ""}, ${tempoMark(alternative)} `, element("span", { className: "quiet" }, chance)),
      element("img", { src: `${streamPath("alternative.svg")}?${query}`, alt: "", loading: "lazy" }),
    );
  }
}
