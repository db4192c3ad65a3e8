// Says what is chosen, and offers the buttons that fit it.

import { closeDialog } from "../core/dialogs.js";
import { byId, counted, setPressed, setText } from "../core/dom.js";
import { beatName, keyName, pitchName } from "../core/theory.js";
import { tintBars } from "../score/bars.js";
import { markChosen } from "../score/staff.js";

export const HANDS = { 1: "right hand", 2: "left hand" };
const EXTENTS = /** @type {const} */ (["note", "bar", "piece"]);

/** @param {Parts["cursor"]} cursor */
export function setUpToolbar(cursor) {
  for (const extent of EXTENTS) byId(`choose-${extent}`).onclick = () => cursor.widen(extent);
  byId("more").addEventListener("click", ({ target }) => target instanceof HTMLButtonElement && closeDialog(), {
    capture: true,
  });
}

/** @param {Pick<Parts, "cursor" | "outline" | "pager">} parts */
export function showToolbar({ cursor, outline, pager }) {
  const { scope, note, notes, bar, subject } = cursor;
  markChosen(
    notes.map(({ id }) => id),
    note?.id,
  );
  tintBars("chosen-bar", bar < 0 ? [] : [bar]);
  for (const extent of EXTENTS) setPressed(byId(`choose-${extent}`), extent === (scope === "range" ? "note" : scope));
  const fit = scope === "bar" && !notes.length ? "empty-bar" : scope;
  if (byId("tools").dataset.fit !== fit) {
    byId("tools").dataset.fit = fit;
    byId("tools").scrollLeft = 0;
    const focused = document.activeElement;
    for (const part of document.querySelectorAll("[data-for]"))
      part.toggleAttribute("hidden", !part.matches(`[data-for~=${fit}]`));
    if (focused?.closest("[hidden]")) byId("score").focus();
  }
  const has = { "written-note": subject, "played-note": pager.page?.notes.length };
  for (const [need, met] of Object.entries(has)) {
    for (const button of document.querySelectorAll(`[data-needs=${need}]`)) button.toggleAttribute("disabled", !met);
  }

  const { range } = cursor;
  let text = subject ? `${describePiece(subject, outline)} Click a note or a bar to change it.` : "";
  if (scope === "bar")
    text = notes.length ? `A bar of ${counted(notes.length, "note")}.` : "A bar in which no note starts.";
  else if (range) text = `${counted(Math.max(notes.length, range.last - range.first + 1), "note")} are chosen.`;
  else if (note) text = describeNote(note);
  setText(byId("selection"), text);
}

/**
 * @param {Wire.Note} note
 * @param {Parts["outline"]} outline
 */
function describePiece({ piece, metre, key }, { pieces }) {
  const name = pieces[piece]?.title || (pieces.length > 1 ? `Piece ${piece + 1}` : "The piece");
  return `${name}, in ${metre} and ${keyName(key)}.`;
}

/** @param {Wire.Note} note */
function describeNote({ pitch, sung_pitch: sung, spelling, staff, bar_position: position, metre, confidence }) {
  const place = `beat ${beatName(position, metre)} of ${metre}`;
  const sureness = `Its place in the beat is ${Math.round(100 * confidence)}% sure.`;
  return `${pitchName(pitch, spelling)}, ${sung === undefined ? HANDS[staff] : tuning(sung - pitch)}, ${place}. ${sureness}`;
}

/** @param {number} semitones */
function tuning(semitones) {
  const cents = Math.round(100 * semitones);
  return cents ? `sung ${counted(Math.abs(cents), "cent")} ${cents > 0 ? "sharp" : "flat"}` : "sung in tune";
}
