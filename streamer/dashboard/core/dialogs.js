// Buttons with `data-opens` open the dialog of that id.

import { byId, element } from "./dom.js";

export function setUpDialogs() {
  for (const button of document.querySelectorAll("[data-opens]")) {
    const dialog = byId(button.dataset.opens);
    button.setAttribute("aria-haspopup", "dialog");
    button.addEventListener("click", () => {
      dialog.dispatchEvent(new Event("opening"));
      dialog.showModal();
    });
    dialog.addEventListener("pointerdown", ({ clientX: x, clientY: y }) => {
      const { left, right, top, bottom } = dialog.getBoundingClientRect();
      if (x < left || x > right || y < top || y > bottom) dialog.close();
    });
  }
}

export const whenOpening = (id, fill) => byId(id).addEventListener("opening", fill);

export const closeDialog = () => document.querySelector("dialog[open]")?.close();

/** Calls `use` with the form's one field, in place of sending it anywhere. */
export function whenSubmitted(id, use) {
  byId(id).addEventListener("submit", (event) => {
    event.preventDefault();
    closeDialog();
    use(event.target.querySelector("input").value.trim());
  });
}

/** Buttons that close the dialog and call `choose` with their value. */
export function choices(values, current, choose, label = String) {
  return values.map((value) => {
    const onclick = () => {
      closeDialog();
      choose(value);
    };
    const button = element("button", { onclick, autofocus: value === current }, label(value));
    button.setAttribute("aria-current", value === current);
    return button;
  });
}
