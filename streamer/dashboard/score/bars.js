// The engraved page's bars, by their index on it: finding them, and tinting them.

import { byId, svgElement } from "../core/dom.js";
import { noteId } from "./lines.js";
import { around, partsOf, SPACE } from "./staff.js";

const measures = () => partsOf(byId("score"), ".measure");

/** For each bar, the ids of the notes that start in it. */
export const notesByBar = () =>
  measures().map((measure) =>
    partsOf(measure, ".note")
      .filter(({ id }) => /^n-?\d+$/.test(id))
      .map(noteId),
  );

/**
 * From a little above its top staff to a little below its lowest.
 * @param {Element} measure
 */
function boxOf(measure) {
  const lines = partsOf(measure, ":scope > .staff > path");
  const [top, bottom] = [lines[0].getBBox(), lines[lines.length - 1].getBBox()];
  return { x: top.x, y: top.y - SPACE, width: top.width, height: bottom.y - top.y + 2 * SPACE };
}

/**
 * -1 if no bar is at this point of the window.
 * @param {MouseEvent} point
 */
export const barAt = ({ clientX, clientY }) =>
  measures().findIndex((measure) => {
    const { x, y } = new DOMPoint(clientX, clientY).matrixTransform(measure.getScreenCTM()?.inverse());
    const box = boxOf(measure);
    return x >= box.x && x < box.x + box.width && y >= box.y && y < box.y + box.height;
  });

/**
 * @param {"chosen-bar" | "changed-bar"} className
 * @param {number[]} bars
 */
export function tintBars(className, bars) {
  for (const tint of partsOf(byId("score"), `.${className}`)) tint.remove();
  if (!bars.length) return;
  const tinted = measures().filter((_, bar) => bars.includes(bar));
  const boxes = tinted.map(boxOf);
  for (const [k, measure] of tinted.entries()) {
    around(measure, ".system").prepend(svgElement("rect", { class: className, ...boxes[k] }));
  }
}
