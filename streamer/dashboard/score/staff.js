// The engraved page, and the marks on its notes.

import { byId, svgElement } from "../core/dom.js";
import { doubtfulNotes } from "./doubts.js";
import { noteId, placeLines } from "./lines.js";

/** Between staff lines, in the engraver's units. */
export const SPACE = 180;
const ABOVE_THE_STAFF = ".harm, .tempo, .dir, .reh, .fing, .fermata, .trill, .slur, .tie, .dynam, .mNum";

const score = byId("score");
/** @type {Map<number, SVGGElement[]>} by note id: its symbol, then those tied to it */
let symbols = new Map();

/** @type {(root: Element, selector: string) => SVGGElement[]} */
export const partsOf = (root, selector) => /** @type {SVGGElement[]} */ ([...root.querySelectorAll(selector)]);

/** @type {(part: Element, selector: string) => SVGGElement} */
export const around = (part, selector) => /** @type {SVGGElement} */ (part.closest(selector));

/** @param {number} id */
export const isEngraved = (id) => symbols.has(id);

/** @param {Page} page */
export function drawPage(page) {
  const top = score.dataset.page === String(page.number) ? score.scrollTop : 0;
  const image = placeLines(page);
  if (score.dataset.page !== String(page.number)) score.dataset.page = String(page.number);
  score.dataset.lastNote = String(page.notes.at(-1)?.id ?? "");
  score.classList.toggle("unnumbered", page.number > 1 && page.first_bar === undefined);
  symbols = new Map();
  for (const symbol of partsOf(score, ".note")) {
    const id = noteId(symbol);
    symbols.set(id, [...symbolsOf(id), symbol]);
  }
  const notes = page.notes.filter((note) => image?.contains(symbolsOf(note.id)[0] ?? null));
  const provisional = notes.filter((note) => note.id >= page.first_provisional).flatMap((note) => symbolsOf(note.id));
  for (const symbol of provisional) {
    (symbol.closest(".beam") ?? symbol.closest(".chord") ?? symbol).classList.add("provisional");
  }
  // All marks are measured before any is added, so that the page is laid out once.
  const marks = [...provisionalRules(provisional), ...doubtfulNotes(notes).map(doubtMark)];
  for (const [system, mark] of marks) system.prepend(mark);
  score.scrollTop = top;
}

/** @param {number} id */
const symbolsOf = (id) => symbols.get(id) ?? [];

/**
 * From the glyph's origin, at the left of its middle. Some browsers give a glyph the box of its whole font.
 * @param {Element} symbol
 */
function centreOf(symbol) {
  const { e: x, f: y } = partsOf(symbol, ".notehead use")[0].transform.baseVal.getItem(0).matrix;
  return { x: x + 0.63 * SPACE, y };
}

/** @param {Element[]} provisional */
function provisionalRules(provisional) {
  /** @type {Map<SVGGElement, number>} */
  const starts = new Map();
  for (const symbol of provisional) {
    const system = around(symbol, ".system");
    starts.set(system, Math.min(starts.get(system) ?? Infinity, centreOf(symbol).x - SPACE));
  }
  return [...starts].map(([system, x1]) => {
    const box = system.getBBox();
    const y = box.y + box.height + SPACE / 2;
    return [system, svgElement("line", { class: "provisional-rule", x1, x2: box.x + box.width, y1: y, y2: y })];
  });
}

/**
 * A glow behind the note, and a question mark in the first free place above its line.
 * @param {Wire.Note} note
 */
function doubtMark(note) {
  const [symbol] = symbolsOf(note.id);
  const [system, { x, y }] = [around(symbol, ".system"), centreOf(symbol)];
  let foot = partsOf(around(symbol, ".measure"), ".staff")[0].getBBox().y - SPACE / 3;
  const boxes = partsOf(system, ABOVE_THE_STAFF).map((part) => part.getBBox());
  for (const box of boxes.sort((a, b) => b.y - a.y)) {
    const overlaps =
      box.x < x + SPACE && box.x + box.width > x - SPACE && box.y < foot && box.y + box.height > foot - 2 * SPACE;
    if (overlaps) foot = box.y;
  }
  const glow = svgElement("circle", { cx: x, cy: y, r: 1.25 * SPACE });
  return [system, svgElement("g", { class: "doubt" }, glow, svgElement("text", { x, y: foot }, "?"))];
}

/**
 * @param {string} className
 * @param {number[]} ids
 */
function paint(className, ids) {
  for (const symbol of partsOf(score, `.${className}`)) symbol.classList.remove(className);
  for (const symbol of ids.flatMap(symbolsOf)) symbol.classList.add(className);
}

/** @param {number[]} ids */
export const markSounding = (ids) => paint("sounding", ids);

/** @param {number[]} ids */
export const markPlayedAgain = (ids) => paint("again", ids);

/**
 * @param {number[]} ids
 * @param {number | undefined} framed
 */
export function markChosen(ids, framed) {
  paint("chosen", ids);
  score.querySelector(".cursor")?.remove();
  const [symbol] = symbolsOf(framed ?? NaN);
  if (!symbol) return;
  const { x, y } = centreOf(symbol);
  const half = 1.35 * SPACE;
  const box = { class: "cursor", x: x - half, y: y - half, width: 2 * half, height: 2 * half, rx: SPACE / 2 };
  around(symbol, ".system").append(svgElement("rect", box));
}

/**
 * Scroll the note's line of music into view, or the note itself if the line is too tall.
 * @param {number} id
 */
export function reveal(id) {
  const [symbol] = symbolsOf(id);
  if (!symbol) return;
  const PADDING = 12;
  const view = score.getBoundingClientRect();
  let part = around(symbol, ".system").getBoundingClientRect();
  if (part.height > view.height - PADDING) part = symbol.getBoundingClientRect();
  if (part.top < view.top) score.scrollTop += part.top - view.top - PADDING;
  else if (part.bottom > view.bottom) score.scrollTop += part.bottom - view.bottom + PADDING;
}

/** To the last line, but not past its top. */
export function revealEnd() {
  score.scrollTop = score.scrollHeight;
  const last = partsOf(score, ".system").at(-1);
  if (last) score.scrollTop += Math.min(0, last.getBoundingClientRect().top - score.getBoundingClientRect().top);
}

/** The ids on the lines whose middles are in view. */
export function notesInView() {
  const view = score.getBoundingClientRect();
  return partsOf(score, ".system").flatMap((system) => {
    const { top, height } = system.getBoundingClientRect();
    return top + height / 2 > view.top && top + height / 2 < view.bottom ? partsOf(system, ".note").map(noteId) : [];
  });
}

/**
 * The id of the note nearest to a point of the window, or null if none is in reach.
 * @param {MouseEvent} point
 * @param {number} reach in pixels
 */
export function noteNear({ clientX, clientY }, reach) {
  let [nearest, least] = [/** @type {number | null} */ (null), reach];
  for (const [id, tied] of symbols) {
    for (const symbol of tied) {
      const { x, y } = DOMPoint.fromPoint(centreOf(symbol)).matrixTransform(symbol.getScreenCTM() ?? undefined);
      const distance = Math.hypot(x - clientX, y - clientY);
      if (distance < least) [nearest, least] = [id, distance];
    }
  }
  return nearest;
}
