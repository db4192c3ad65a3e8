// The piece's next likeliest readings, as engraved first lines to click.

import { streamPath } from "../core/daemon.js";
import { byId, element, quiet } from "../core/dom.js";
import { tempoMark } from "../core/theory.js";

const ALWAYS_SHOWN = 2;
const ROOMY = matchMedia("(min-width: 901px) and (min-height: 800px)"); // on a smaller screen they start folded, to leave the score room
const KEPT_FINALS = 300;
const WORTH_SHOWING = 0.05;

export class Alternatives {
  /** @type {Map<number, {id: number, piece: number, alternatives?: Wire.Alternative[]}>} by phrase, with its last note */
  #finals = new Map();
  /** @type {object | undefined} */
  #shown;
  #images = 0; // tells the browser that an image has changed
  #sources;

  /** @param {Pick<Parts, "cursor" | "corrections">} sources */
  constructor(sources) {
    this.#sources = sources;
    const unfold = () => byId("alternatives").toggleAttribute("open", ROOMY.matches);
    ROOMY.onchange = unfold;
    unfold();
  }

  /** @param {Wire.ServerMessage} message */
  hear(message) {
    if (message.type === "hello") {
      this.#finals.clear();
      for (const final of message.finals) this.hear(final);
    } else if (message.type === "final") {
      const { id, piece } = message.notes[message.notes.length - 1];
      this.#finals.set(message.phrase, { id, piece, alternatives: message.alternatives });
      if (this.#finals.size > KEPT_FINALS) this.#finals.delete(Math.min(...this.#finals.keys()));
    }
  }

  /** For the piece that is chosen or in view. */
  show() {
    const { subject } = this.#sources.cursor;
    const ofPiece = [...this.#finals.values()].filter(({ piece }) => piece === subject?.piece);
    const latest = ofPiece.sort((a, b) => a.id - b.id).at(-1);
    if (latest === this.#shown) return;
    this.#shown = latest;
    const offered = (latest?.alternatives ?? []).filter(
      ({ probability }, k) => k < ALWAYS_SHOWN || probability >= WORTH_SHOWING,
    );
    byId("alternatives").hidden = !offered.length;
    byId("alternative-list").replaceChildren(
      ...offered.map((each, number) => this.#button(latest?.id ?? 0, each, number)),
    );
  }

  /**
   * @param {number} note
   * @param {Wire.Alternative} alternative
   * @param {number} number
   */
  #button(note, alternative, number) {
    const { metre, swing, probability } = alternative;
    const chance = probability < 0.01 ? "under 1%" : `${Math.round(100 * probability)}%`;
    const query = `note=${note}&number=${number}&image=${performance.timeOrigin}-${this.#images++}`;
    return element(
      "button",
      {
        onclick: () =>
          this.#sources.corrections.correct(
            { note, alternative: number },
            `The piece is now in this reading, in ${metre}.`,
          ),
      },
      element("span", {}, `${metre}${swing ? " swung" : ""}, ${tempoMark(alternative)} `, quiet(chance)),
      element("img", { src: `${streamPath("alternative.svg")}?${query}`, alt: "", loading: "lazy" }),
    );
  }
}
