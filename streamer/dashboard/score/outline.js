// The take in brief, as `outline.json` gives it. It takes longer as the take grows, so it is fetched only when needed.

import { getJson, streamPath } from "../core/daemon.js";

const REST_SHARE = 4; // of a request's time, to wait before the next

export class Outline {
  pieces = [];
  retakes = [];
  pages = [];
  #onChange;
  #busy = false;
  #stale = false;

  constructor(onChange) {
    this.#onChange = onChange;
  }

  /** The number of the page that holds this note. */
  pageOf(id) {
    return 1 + Math.max(0, this.pages.findLastIndex(({ first }) => first <= id));
  }

  async refresh() {
    this.#stale = true;
    if (this.#busy) return;
    this.#busy = true;
    while (this.#stale) {
      this.#stale = false;
      const start = performance.now();
      // A failure is reported by the page's own request.
      Object.assign(this, await getJson(streamPath("outline.json")).catch(() => ({})));
      this.#onChange();
      await new Promise((resolve) => setTimeout(resolve, Math.min(REST_SHARE * (performance.now() - start), 3000)));
    }
    this.#busy = false;
  }
}
