// The panels beside the score. They show the live music, or the page that the reader has turned to.

import { byId } from "../core/dom.js";
import { toNumber } from "../core/theory.js";
import { drawCurve } from "./curve.js";
import { Plot } from "./plot.js";
import { showPulse } from "./pulse.js";
import { drawRoll } from "./roll.js";

const STEP_MS = 25; // the roll moves about a pixel in this time, so drawing every frame would be wasted

export class Panels {
  #sources;
  #roll;
  #curve;
  /** @type {number | null} */
  #frame = null;
  #nextStep = 0;
  #changed = false;

  /** @param {Pick<Parts, "take" | "pager" | "cursor" | "playback">} sources */
  constructor(sources) {
    this.#sources = sources;
    this.#roll = new Plot(byId("roll"), () => this.redraw());
    this.#curve = new Plot(byId("curve"), () => this.redraw());
  }

  redraw() {
    this.#changed = true;
    this.advance();
  }

  /** All but the tempo curve, which can wait for the page. */
  advance() {
    this.#frame ??= requestAnimationFrame(() => this.#draw());
  }

  #draw() {
    const { take, pager, cursor, playback } = this.#sources;
    const focus = playback.note ?? cursor.note;
    const live = pager.onLastPage;
    const scene = live || !pager.page ? liveScene(take, focus) : pageScene(pager.page, focus);
    drawRoll(this.#roll, scene);
    if (this.#changed) drawCurve(this.#curve, scene);

    const running = live && take.phraseIsOpen;
    const note = focus ?? scene.notes.at(-1);
    const elapsed = playback.note ? playback.elapsed : running && note && !focus ? take.now - note.onset : null;
    const chord = pager.page?.chords.findLast(({ quarter }) => !focus || toNumber(quarter) <= toNumber(focus.quarter));
    showPulse(note, note?.key ?? pager.page?.notes.at(-1)?.key, chord, elapsed);

    this.#frame = null;
    this.#changed = false;
    clearTimeout(this.#nextStep);
    if (running || playback.note) this.#nextStep = setTimeout(() => this.advance(), STEP_MS);
  }
}

/**
 * @param {Parts["take"]} take
 * @param {Wire.Note | undefined} focus
 * @returns {Scene}
 */
function liveScene(take, focus) {
  const notes = [...take.notes.values()];
  const firstProvisional = notes.find((note) => note.phrase === undefined)?.id ?? Infinity;
  return { notes, beats: take.beats, now: take.now, focus, firstProvisional };
}

/**
 * @param {Page} page
 * @param {Wire.Note | undefined} focus
 * @returns {Scene}
 */
function pageScene({ notes, beats, first_provisional: firstProvisional }, focus) {
  return { notes, beats, now: notes.at(-1)?.offset ?? 0, focus, firstProvisional };
}
