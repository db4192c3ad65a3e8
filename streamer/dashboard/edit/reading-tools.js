// Telling the daemon how to read the piece or a passage: metre, key, tempo, and how plain its rhythm is.

import { choice, choices, whenOpening, whenSubmitted } from "../core/dialogs.js";
import { byId, setText } from "../core/dom.js";
import { keyName, MAJOR_KEYS, METRES, MINOR_KEYS, SHORTEST } from "../core/theory.js";

/** @param {Pick<Parts, "cursor" | "corrections">} parts */
export function setUpReadingTools({ cursor, corrections }) {
  const what = () => (cursor.scope === "piece" ? "piece" : "phrase");
  byId("halve").onclick = byId("halve-phrase").onclick = () =>
    corrections.correctChosen({ tempo: "half" }, "Tempo halved.");
  byId("double").onclick = byId("double-phrase").onclick = () =>
    corrections.correctChosen({ tempo: "double" }, "Tempo doubled.");
  byId("split").onclick = () =>
    corrections.correct({ note: cursor.notes[0].id, new_piece: true }, "A new piece starts here.");

  /** @param {string} metre */
  const setMetre = (metre) => corrections.correctChosen({ metre }, `The ${what()} is now in ${metre}.`);
  whenSubmitted(byId("other-metre"), setMetre);
  whenOpening("metre-dialog", () => {
    setText(byId("metre-title"), `This ${what()} is in…`);
    byId("metres").replaceChildren(...choices(METRES, cursor.subject?.metre, setMetre));
  });

  /** @param {string} key */
  const setKey = (key) => corrections.correctChosen({ key }, `The ${what()} is now in ${keyName(key)}.`);
  whenOpening("key-dialog", () => {
    setText(byId("key-title"), `This ${what()} is in…`);
    byId("major-keys").replaceChildren(...choices(MAJOR_KEYS, cursor.subject?.key, setKey, keyName));
    byId("minor-keys").replaceChildren(...choices(MINOR_KEYS, cursor.subject?.key, setKey, keyName));
  });

  whenOpening("simplify-dialog", () => {
    const { range, subject, scope } = cursor;
    if (!subject) return;
    const where = range ? { note: range.first, through: range.last } : { note: subject.id };
    /** @type {(label: string, fields: Omit<Correction, "note">, news: string) => HTMLButtonElement} */
    const button = (label, fields, news) => choice(label, () => corrections.correct({ ...where, ...fields }, news));
    setText(byId("simplify-title"), `Simplify ${range ? (scope === "bar" ? "this bar" : "these notes") : "the piece"}`);
    const limits = Object.entries(SHORTEST).map(([name, shortest]) =>
      button(name, { shortest }, `Nothing is shorter than one ${name} now.`),
    );
    byId("shortest").replaceChildren(...limits);
    byId("feels").replaceChildren(
      button("No triplets", { tuplets: false }, "No tuplets are written now."),
      button("No swing", { swing: false }, "The eighths are straight now."),
      button("Swing", { swing: true }, "The eighths are swung now."),
    );
  });
}
