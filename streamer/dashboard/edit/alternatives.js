// The piece's next likeliest readings, as engraved first lines to click.

import { streamPath } from "../core/daemon.js";
import { byId, element } from "../core/dom.js";
import { tempoMark } from "../core/theory.js";

const ALWAYS_SHOWN = 2;
const ROOMY = matchMedia("(min-width: 901px) and (min-height: 800px)"); // on a smaller screen they start folded, to leave the score room
const KEPT_FINALS = 300;
const WORTH_SHOWING = 0.05;

export class Alternatives {
  #finals = new Map(); // by phrase: its last note, piece and alternatives
  #shown = null;
  #images = 0; // tells the browser that an image has changed
  #corrections;

  constructor(corrections) {
    this.#corrections = corrections;
    ROOMY.onchange = () => (byId("alternatives").open = ROOMY.matches);
    ROOMY.onchange();
  }

  hear(message) {
    if (message.type === "hello") {
      this.#finals.clear();
      message.finals.forEach((final) => this.hear(final));
    } else if (message.type === "final") {
      const { id, piece } = message.notes.at(-1);
      this.#finals.set(message.phrase, { id, piece, alternatives: message.alternatives });
      if (this.#finals.size > KEPT_FINALS) this.#finals.delete(Math.min(...this.#finals.keys()));
    }
  }

  /** For the chosen note's piece, or else the last in view. */
  show() {
    const ofPiece = [...this.#finals.values()].filter(({ piece }) => piece === this.#corrections.subject?.piece);
    const latest = ofPiece.sort((a, b) => a.id - b.id).at(-1) ?? null;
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
