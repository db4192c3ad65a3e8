// Tapping the bar lines, while the piece is played back as it was played.

import { getJson, streamPath } from "../core/daemon.js";
import { closeDialog, whenOpening } from "../core/dialogs.js";
import { byId, counted, option, setText } from "../core/dom.js";
import { ignoreRunOn } from "../core/keys.js";
import { complain } from "../core/notices.js";
import { Player } from "../core/player.js";
import { audioContext } from "../core/synth.js";
import { METRES } from "../core/theory.js";
import { asPerformed } from "../core/timetable.js";
import { Plot } from "../panels/plot.js";
import { drawRoll } from "../panels/roll.js";

const LEAD_IN_SECONDS = 2.5; // the roll shows the first note coming, so that it too can be tapped in time
const BOUNCE_SECONDS = 0.2;
const LEAST_TAPS = 2;

const [dialog, pad] = [byId("taps-dialog"), byId("tap-pad")];

export class BarTaps {
  #sources;
  #roll = new Plot(byId("taps-roll"), () => this.#draw());
  /** @type {Wire.Note[]} */
  #notes = [];
  /** @type {number[]} on the take's clock */
  #taps = [];
  /** @type {Player | null} */
  #player = null;
  /** The taps that were last used, to use again after deleting notes or with another metre. */
  #used = { onsets: /** @type {number[]} */ ([]), taps: /** @type {number[]} */ ([]) };

  /** @param {Pick<Parts, "cursor" | "corrections" | "playback">} sources */
  constructor(sources) {
    this.#sources = sources;
    byId("taps-metre").append(...METRES.map((metre) => option(metre, metre)));
    whenOpening("taps-dialog", () => this.#load());
    dialog.onclose = () => dialog.open || this.#reset();
    byId("taps-again").onclick = () => this.#start();
    byId("taps-done").onclick = () => this.#apply();
    pad.onpointerdown = ({ timeStamp }) => this.#tap(timeStamp);
    pad.onclick = ({ detail, timeStamp }) => detail === 0 && this.#tap(timeStamp); // from a screen reader
    dialog.onkeydown = (event) => {
      const isTap =
        event.target === pad ? event.key === "Enter" || event.key.length === 1 : this.#player && event.key === " ";
      if (!isTap || event.ctrlKey || event.metaKey) return;
      event.preventDefault();
      if (!event.repeat) this.#tap(event.timeStamp);
    };
    dialog.onkeyup = (event) => {
      if (event.key === " " && (event.target === pad || this.#player)) event.preventDefault();
    };
  }

  async #load() {
    const { cursor, playback } = this.#sources;
    playback.stop();
    audioContext(); // before any wait, while the click still counts
    this.#notes = [];
    this.#reset();
    try {
      /** @type {Wire.Transcription} */
      const { notes } = await getJson(streamPath(`score.json?piece=${cursor.subject?.piece}`));
      // What the user has left out before and after the music would only keep them waiting.
      this.#notes = notes.slice(
        notes.findIndex(({ omitted }) => !omitted),
        notes.findLastIndex(({ omitted }) => !omitted) + 1,
      );
      if (this.#notes.every(({ onset }) => this.#used.onsets.includes(onset))) this.#taps = this.#used.taps;
      this.#show();
    } catch (error) {
      complain(`The piece cannot be played: ${error.message}.`);
    }
  }

  #reset() {
    this.#player?.stop();
    [this.#player, this.#taps] = [null, []];
    this.#show();
  }

  #start() {
    this.#reset();
    if (!this.#notes.length) return;
    const options = { leadIn: LEAD_IN_SECONDS, speed: Number(byId("taps-speed").value) };
    const onEnd = () => (this.#taps.length < LEAST_TAPS ? this.#reset() : this.#apply());
    this.#player = new Player(asPerformed(this.#notes), { ...options, onTick: () => this.#draw(), onEnd });
    pad.focus();
    this.#show();
  }

  /** @param {number} milliseconds */
  #tap(milliseconds) {
    if (!this.#player) return this.#start();
    const time = this.#notes[0].onset + this.#player.heardAt(milliseconds);
    if (time - (this.#taps.at(-1) ?? -Infinity) < BOUNCE_SECONDS) return;
    this.#taps.push(time);
    pad.animate({ opacity: [0.5, 1] }, 150);
    this.#show();
  }

  #apply() {
    const metre = byId("taps-metre").value;
    const fields = { note: this.#notes[0].id, downbeats: this.#taps, ...(metre && { metre }) };
    this.#sources.corrections.correct(fields, "The piece is barred to your taps.");
    this.#used = { onsets: this.#notes.map(({ onset }) => onset), taps: this.#taps };
    this.#reset();
    closeDialog();
    byId("score").focus();
    ignoreRunOn();
  }

  #show() {
    setText(pad, this.#player ? "Tap" : this.#notes.length ? "Start" : "Loading…");
    setText(
      byId("taps-count"),
      this.#taps.length ? counted(this.#taps.length, "bar line") + (this.#player ? "" : " from last time") : "",
    );
    byId("taps-again").disabled = !this.#player;
    byId("taps-done").disabled = this.#taps.length < LEAST_TAPS;
    this.#draw();
  }

  #draw() {
    const now = (this.#notes[0]?.onset ?? 0) + (this.#player?.heardAt(performance.now()) ?? -LEAD_IN_SECONDS);
    const beats = this.#taps.map((time) => ({ time, downbeat: true }));
    const focus = { id: NaN, onset: now };
    drawRoll(this.#roll, { notes: this.#notes, beats, now, focus, firstProvisional: Infinity });
    this.#roll.fill("chosen", this.#roll.width / 2 - 1, 0, 2, this.#roll.height);
  }
}
