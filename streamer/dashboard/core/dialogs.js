// Buttons with `data-opens` open the dialog of that id.

import { byId, element, openDialog } from "./dom.js";
import { placeNotices } from "./notices.js";

/** @typedef {keyof ElementsById & `${string}-dialog`} DialogId */

export function setUpDialogs() {
  for (const button of document.querySelectorAll("[data-opens]")) {
    button.setAttribute("aria-haspopup", "dialog");
    button.addEventListener("click", () => showDialog(/** @type {DialogId} */ (button.getAttribute("data-opens"))));
  }
  for (const dialog of document.querySelectorAll("dialog")) {
    dialog.addEventListener("close", placeNotices);
    if (dialog.matches(".stays")) continue;
    dialog.addEventListener("pointerdown", ({ target, clientX: x, clientY: y }) => {
      const { left, right, top, bottom } = dialog.getBoundingClientRect();
      if (target === dialog && (x < left || x > right || y < top || y > bottom)) dialog.close();
    });
  }
}

/** @param {DialogId} id */
export function showDialog(id) {
  closeDialog();
  byId(id).dispatchEvent(new Event("opening"));
  byId(id).showModal();
}

/** @type {(id: DialogId, fill: () => void) => void} */
export const whenOpening = (id, fill) => byId(id).addEventListener("opening", fill);

export function closeDialog() {
  openDialog()?.close();
  placeNotices();
}

/**
 * Calls `use` with the text of the form's first field, in place of sending it anywhere.
 * @param {HTMLFormElement} form
 * @param {(text: string) => void} use
 */
export function whenSubmitted(form, use) {
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    closeDialog();
    use(form.querySelector("input")?.value.trim() ?? "");
  });
}

/**
 * A button that closes its dialog and acts.
 * @param {string} label
 * @param {() => void} act
 */
export function choice(label, act, current = false) {
  const onclick = () => {
    closeDialog();
    act();
  };
  const button = element("button", { onclick, autofocus: current }, label);
  button.setAttribute("aria-current", String(current));
  return button;
}

/**
 * @param {string[]} values
 * @param {string | undefined} current
 * @param {(value: string) => void} choose
 * @param {(value: string) => string} label
 */
export const choices = (values, current, choose, label = String) =>
  values.map((value) => choice(label(value), () => choose(value), value === current));
