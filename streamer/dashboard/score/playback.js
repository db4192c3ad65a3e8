// Plays the score as written or as played, and follows it on the page.

import { getJson, streamPath } from "../core/daemon.js";
import { byId } from "../core/dom.js";
import { complain } from "../core/notices.js";
import { Player } from "../core/player.js";
import { audioContext } from "../core/synth.js";
import { toNumber } from "../core/theory.js";
import { asPerformed, timetable } from "../core/timetable.js";
import { markSounding, reveal } from "./staff.js";

/** @import {Entry} from "../core/timetable.js" */

const SPARE_NOTES = 64; // in case more are played before the request arrives

export class Playback {
  /** @type {{player?: Player, current?: Entry} | null} */
  #run = null;
  #sources;

  /** @param {Pick<Parts, "take" | "pager" | "cursor" | "outline"> & {onChange: () => void}} sources */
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
    const { player, current } = this.#run ?? {};
    return player && current ? player.now - current.start : null;
  }

  toggle() {
    if (this.#run) this.stop();
    else this.#start();
  }

  stop() {
    if (!this.#run) return;
    this.#run.player?.stop();
    this.#run = null;
    byId("play").textContent = "Play";
    markSounding([]);
    this.#sources.onChange();
  }

  /** @param {number} piece */
  playPiece(piece) {
    this.stop();
    this.#play(`piece=${piece}`, -1);
  }

  #start() {
    const { take, pager, cursor } = this.#sources;
    const written = pager.page?.notes.filter(({ omitted }) => !omitted) ?? [];
    const from = toNumber(cursor.notes[0]?.quarter ?? "0");
    const first = written.find(({ quarter }) => toNumber(quarter) >= from);
    if (first) this.#play(`last=${take.count - first.id + SPARE_NOTES}`, first.id);
  }

  /**
   * @param {string} query
   * @param {number} firstId
   */
  async #play(query, firstId) {
    const asPlayed = byId("as-played").checked;
    audioContext(); // before any wait, while the click still counts
    /** @type {{player?: Player}} */
    const run = {};
    this.#run = run;
    byId("play").textContent = "Stop";
    try {
      /** @type {Wire.Transcription} */
      const { notes } = await getJson(streamPath(`score.json?${query}&written=${Number(!asPlayed)}`));
      if (run !== this.#run) return;
      const first = notes.findIndex(({ id }) => id >= firstId);
      const entries = (asPlayed ? asPerformed : timetable)(notes.slice(Math.max(0, first)));
      run.player = new Player(entries, { onTick: (begun) => this.#follow(begun), onEnd: () => this.stop() });
      this.#sources.pager.stay();
    } catch (error) {
      this.stop();
      complain(`The score cannot be played: ${error.message}.`);
    }
  }

  /** @param {Entry[]} begun */
  #follow(begun) {
    const { pager, outline, onChange } = this.#sources;
    const [run, latest] = [this.#run, begun.at(-1)];
    /** @param {Entry} entry */
    const printed = ({ note }) => pager.page?.printed_as[note.id] ?? note.id;
    markSounding(begun.map(printed));
    if (!run || !latest || latest.start <= (run.current?.start ?? -1)) return;
    run.current = latest;
    const number = outline.pageOf(latest.note.id);
    if (pager.page && number > pager.page.number) pager.turnTo(number);
    reveal(printed(latest));
    onChange();
  }
}
