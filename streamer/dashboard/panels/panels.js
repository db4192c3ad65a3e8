// The panels beside the score. They show the live music, or the page that the reader has turned to.

import { drawCurve } from "./curve.js";
import { byId } from "../core/dom.js";
import { Plot } from "./plot.js";
import { showPulse } from "./pulse.js";
import { drawRoll } from "./roll.js";
import { toNumber } from "../core/theory.js";

const STEP_MS = 25; // the roll moves about a pixel in this time, so drawing every frame would be wasted

export class Panels {
  #sources;
  #roll;
  #curve;
  #frame = null;
  #nextStep;
  #changed = false;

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
    const live = pager.onLastPage || !pager.page;
    const scene = live ? liveScene(take, focus) : pageScene(pager.page, focus);
    drawRoll(this.#roll, scene);
    if (this.#changed) drawCurve(this.#curve, scene);

    const running = live && take.phraseIsOpen;
    const note = focus ?? scene.notes.at(-1);
    const elapsed = playback.note ? playback.elapsed : running && !focus ? take.now - note.onset : null;
    const chord = pager.page?.chords.findLast(({ quarter }) => !focus || toNumber(quarter) <= toNumber(focus.quarter));
    showPulse(note, note?.key ?? pager.page?.notes.at(-1)?.key, chord, elapsed);

    this.#frame = null;
    this.#changed = false;
    clearTimeout(this.#nextStep);
    if (running || playback.note) this.#nextStep = setTimeout(() => this.advance(), STEP_MS);
  }
}

function liveScene(take, focus) {
  const notes = [...take.notes.values()];
  const firstProvisional = notes.find((note) => note.phrase === undefined)?.id ?? Infinity;
  return { notes, beats: take.beats, now: take.now, focus, firstProvisional };
}

function pageScene({ notes, beats, first_provisional: firstProvisional }, focus) {
  return { notes, beats, now: notes.at(-1)?.offset ?? 0, focus, firstProvisional };
}
