// Who has the computer's keys. While a field or a dialog has them, none reaches the piano or the score.

import { byId, openDialog } from "./dom.js";
import { tell } from "./notices.js";
import { RunOn } from "./run-on.js";

const runOn = new RunOn();

/** Where the focus is does not decide it: a redrawn list or a stray click can take that away. */
export const isTyping = () =>
  Boolean(
    openDialog() || !byId("typing").hidden || document.activeElement?.matches("input:not([type=checkbox]), select"),
  );

/** Call this when a field or dialog closes under the user's fingers. */
export const ignoreRunOn = () => runOn.begin(performance.now());

export function guardKeys() {
  /** @param {KeyboardEvent} event */
  const swallow = (event) => {
    if (isTyping() || !runOn.swallows(event)) return;
    event.preventDefault();
    event.stopImmediatePropagation();
    if (event.key.trim().length === 1) tell("The field has closed, so these keys do nothing. Pause, or press Esc.");
  };
  addEventListener("keydown", swallow, { capture: true });
  addEventListener("pointerdown", () => runOn.end(), { capture: true });
}
