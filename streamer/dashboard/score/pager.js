// Fetches the engraved page that is in view. One request runs at a time, and changes meanwhile share the next.

import { getJson, streamPath } from "../core/daemon.js";
import { viewParameters } from "./view.js";

const RETRY_MS = 2000;

export class Pager {
  /** The page in view, as `page.json` gives it. */
  page = null;
  #wanted; // a page's number, or null to follow the music
  #due = Infinity;
  #timer;
  #busy = false;
  #waiting = [];
  #view;
  #shownLook; // the width and the view

  /** `view` has `width()`, `show(page)`, `fail(error)`, `start(number)`, a page's entry in the outline, and `keptUntil(page)`, the first id that needs engraving. */
  constructor(view, wanted) {
    this.#view = view;
    this.#wanted = wanted;
  }

  get following() {
    return this.#wanted === null;
  }

  get onLastPage() {
    return this.following || this.page?.number === this.page?.page_count;
  }

  /** Resolves once the page is shown. */
  turnTo(number) {
    this.#wanted = number;
    this.refresh();
    return new Promise((resolve) => this.#waiting.push(resolve));
  }

  /** Keep to the page in view, even when the music runs on to the next. */
  stay() {
    this.#wanted ??= this.page?.number ?? null;
  }

  /** Fetch the page again within `delayMs`, or as soon after that as the request in hand is answered. */
  refresh(delayMs = 0) {
    if (performance.now() + delayMs >= this.#due) return;
    this.#due = performance.now() + delayMs;
    this.#schedule();
  }

  #schedule() {
    clearTimeout(this.#timer);
    if (!this.#busy && this.#due < Infinity) this.#timer = setTimeout(() => this.#fetch(), this.#due - performance.now());
  }

  async #fetch() {
    const wanted = this.#wanted;
    const waiting = this.#waiting.splice(0);
    const query = new URLSearchParams({ width: this.#view.width(), ...viewParameters() });
    const look = query.toString();
    query.set("number", wanted ?? "");
    const number = wanted ?? this.page?.page_count;
    const firstBar = this.#view.start(number)?.bar;
    if (firstBar) query.set("first_bar", firstBar);
    const keptUntil = look === this.#shownLook && firstBar === this.page.first_bar && this.#view.keptUntil(this.page);
    if (keptUntil) {
      query.set("kept_from", this.page.notes[0].id);
      query.set("kept_until", keptUntil);
    }
    this.#busy = true;
    this.#due = Infinity;
    try {
      const page = await getJson(streamPath(`page.json?${query}`));
      if (wanted === this.#wanted) {
        page.first_bar = page.number === number ? firstBar : undefined;
        page.ends_piece = this.#view.start(page.number + 1)?.bar === null;
        [this.page, this.#shownLook] = [page, look];
        this.#view.show(page);
      }
      waiting.forEach((resolve) => resolve());
    } catch (error) {
      if (error.status !== 0) this.#view.fail(error); // a lost connection is reported elsewhere
      this.#shownLook = null;
      this.#waiting.push(...waiting);
      this.refresh(RETRY_MS);
    } finally {
      this.#busy = false;
      this.#schedule();
    }
  }
}
