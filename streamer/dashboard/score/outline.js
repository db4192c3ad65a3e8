// The take in brief, as `outline.json` gives it. It takes longer as the take grows, so it is fetched only when needed.

import { getJson, streamPath } from "../core/daemon.js";
import { viewParameters } from "./view.js";

const REST_SHARE = 4; // of a request's time, to wait before the next

export class Outline {
  /** @type {PieceInfo[]} */
  pieces = [];
  /** @type {IdRange[]} */
  retakes = [];
  /** @type {{first: number, bar: number | null}[]} */
  pages = [];
  #onChange;
  #busy = false;
  #stale = false;

  /** @param {() => void} onChange */
  constructor(onChange) {
    this.#onChange = onChange;
  }

  /**
   * The number of the page that holds this note.
   * @param {number} id
   */
  pageOf(id) {
    return (
      1 +
      Math.max(
        0,
        this.pages.findLastIndex(({ first }) => first <= id),
      )
    );
  }

  async refresh() {
    this.#stale = true;
    if (this.#busy) return;
    this.#busy = true;
    while (this.#stale) {
      this.#stale = false;
      const start = performance.now();
      // A failure is reported by the page's own request.
      Object.assign(
        this,
        await getJson(streamPath(`outline.json?${new URLSearchParams(viewParameters("outline.json"))}`)).catch(
          () => ({}),
        ),
      );
      this.#onChange();
      await new Promise((resolve) => setTimeout(resolve, Math.min(REST_SHARE * (performance.now() - start), 3000)));
    }
    this.#busy = false;
  }
}
