// The page's lines of music. While a phrase is open, lines that have not changed are kept and only the rest is
// engraved, which is what keeps a full page as quick as an empty one.

import { byId } from "../core/dom.js";
import { barLine, inParts } from "../core/theory.js";

const LEAST_TAIL = 8; // notes; fewer might be all in one hand, and get one staff
const ENGRAVED = /** @type {(keyof Wire.Note)[]} */ (
  `pitch bar_position metre swing duration staff voice spelling key ornament confidence omitted piece
   chord lyric marks title composer`.split(/\s+/)
);

const score = byId("score");
const engraverStyle = new CSSStyleSheet();
document.adoptedStyleSheets = [engraverStyle];
let engraverRules = "";
/** @type {{system: Element, first: number}[]} */
let lines = []; // `first` is the lowest id, if the line's first bar has a note
let drawn = new Map(); // by id, the look of each note when it was engraved

/** @param {Element} symbol */
export const noteId = (symbol) => parseInt(symbol.id.slice(1), 10);

/**
 * Puts the page's `svg` in place of the lines that it covers, and returns its element.
 * @param {Page} page
 */
export function placeLines(page) {
  const at = page.notes.findIndex((note) => note.id === page.svg_from);
  if (at > 0) cutFrom(lines.findIndex(({ first }) => first === page.svg_from));
  else {
    score.replaceChildren();
    [lines, drawn] = [[], new Map()];
  }
  if (at < 0) return null;
  const image = parse(page.svg);
  if (at > 0) joinOn(image, page.notes[at - 1].metre === page.notes[at].metre);
  if (page.number < page.page_count && !page.ends_piece) leaveOpen(image);
  score.append(image);
  for (const system of image.querySelectorAll(".system")) {
    const ids = inFirstBar(system, ".note")
      .map(noteId)
      .filter((id) => id >= 0);
    lines.push({ system, first: Math.min(...ids) });
  }
  for (const note of page.notes.slice(at)) drawn.set(note.id, look(note, page));
  return image;
}

/**
 * Whether the kept lines no longer agree with the page's notes.
 * @param {Page} page
 */
export const linesAreStale = (page) =>
  firstChanged(page) < Infinity ||
  (page.svg_from !== null && page.svg_from > page.notes[0].id && !startsCleanly(page, page.svg_from));

/**
 * The id from which the page must be engraved next time, or undefined for all of it.
 * @param {Page} page
 */
export function nextStart(page) {
  if (page.added.length || page.notes.some(({ omitted }) => omitted)) return undefined;
  const latest = Math.min(firstChanged(page), (page.notes.at(-1)?.id ?? 0) - LEAST_TAIL);
  return lines.slice(1).findLast(({ first }) => first <= latest && startsCleanly(page, first))?.first;
}

/**
 * @param {Wire.Note} note
 * @param {Page} page
 */
function look(note, { notes, first_provisional: firstProvisional }) {
  const [bar, provisional] = [barLine(note) - barLine(notes[0]), note.id >= firstProvisional];
  return JSON.stringify([bar, provisional, ENGRAVED.map((field) => note[field])]);
}

/** @param {Page} page */
const firstChanged = (page) => page.notes.find((note) => drawn.get(note.id) !== look(note, page))?.id ?? Infinity;

/**
 * Whether the note opens a bar within a piece, into which nothing is tied.
 * @param {Page} page
 * @param {number} id
 */
function startsCleanly({ notes }, id) {
  const at = notes.findIndex((note) => note.id === id);
  return (
    at > 0 &&
    notes[at - 1].piece === notes[at].piece &&
    notes.slice(0, at).every((note) => inParts(note.quarter) + inParts(note.duration) <= barLine(notes[at]))
  );
}

/** @param {number} index */
function cutFrom(index) {
  const { system } = lines[index - 1];
  const image = /** @type {SVGSVGElement} */ (system.closest("#score > svg"));
  if (image.contains(lines[index].system)) {
    const [frame, box] = [image.getBoundingClientRect(), image.viewBox.baseVal];
    box.height = ((system.getBoundingClientRect().bottom - frame.top + 2) * box.width) / frame.width;
    image.setAttribute("height", String(box.height));
  }
  while (image.nextSibling) image.nextSibling.remove();
  for (const line of lines.splice(index)) line.system.remove();
}

/** @type {(lines: Element, selector: string) => Element[]} */
const inFirstBar = (lines, selector) => [...(lines.querySelector(".measure")?.querySelectorAll(selector) ?? [])];

/**
 * The engraver takes any run of bars for the start of a piece.
 * @param {Element} image
 * @param {boolean} sameMetre
 */
function joinOn(image, sameMetre) {
  const opening = sameMetre ? inFirstBar(image, ".meterSig") : [];
  for (const sign of [...opening, ...image.querySelectorAll(".mNum")]) sign.remove();
}

/**
 * And for its end, so the closing double bar is made a plain one.
 * @param {Element} image
 */
function leaveOpen(image) {
  const strokes = [...([...image.querySelectorAll(".measure")].at(-1)?.querySelectorAll(".barLine path") ?? [])];
  /** @param {Element} stroke */
  const widthOf = (stroke) => Number(stroke.getAttribute("stroke-width"));
  const thin = Math.min(...strokes.map(widthOf));
  for (const stroke of strokes) stroke.setAttribute("stroke-width", String(widthOf(stroke) > thin ? thin : 0));
}

/**
 * The security policy forbids inline styles, so the engraver's go into a sheet of their own.
 * @param {string} svg
 */
function parse(svg) {
  const STYLES = /<style[^>]*>(.*?)<\/style>/gs;
  let rules = [...svg.matchAll(STYLES)].map(([, text]) => text).join("");
  const image = new DOMParser().parseFromString(svg.replace(STYLES, ""), "image/svg+xml").documentElement;
  for (const { id } of image.querySelectorAll("svg[id]")) rules = rules.replaceAll(`#${id} `, "#score ");
  if (rules !== engraverRules) engraverStyle.replaceSync(rules);
  engraverRules = rules;
  image.setAttribute("aria-hidden", "true");
  return image;
}
