// When the page follows the music. Reading or correcting stops it, and playing on starts it again.

import { byId } from "../core/dom.js";

const HANDS_OFF_MS = 10_000;

export class Following {
  #sources;
  #declined = false;
  #touchedAt = 0;
  #phraseBeganAt = -1;

  constructor(sources) {
    const { pager, onChange } = (this.#sources = sources);
    const stay = () => {
      pager.stay();
      onChange();
    };
    byId("follow").onclick = () => {
      this.#declined = pager.following;
      if (this.#declined) stay();
      else this.resume();
    };
    for (const type of ["wheel", "touchmove"]) {
      const scrollsBack = ({ currentTarget, deltaY }) => currentTarget.scrollTop > 0 && !(deltaY > 0);
      byId("score").addEventListener(type, (event) => scrollsBack(event) && stay(), { passive: true });
    }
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
    const busy = this.#declined || playback.note || document.querySelector("dialog[open]");
    if (!pager.following && !busy) this.resume();
  }

  /** A note arrived. A phrase begun since the page was last touched suggests that the reader is back at the piano. */
  noteHeard(opensPhrase) {
    const now = performance.now();
    if (opensPhrase) this.#phraseBeganAt = now;
    if (this.#phraseBeganAt > this.#touchedAt && now - this.#touchedAt > HANDS_OFF_MS) this.notePlayed();
  }
}
