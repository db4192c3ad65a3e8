// What the score shows beside its notes. The choice holds on the page, in print and in downloads.

import { byId, element } from "../core/dom.js";

const MARKS = {
  chords: "Chord symbols",
  lyrics: "Lyrics",
  dynamics: "Dynamics",
  hairpins: "Hairpins",
  staccato: "Staccato",
  slurs: "Slurs",
  pedal: "Pedal",
  fermatas: "Fermatas",
};

const without = new Set((localStorage.getItem("without") ?? "").split(",").filter((mark) => Object.hasOwn(MARKS, mark)));
const boxes = new Map();
let leadSheet = false;

/** As query parameters, of which an empty one means the default. */
export const viewParameters = () => ({ without: [...without].join(), lead_sheet: leadSheet ? "1" : "" });

export const isLeadSheet = () => leadSheet;

export function turnOn(mark) {
  if (without.has(mark)) boxes.get(mark).click();
}

export function setUpView(onChange) {
  for (const [mark, name] of Object.entries(MARKS)) {
    const onchange = ({ target }) => {
      without[target.checked ? "delete" : "add"](mark);
      localStorage.setItem("without", [...without].join());
      onChange();
    };
    boxes.set(mark, element("input", { type: "checkbox", checked: !without.has(mark), onchange }));
    byId("marks").append(element("label", {}, boxes.get(mark), name));
  }
  byId("lead-sheet").onclick = ({ target }) => {
    target.setAttribute("aria-pressed", (leadSheet = !leadSheet));
    onChange();
  };
}
