// The buttons under the score: pages and size.

import { byId, setText } from "../core/dom.js";

const ZOOMS = [0.7, 0.8, 1, 1.15, 1.35, 1.6, 2, 2.5];
const USUAL_ZOOM = innerWidth < 600 ? 0.8 : 1;
const WIDTHS = [200, 4000]; // what the daemon will engrave

let zoom = ZOOMS.find((each) => String(each) === localStorage.getItem("zoom")) ?? USUAL_ZOOM;

export const engravingWidth = () => Math.min(Math.max(Math.round(byId("score").clientWidth / zoom), WIDTHS[0]), WIDTHS[1]);

export function turnBy(pager, pages) {
  const number = pager.page?.number + pages;
  if (number >= 1 && number <= pager.page.page_count) pager.turnTo(number);
}

export function setUpPageControls(pager) {
  byId("previous-page").onclick = () => turnBy(pager, -1);
  byId("next-page").onclick = () => turnBy(pager, 1);
  byId("page").onchange = ({ target }) => {
    target.value = Math.min(Math.max(Math.round(target.value), 1), target.max);
    pager.turnTo(target.valueAsNumber);
  };
  const zoomBy = (steps) => {
    zoom = ZOOMS[ZOOMS.indexOf(zoom) + steps] ?? zoom;
    localStorage.setItem("zoom", zoom);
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

export function showPageControls({ page, following }) {
  const { number = 1, page_count: count = 1 } = page ?? {};
  const field = byId("page");
  field.max = count;
  if (document.activeElement !== field) field.value = number;
  setText(byId("page-count"), `of ${count}`);
  byId("previous-page").disabled = number === 1;
  byId("next-page").disabled = number === count;
  byId("follow").setAttribute("aria-pressed", following);
}
