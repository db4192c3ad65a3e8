// Sounds a timetable of notes.

import { audioContext, strike } from "./synth.js";

/** @import {Entry} from "./timetable.js" */

const TICK_MS = 30;
const AHEAD_SECONDS = 1.5; // a hidden tab's timers may run only once a second

export class Player {
  #entries;
  #next = 0;
  /** @type {(Entry & {damp: () => void})[]} */
  #voices = [];
  #zero;
  #speed;
  #timer;

  /**
   * @param {Entry[]} entries
   * @param {object} options
   * @param {number} [options.leadIn] seconds of silence before the first
   * @param {number} [options.speed]
   * @param {(begun: Entry[]) => void} [options.onTick] is given the notes that sound, or sounded since the last tick
   * @param {() => void} [options.onEnd] is not called after `stop`
   */
  constructor(entries, { leadIn = 0.15, speed = 1, onTick, onEnd }) {
    this.#entries = entries;
    this.#speed = speed;
    this.#zero = audioContext().currentTime + leadIn;
    this.#timer = setInterval(() => {
      const begun = this.#advance();
      onTick?.(begun);
      if (this.#next < entries.length || this.#voices.length) return;
      this.stop();
      onEnd?.();
    }, TICK_MS);
  }

  /** The place in the timetable, in its own seconds. */
  get now() {
    return (audioContext().currentTime - this.#zero) * this.#speed;
  }

  /**
   * The place that was coming out of the loudspeaker. Wireless headphones can be a quarter of a second behind `now`.
   * @param {number} milliseconds on the clock of `performance.now`
   */
  heardAt(milliseconds) {
    const { contextTime = 0, performanceTime } = audioContext().getOutputTimestamp();
    if (!performanceTime) return this.now;
    return (contextTime + (milliseconds - performanceTime) / 1000 - this.#zero) * this.#speed;
  }

  stop() {
    clearInterval(this.#timer);
    for (const { damp } of this.#voices.splice(0)) damp();
  }

  #advance() {
    const { now } = this;
    while (this.#entries[this.#next]?.start < now + AHEAD_SECONDS * this.#speed) {
      const entry = this.#entries[this.#next++];
      const damp = strike(entry.note.pitch, entry.note.velocity, this.#zero + entry.start / this.#speed);
      damp(this.#zero + entry.end / this.#speed);
      this.#voices.push({ ...entry, damp });
    }
    const begun = this.#voices.filter(({ start }) => start <= now);
    this.#voices = this.#voices.filter(({ end }) => end > now);
    return begun;
  }
}
