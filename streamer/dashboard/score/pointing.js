// Choosing with the mouse or a finger.

import { byId, isPressed, setPressed } from "../core/dom.js";
import { barAt } from "./bars.js";
import { noteNear } from "./staff.js";

const REACH_PIXELS = { mouse: 16, finger: 26 };

/** @param {Pick<Parts, "cursor" | "typing">} parts */
export function setUpPointing({ cursor, typing }) {
  const [score, upTo] = [byId("score"), byId("up-to")];
  upTo.onclick = () => setPressed(upTo, !isPressed(upTo));
  // The field keeps the focus, and a phone its keyboard.
  score.addEventListener("mousedown", (event) => typing.isOpen && event.preventDefault());
  score.onclick = (event) => {
    const id = noteNear(event, REACH_PIXELS[event.pointerType === "touch" ? "finger" : "mouse"]);
    if (typing.isOpen) return id === null || typing.moveTo(id);
    const extend = event.shiftKey || isPressed(upTo);
    const bar = id === null ? barAt(event) : -1;
    if (bar < 0) cursor.choose(id, extend && id !== null);
    else if (extend && cursor.inBar(bar).length) cursor.choose(cursor.inBar(bar).at(-1)?.id ?? null, true);
    else cursor.chooseBar(bar);
    setPressed(upTo, false);
  };
}
