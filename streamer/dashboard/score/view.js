// How the score is set out, and what it shows beside its notes. That holds on the page, in print and in downloads.

import { STREAM } from "../core/daemon.js";
import { byId, element, setPressed } from "../core/dom.js";

const MARKS = {
  chords: "Chord symbols",
  lyrics: "Lyrics",
  tempo: "Tempo marks",
  sections: "Section labels",
  text: "Text",
  fingering: "Fingering",
  dynamics: "Dynamics",
  hairpins: "Hairpins",
  staccato: "Staccato",
  accents: "Accents",
  slurs: "Slurs",
  pedal: "Pedal",
  fermatas: "Fermatas",
};

/** The query parameters, and the files that take each. */
const TAKEN_BY = {
  without: /^(page|score)\./,
  lead_sheet: /^(page|score)\./,
  chords: /^(page|score)\./,
  repeats: /^(page|outline)\.|^score\.(pdf|svg|musicxml|abc)/,
  bars_per_line: /^page\.|^score\.(pdf|svg|musicxml)/,
  staff_size: /^score\.(pdf|svg|musicxml)/,
  pages: /^score\.pdf/,
};

/** @typedef {Partial<Record<keyof typeof TAKEN_BY, string>>} View an empty value means the default */

const without = new Set(
  (localStorage.getItem("without") ?? "").split(",").filter((mark) => Object.hasOwn(MARKS, mark)),
);
/** @type {View} */
const view = { ...JSON.parse(sessionStorage.getItem(`view ${STREAM}`) ?? "{}"), without: [...without].join() };
/** @type {Map<string, HTMLInputElement>} */
const boxes = new Map();
let onChange = () => {};

/** @type {(file: string) => Record<string, string>} */
export const viewParameters = (file) =>
  Object.fromEntries(
    Object.entries(view).filter(([name, value]) => value && TAKEN_BY[/** @type {keyof View} */ (name)].test(file)),
  );

export const hasRepeats = () => Boolean(view.repeats);

/** Whether a run of bars looks the same on its own as it does in its page. */
export const isPlain = () => !(view.lead_sheet || view.repeats || view.bars_per_line);

/** @param {View} changes */
export function changeView(changes) {
  sessionStorage.setItem(`view ${STREAM}`, JSON.stringify(Object.assign(view, changes)));
  onChange();
}

/** @param {keyof typeof MARKS} mark */
export function turnOn(mark) {
  if (without.has(mark)) boxes.get(mark)?.click();
}

/** @param {() => void} redraw */
export function setUpView(redraw) {
  for (const [mark, name] of Object.entries(MARKS)) {
    const box = element("input", { type: "checkbox", checked: !without.has(mark) });
    box.onchange = () => {
      without[box.checked ? "delete" : "add"](mark);
      localStorage.setItem("without", [...without].join());
      changeView({ without: [...without].join() });
    };
    boxes.set(mark, box);
    byId("marks").append(element("label", {}, box, name));
  }
  for (const field of [byId("chord-detail"), byId("bars-per-line"), byId("staff-size"), byId("fit-pages")]) {
    field.value = view[/** @type {keyof View} */ (field.name)] ?? "";
    field.onchange = () => field.reportValidity() && changeView({ [field.name]: field.value });
  }
  byId("lead-sheet").onclick = () => changeView({ lead_sheet: view.lead_sheet ? "" : "1" });
  const show = () => setPressed(byId("lead-sheet"), Boolean(view.lead_sheet));
  show();
  onChange = () => {
    show();
    redraw();
  };
}
