// The engraved page, and the marks on it.

import { byId, svgElement } from "../core/dom.js";
import { doubtfulNotes } from "./doubts.js";
import { noteId, placeLines } from "./lines.js";

const REACH_PIXELS = 28; // a finger is wider than a notehead
const SPACE = 180; // between staff lines, in the engraver's units

const score = byId("score");
let symbols = new Map(); // by note id: its symbol, then those tied to it

export const isEngraved = (id) => symbols.has(id);

export function drawPage(page) {
  const top = score.dataset.page === String(page.number) ? score.scrollTop : 0;
  const image = placeLines(page);
  if (score.dataset.page !== String(page.number)) score.dataset.page = page.number;
  score.dataset.lastNote = page.notes.at(-1)?.id ?? "";
  score.classList.toggle("unnumbered", page.number > 1 && page.first_bar === undefined);
  symbols = new Map();
  for (const symbol of score.querySelectorAll(".note")) {
    const id = noteId(symbol);
    symbols.set(id, [...(symbols.get(id) ?? []), symbol]);
  }
  const notes = page.notes.filter((note) => image.contains(symbols.get(note.id)?.[0] ?? null));
  const provisional = notes.filter((note) => note.id >= page.first_provisional).flatMap((note) => symbols.get(note.id));
  for (const symbol of provisional) {
    (symbol.closest(".beam") ?? symbol.closest(".chord") ?? symbol).classList.add("provisional");
  }
  // All marks are measured before any is added, so that the page is laid out once.
  const marks = [...provisionalRules(provisional), ...doubtfulNotes(notes).map(doubtMark)];
  for (const [system, mark] of marks) system.append(mark);
  score.scrollTop = top;
}

const headOf = (symbol) => symbol.querySelector(".notehead use");

/** From the glyph's origin, at the left of its middle. Some browsers give a glyph the box of its whole font. */
function centreOf(symbol) {
  const { e: x, f: y } = headOf(symbol).transform.baseVal.getItem(0).matrix;
  return { x: x + 0.63 * SPACE, y };
}

function provisionalRules(provisional) {
  const starts = new Map();
  for (const symbol of provisional) {
    const system = symbol.closest(".system");
    starts.set(system, Math.min(starts.get(system) ?? Infinity, centreOf(symbol).x - SPACE));
  }
  return [...starts].map(([system, x1]) => {
    const box = system.getBBox();
    const y = box.y + box.height + SPACE / 2;
    return [system, svgElement("line", { class: "provisional-rule", x1, x2: box.x + box.width, y1: y, y2: y })];
  });
}

function doubtMark(note) {
  const [symbol] = symbols.get(note.id);
  const { x, y } = centreOf(symbol);
  const staff = symbol.closest(".staff").getBBox();
  const ring = svgElement("circle", { cx: x, cy: y, r: 1.1 * SPACE });
  const sign = svgElement("text", { x, y: Math.min(staff.y, y - SPACE) - SPACE / 2 }, "?");
  return [symbol.closest(".system"), svgElement("g", { class: "doubt" }, ring, sign)];
}

function paint(className, ids) {
  for (const symbol of score.querySelectorAll(`.${className}`)) symbol.classList.remove(className);
  for (const symbol of ids.flatMap((id) => symbols.get(id) ?? [])) symbol.classList.add(className);
}

export const markSounding = (ids) => paint("sounding", ids);

export const markPlayedAgain = (ids) => paint("again", ids);

export function markChosen(id, range) {
  paint("chosen", [id, ...[...symbols.keys()].filter((each) => each >= range?.first && each <= range?.last)]);
  score.querySelector(".cursor")?.remove();
  if (!isEngraved(id)) return;
  const [symbol] = symbols.get(id);
  const { x, y } = centreOf(symbol);
  const half = 1.35 * SPACE;
  const box = { class: "cursor", x: x - half, y: y - half, width: 2 * half, height: 2 * half, rx: SPACE / 2 };
  symbol.closest(".system").append(svgElement("rect", box));
}

/** Scroll the note's line of music into view. */
export function reveal(id) {
  const line = symbols.get(id)?.[0].closest(".system").getBoundingClientRect();
  if (!line) return;
  const view = score.getBoundingClientRect();
  const PADDING = 12;
  if (line.top < view.top) score.scrollTop += line.top - view.top - PADDING;
  else if (line.bottom > view.bottom) score.scrollTop += Math.min(line.bottom - view.bottom + PADDING, line.top - view.top);
}

export function revealEnd() {
  score.scrollTop = score.scrollHeight;
}

/** The id of the note nearest to a point of the window, or null if none is in reach. */
export function noteNear(clientX, clientY) {
  let nearest = null;
  let least = REACH_PIXELS;
  for (const [id, tied] of symbols) {
    for (const symbol of tied) {
      const { x, y } = DOMPoint.fromPoint(centreOf(symbol)).matrixTransform(symbol.getScreenCTM());
      const distance = Math.hypot(x - clientX, y - clientY);
      if (distance < least) [nearest, least] = [id, distance];
    }
  }
  return nearest;
}
