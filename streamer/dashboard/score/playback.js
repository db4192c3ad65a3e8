// Plays the score as written or as played, and follows it on the page.

import { getJson, streamPath } from "../core/daemon.js";
import { byId } from "../core/dom.js";
import { complain } from "../core/notices.js";
import { markSounding, reveal } from "./staff.js";
import { audioContext, strike } from "../core/synth.js";
import { toNumber } from "../core/theory.js";
import { asPerformed, timetable } from "./timetable.js";

const TICK_MS = 30;
const LEAD_IN_SECONDS = 0.15;
const AHEAD_SECONDS = 1.5; // a hidden tab's timers may run only once a second
const SPARE_NOTES = 64; // in case more are played before the request arrives

export class Playback {
  #run = null;
  #sources;

  constructor(sources) {
    this.#sources = sources;
    byId("play").onclick = () => this.toggle();
  }

  /** The note that began last, while the score plays. */
  get note() {
    return this.#run?.current?.note;
  }

  /** The seconds since `note` began. */
  get elapsed() {
    return this.#now - this.#run.current.start;
  }

  get #now() {
    return audioContext().currentTime - this.#run.zero;
  }

  toggle() {
    if (this.#run) this.stop();
    else this.#start();
  }

  stop() {
    if (!this.#run) return;
    clearInterval(this.#run.timer);
    this.#run.voices.forEach(({ damp }) => damp());
    this.#run = null;
    byId("play").textContent = "Play";
    markSounding([]);
    this.#sources.onChange();
  }

  playPiece(piece) {
    this.stop();
    this.#play(`piece=${piece}`, -1);
  }

  #start() {
    const { take, pager, cursor } = this.#sources;
    const from = cursor.note ?? pager.page?.notes.find(({ omitted }) => !omitted);
    const first = from && pager.page.notes.find(({ quarter, omitted }) => !omitted && toNumber(quarter) >= toNumber(from.quarter));
    if (first) this.#play(`last=${take.count - first.id + SPARE_NOTES}`, first.id);
  }

  async #play(query, firstId) {
    const { pager } = this.#sources;
    const [audio, asPlayed] = [audioContext(), byId("as-played").checked];
    const run = (this.#run = { voices: [], next: 0 });
    byId("play").textContent = "Stop";
    try {
      const { notes } = await getJson(streamPath(`score.json?${query}&written=${Number(!asPlayed)}`));
      if (run !== this.#run) return;
      run.entries = (asPlayed ? asPerformed : timetable)(notes.slice(Math.max(0, notes.findIndex(({ id }) => id >= firstId))));
      run.zero = audio.currentTime + LEAD_IN_SECONDS;
      run.timer = setInterval(() => this.#tick(), TICK_MS);
      pager.stay();
    } catch (error) {
      this.stop();
      complain(`The score cannot be played: ${error.message}.`);
    }
  }

  #tick() {
    const [run, now] = [this.#run, this.#now];
    while (run.entries[run.next]?.start < now + AHEAD_SECONDS) {
      const entry = run.entries[run.next++];
      const damp = strike(entry.note.pitch, entry.note.velocity, run.zero + entry.start);
      damp(run.zero + entry.end);
      run.voices.push({ ...entry, damp });
    }
    const begun = run.voices.filter(({ start }) => start <= now);
    markSounding(begun.filter(({ end }) => end > now).map(({ note }) => note.id));
    if (begun.at(-1)?.start > (run.current?.start ?? -1)) this.#arriveAt(begun.at(-1));
    run.voices = run.voices.filter(({ end }) => end > now);
    if (run.next === run.entries.length && !run.voices.length) this.stop();
  }

  #arriveAt(entry) {
    const { pager, onChange } = this.#sources;
    this.#run.current = entry;
    if (entry.note.id > pager.page.notes.at(-1)?.id && !pager.onLastPage) pager.turnTo(pager.page.number + 1);
    reveal(entry.note.id);
    onChange();
  }
}
