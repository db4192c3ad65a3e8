// Under the score: the page's passages that were played again, repeated or left out, each with its one click.

import { byId, counted, element } from "../core/dom.js";
import { pitchName } from "../core/theory.js";
import { markPlayedAgain } from "../score/staff.js";
import { changeView, hasRepeats } from "../score/view.js";

/** @type {Record<string, string>} */
const REASONS = { retake: "played again", deleted: "deleted", slip: "slipped" };

/** @param {Pick<Parts, "pager" | "outline" | "corrections">} parts */
export function showPassages({ pager, outline, corrections }) {
  const notes = pager.page?.notes ?? [];
  /** @param {IdRange} range */
  const inside = ({ first, last }) => notes.filter(({ id, omitted }) => first <= id && id <= last && !omitted);
  const retakes = outline.retakes.filter((retake) => inside(retake).length);
  markPlayedAgain(retakes.flatMap(inside).map(({ id }) => id));
  /** @type {(className: string, label: string, range: IdRange, leave: boolean) => HTMLButtonElement} */
  const button = (className, label, range, leave) =>
    element("button", { className, onclick: () => leaveOut(corrections, range, leave) }, label);
  /** @param {ReturnType<typeof omittedRuns>[number]} run */
  const named = (run) =>
    run.note.omitted === "slip" && run.first === run.last ? pitchName(run.note.pitch, run.note.spelling) : sizeOf(run);
  const buttons = [
    ...retakes.map((each) => button("again", `Leave out ${sizeOf(each)} played again`, each, true)),
    ...repeatButtons(outline.pieces.filter((piece) => inside(piece).length)),
    ...omittedRuns(notes).map((run) =>
      button("quiet", `Bring back ${named(run)} ${REASONS[run.note.omitted ?? ""]}`, run, false),
    ),
  ];
  // Or a button could be replaced between a press and its release.
  const listed = JSON.stringify([
    retakes,
    omittedRuns(notes).map(({ first }) => first),
    buttons.map((each) => each.textContent),
  ]);
  if (byId("passages").dataset.listed !== listed) byId("passages").replaceChildren(...buttons);
  byId("passages").dataset.listed = listed;
  byId("passages").hidden = !buttons.length;
}

/** @param {IdRange} range */
export const sizeOf = ({ first, last }) => counted(last - first + 1, "note");

/** @type {(corrections: Parts["corrections"], range: IdRange, leave: boolean) => unknown} */
export const leaveOut = (corrections, { first, last }, leave) =>
  corrections.correct({ note: first, through: last, delete: leave }, leave ? "Left out." : "Brought back.");

/** @param {PieceInfo[]} pieces */
function repeatButtons(pieces) {
  const repeats = pieces.flatMap((piece) => piece.repeats ?? []);
  if (!repeats.length && !hasRepeats()) return [];
  const [bars, slips] = [
    repeats.reduce((sum, each) => sum + each.bars, 0),
    repeats.flatMap((each) => each.slips).length,
  ];
  const offer = `Write repeats: ${counted(bars, "bar")} fewer${slips ? `, without ${counted(slips, "differing note")}` : ""}`;
  const onclick = () => changeView({ repeats: hasRepeats() ? "" : "1" });
  return [element("button", { onclick }, hasRepeats() ? "Write the repeats out" : offer)];
}

/** @param {Wire.Note[]} notes */
function omittedRuns(notes) {
  /** @type {(IdRange & {note: Wire.Note})[]} */
  const runs = [];
  for (const note of notes.filter(({ omitted }) => omitted && omitted in REASONS)) {
    const run = runs.at(-1);
    if (run?.last === note.id - 1 && run.note.omitted === note.omitted) run.last = note.id;
    else runs.push({ first: note.id, last: note.id, note });
  }
  return runs;
}
