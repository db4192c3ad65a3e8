// The buttons under the score: pages and size.

import { byId, setPressed, setText } from "../core/dom.js";

const ZOOMS = [0.7, 0.8, 1, 1.15, 1.35, 1.6, 2, 2.5];
const USUAL_ZOOM = innerWidth < 600 ? 0.8 : 1;
const WIDTHS = [200, 4000]; // what the daemon will engrave

let zoom = ZOOMS.find((each) => String(each) === localStorage.getItem("zoom")) ?? USUAL_ZOOM;

export const engravingWidth = () =>
  Math.min(Math.max(Math.round(byId("score").clientWidth / zoom), WIDTHS[0]), WIDTHS[1]);

/**
 * @param {Parts["pager"]} pager
 * @param {number} pages
 */
export function turnBy(pager, pages) {
  if (!pager.page) return;
  const number = pager.page.number + pages;
  if (number >= 1 && number <= pager.page.page_count) pager.turnTo(number);
}

/** @param {Parts["pager"]} pager */
export function setUpPageControls(pager) {
  byId("previous-page").onclick = () => turnBy(pager, -1);
  byId("next-page").onclick = () => turnBy(pager, 1);
  const field = byId("page");
  field.onchange = () => {
    field.valueAsNumber = Math.min(Math.max(Math.round(Number(field.value)), 1), Number(field.max));
    pager.turnTo(field.valueAsNumber);
  };
  /** @param {number} steps */
  const zoomBy = (steps) => {
    zoom = ZOOMS[ZOOMS.indexOf(zoom) + steps] ?? zoom;
    localStorage.setItem("zoom", String(zoom));
    pager.refresh();
  };
  byId("smaller").onclick = () => zoomBy(-1);
  byId("larger").onclick = () => zoomBy(1);

  let width = engravingWidth();
  new ResizeObserver(() => {
    if (width !== engravingWidth() && pager.page) pager.refresh(100);
    width = engravingWidth();
  }).observe(byId("score"));
}

/** @param {Parts["pager"]} pager */
export function showPageControls({ page, following }) {
  const { number = 1, page_count: count = 1 } = page ?? {};
  const field = byId("page");
  field.max = String(count);
  if (document.activeElement !== field) field.valueAsNumber = number;
  setText(byId("page-count"), `of ${count}`);
  byId("previous-page").disabled = number === 1;
  byId("next-page").disabled = number === count;
  setPressed(byId("follow"), following);
}
