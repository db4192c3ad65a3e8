// When the page follows the music. Reading or correcting stops it, and playing on starts it again.

import { byId } from "../core/dom.js";
import { isTyping } from "../core/keys.js";

const HANDS_OFF_MS = 10_000;

export class Following {
  #sources;
  #declined = false;
  #touchedAt = 0;
  #phraseBeganAt = -1;

  /** @param {Pick<Parts, "pager" | "cursor" | "playback"> & {onChange: () => void}} sources */
  constructor(sources) {
    this.#sources = sources;
    const { pager, onChange } = sources;
    const stay = () => {
      pager.stay();
      onChange();
    };
    byId("follow").onclick = () => {
      this.#declined = pager.following;
      if (this.#declined) stay();
      else this.resume();
    };
    const score = byId("score");
    score.addEventListener("wheel", ({ deltaY }) => score.scrollTop > 0 && deltaY <= 0 && stay(), { passive: true });
    score.addEventListener("touchmove", () => score.scrollTop > 0 && stay(), { passive: true });
    for (const type of ["pointerdown", "keydown", "wheel"]) {
      addEventListener(type, () => (this.#touchedAt = performance.now()), { passive: true });
    }
  }

  resume() {
    const { pager, cursor, playback } = this.#sources;
    playback.stop();
    pager.turnTo(null);
    cursor.choose(null);
  }

  /** A note was played on this page. */
  notePlayed() {
    const { pager, playback } = this.#sources;
    const busy = this.#declined || playback.note || isTyping();
    if (!pager.following && !busy) this.resume();
  }

  /**
   * A note arrived. A phrase begun since the page was last touched suggests that the reader is back at the piano.
   * @param {boolean} opensPhrase
   */
  noteHeard(opensPhrase) {
    const now = performance.now();
    if (opensPhrase) this.#phraseBeganAt = now;
    if (this.#phraseBeganAt > this.#touchedAt && now - this.#touchedAt > HANDS_OFF_MS) this.notePlayed();
  }
}
