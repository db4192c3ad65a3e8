// Fetches the engraved page that is in view. One request runs at a time, and changes meanwhile share the next.

import { getJson, streamPath } from "../core/daemon.js";
import { viewParameters } from "./view.js";

const RETRY_MS = 2000;

/**
 * @typedef {object} PageView
 * @property {() => number} width
 * @property {(page: Page) => void} show
 * @property {(error: Error) => void} fail
 * @property {(number: number) => {bar: number | null} | undefined} start a page's entry in the outline
 * @property {(page: Page) => number | undefined} keptUntil the first id that needs engraving
 */

export class Pager {
  /** @type {Page | null} */
  page = null;
  #wanted;
  #due = Infinity;
  #timer = 0;
  #busy = false;
  /** @type {((shown: void) => void)[]} */
  #waiting = [];
  #view;
  #shownLook = ""; // the width and the view

  /**
   * @param {PageView} view
   * @param {number | null} wanted a page's number, or null to follow the music
   */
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

  /**
   * Resolves once the page is shown.
   * @param {number | null} number
   */
  turnTo(number) {
    this.#wanted = number;
    return this.fresh();
  }

  /**
   * Resolves once the page shows all that the daemon knows now.
   * @returns {Promise<void>}
   */
  fresh() {
    this.refresh();
    return new Promise((resolve) => this.#waiting.push(resolve));
  }

  /**
   * Another page, without turning to it.
   * @param {number} number
   * @returns {Promise<Page>}
   */
  peek(number) {
    return getJson(streamPath(`page.json?${this.#look()}&number=${number}`));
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

  #look() {
    return String(new URLSearchParams({ width: String(this.#view.width()), ...viewParameters("page.json") }));
  }

  #schedule() {
    clearTimeout(this.#timer);
    if (!this.#busy && this.#due < Infinity)
      this.#timer = setTimeout(() => this.#fetch(), this.#due - performance.now());
  }

  async #fetch() {
    const [wanted, shown, look] = [this.#wanted, this.page, this.#look()];
    const waiting = this.#waiting.splice(0);
    const number = wanted ?? shown?.page_count ?? 1;
    const firstBar = this.#view.start(number)?.bar;
    const keptUntil = look === this.#shownLook && shown && firstBar === shown.first_bar && this.#view.keptUntil(shown);
    let query = `${look}&number=${wanted ?? ""}`;
    if (firstBar) query += `&first_bar=${firstBar}`;
    if (keptUntil) query += `&kept_from=${shown.notes[0].id}&kept_until=${keptUntil}`;
    this.#busy = true;
    this.#due = Infinity;
    try {
      /** @type {Page} */
      const page = await getJson(streamPath(`page.json?${query}`));
      if (wanted === this.#wanted || this.#wanted === page.number) {
        page.first_bar = page.number === number ? firstBar : undefined;
        page.ends_piece = this.#view.start(page.number + 1)?.bar === null;
        [this.page, this.#shownLook] = [page, look];
        this.#view.show(page);
        for (const resolve of waiting) resolve();
      } else {
        this.#waiting.push(...waiting);
        this.refresh();
      }
    } catch (error) {
      if (error.status !== 0) this.#view.fail(error); // a lost connection is reported elsewhere
      this.#shownLook = "";
      this.#waiting.push(...waiting);
      this.refresh(RETRY_MS);
    } finally {
      this.#busy = false;
      this.#schedule();
    }
  }
}
