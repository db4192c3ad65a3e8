// Under the score: the page's passages that were played again or left out, each with its one click.

import { byId, counted, element } from "../core/dom.js";
import { markPlayedAgain } from "../score/staff.js";
import { pitchName } from "../core/theory.js";

const REASONS = { retake: "played again", deleted: "deleted", slip: "slipped" };

export function showPassages(page, outline, corrections) {
  const notes = page?.notes ?? [];
  const inside = ({ first, last }) => notes.filter(({ id, omitted }) => first <= id && id <= last && !omitted);
  const retakes = outline.retakes.filter((retake) => inside(retake).length);
  markPlayedAgain(retakes.flatMap(inside).map(({ id }) => id));
  const button = (className, label, { first, last }, leave) => {
    const onclick = () => corrections.send({ type: "correct", note: first, through: last, delete: leave }, leave ? "Left out." : "Brought back.");
    return element("button", { className, onclick }, label);
  };
  const size = ({ first, last }) => counted(last - first + 1, "note");
  const pitchOf = ({ pitch, spelling }) => pitchName(pitch, spelling);
  const named = (run) => (run.reason === "slip" && run.first === run.last ? pitchOf(notes.find(({ id }) => id === run.first)) : size(run));
  const buttons = [
    ...retakes.map((each) => button("again", `Leave out ${size(each)} played again`, each, true)),
    ...omittedRuns(notes).map((run) => button("quiet", `Bring back ${named(run)} ${REASONS[run.reason]}`, run, false)),
  ];
  byId("passages").replaceChildren(...buttons);
  byId("passages").hidden = !buttons.length;
}

function omittedRuns(notes) {
  const runs = [];
  for (const { id, omitted: reason } of notes.filter(({ omitted }) => omitted in REASONS)) {
    if (runs.at(-1)?.last === id - 1 && runs.at(-1).reason === reason) runs.at(-1).last = id;
    else runs.push({ first: id, last: id, reason });
  }
  return runs;
}
