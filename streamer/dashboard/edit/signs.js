// Adding and removing one sign, fingering, label or break.

import { choice, closeDialog, whenOpening, whenSubmitted } from "../core/dialogs.js";
import { byId, setPressed } from "../core/dom.js";
import { turnOn } from "../score/view.js";

const TOUCHES = /** @type {const} */ ([
  ["staccato", "staccato"],
  ["accent", "accents"],
  ["tenuto", "accents"],
  ["fermata", "fermatas"],
]);
const DYNAMICS = "ppp pp p mp mf f ff fff sfz fp".split(" ");
const SPANS = /** @type {const} */ ([
  ["slur", "slurs"],
  ["crescendo", "hairpins"],
  ["diminuendo", "hairpins"],
  ["pedal", "pedal"],
]);
const REMOVED_BY_NAME = ["dynamic", "slur", "hairpin", "pedal"];

/** @typedef {Parameters<typeof turnOn>[0]} MarkKind */

/** @param {Pick<Parts, "cursor" | "corrections" | "pager">} parts */
export function setUpSigns({ cursor, corrections, pager }) {
  const firstNote = () =>
    cursor.notes[0] ?? cursor.inReadingOrder().find(({ piece }) => piece === cursor.subject?.piece);
  /** @param {string} kind */
  const has = (kind) => Boolean(pager.page?.signs[firstNote().id]?.includes(kind));
  /** @type {(fields: Omit<Correction, "note">, shownAs?: MarkKind) => void} */
  const write = (fields, shownAs) => {
    if (shownAs) turnOn(shownAs);
    corrections.correct({ note: firstNote().id, ...fields }, shownAs ? "Written." : "Removed.");
  };

  whenOpening("signs-dialog", () => {
    const { notes } = cursor;
    const span = notes.length > 1 ? { through: notes.findLast(({ staff }) => staff === notes[0].staff)?.id } : {};
    const toggles = TOUCHES.map(([mark, kind]) => {
      const button = choice(mark, () => (has(mark) ? write({ mark: `no ${mark}` }) : write({ mark }, kind)));
      setPressed(button, has(mark));
      return button;
    });
    byId("touches").replaceChildren(...toggles);
    byId("dynamics").replaceChildren(...DYNAMICS.map((mark) => choice(mark, () => write({ mark }, "dynamics"))));
    byId("spans").replaceChildren(...SPANS.map(([mark, kind]) => choice(mark, () => write({ mark, ...span }, kind))));
    byId("fingers").replaceChildren(
      ...[1, 2, 3, 4, 5].map((finger) => choice(String(finger), () => write({ finger }, "fingering"))),
    );
    byId("removals").replaceChildren(
      ...REMOVED_BY_NAME.map((kind) => choice(`no ${kind}`, () => write({ mark: `no ${kind}` }))),
      choice("no finger", () => write({ finger: "" })),
    );
  });

  const labels = /** @type {const} */ ([
    [byId("section-field"), "section", "section", "sections"],
    [byId("text-field"), "text", "text", "text"],
    [byId("tempo-field"), "tempo_mark", "tempo", "tempo"],
  ]);
  whenOpening("text-dialog", () => {
    const { marks = [] } = firstNote();
    for (const [field, , stored] of labels) {
      field.value = field.defaultValue = marks.find(({ kind }) => kind === stored)?.value ?? "";
    }
  });
  whenSubmitted(byId("text-form"), () => {
    for (const [field, name, , kind] of labels) {
      const text = field.value.trim();
      if (text !== field.defaultValue)
        write({ [name]: text || (name === "tempo_mark" ? "auto" : "") }, text ? kind : undefined);
    }
  });
  byId("hide-tempo").onclick = () => {
    closeDialog();
    write({ tempo_mark: "" });
  };

  whenOpening("break-dialog", () => {
    const breaks = { "Start a line": "break", "Start a page": "page break", "No break": "no break" };
    const buttons = Object.entries(breaks).map(([label, mark]) =>
      choice(label, () => corrections.correct({ note: firstNote().id, mark }, "Changed.")),
    );
    byId("breaks").replaceChildren(...buttons);
  });
}
