// Links to a score in every format: the stream's, or a past take's.

import { getJson, STREAM, streamPath } from "../core/daemon.js";
import { closeDialog, showDialog } from "../core/dialogs.js";
import { byId, element, option, quiet } from "../core/dom.js";
import { keyName, MAJOR_KEYS } from "../core/theory.js";
import { viewParameters } from "../score/view.js";

const FORMATS = [
  ["score.pdf", "PDF", "to print"],
  ["score.musicxml", "MusicXML", "for a score editor"],
  ["score.mid", "MIDI", "quantised, with your tempo"],
  ["performance.mid", "Performance", "every key and pedal, as played"],
  ["score.svg", "SVG", "to show"],
  ["score.abc", "ABC", "as plain text"],
  ["score.json", "JSON", "every note and beat"],
];
const TONICS = [...MAJOR_KEYS.slice(1), "G#", "D#"].sort();
const LETTER_REGIONS = /-(US|CA|MX|PH)$/;
const PREVIEW_WIDTH = "800";

const [pieces, tonic, paper] = [byId("download-piece"), byId("download-tonic"), byId("paper-size")];

/** @typedef {(file: string) => string} PathOf gives the address of a file such as "score.mid" */

export function setUpDownloads() {
  tonic.append(...TONICS.map((value) => option(value, keyName(value).split(" ")[0])));
  paper.value = localStorage.getItem("paper") ?? (LETTER_REGIONS.test(navigator.language) ? "letter" : "a4");
  paper.addEventListener("change", () => localStorage.setItem("paper", paper.value));
  byId("download").onclick = () => openDownloads("this take", streamPath, STREAM);
}

/**
 * The browser shows the pages in a tab of their own, and prints from there.
 * @param {number} piece
 */
export function print(piece) {
  open(address(streamPath, "score.pdf", { piece: String(piece) }));
}

/**
 * @param {PathOf} path
 * @param {string} file
 * @param {Record<string, string>} parameters
 */
function address(path, file, parameters) {
  const url = new URL(path(file), location.href);
  const all = { ...parameters, ...viewParameters(file), paper: file === "score.pdf" ? paper.value : "" };
  for (const [name, value] of Object.entries(all)) if (value) url.searchParams.set(name, value);
  return url;
}

/**
 * @param {string} what
 * @param {PathOf} path
 * @param {string} name the download's stem
 * @param {number} [chosen] a piece
 */
export async function openDownloads(what, path, name, chosen) {
  /** @type {PieceInfo[]} */
  let listed = [];
  const show = () => {
    const wanted = { piece: pieces.value, transpose: tonic.value };
    const piece = Number(pieces.value);
    const ofPiece = pieces.value && (listed[piece].title || `${name}-${piece + 1}`);
    const stem = `${ofPiece || name}${tonic.value && `-in-${tonic.value}`}`;
    const entries = FORMATS.map(([file, format, use]) => {
      const link = {
        href: String(address(path, file, wanted)),
        download: `${stem}.${file.replace("score.", "")}`,
        onclick: closeDialog,
      };
      return element("li", {}, element("a", link, format, " ", quiet(use)));
    });
    byId("formats").replaceChildren(...entries);
    byId("preview").hidden = !pieces.value;
    const image = String(Date.now()); // or the browser would keep the one from before an edit
    if (pieces.value)
      byId("preview-image").src = String(address(path, "score.svg", { ...wanted, width: PREVIEW_WIDTH, image }));
  };
  byId("download-title").textContent = `Download ${what}`;
  byId("download-options").onchange = show;
  const whole = option("", "all");
  pieces.replaceChildren(whole);
  show();
  showDialog("download-dialog");
  listed = (await getJson(path("outline.json")).catch(() => ({ pieces: [] }))).pieces; // the links then give the cause
  if (pieces.firstChild !== whole) return; // the dialog has been opened again
  pieces.append(
    ...listed
      .filter(({ bars }) => bars)
      .map(({ title, piece }) => option(piece, `${piece + 1}. ${title}`, piece === chosen)),
  );
  if (chosen !== undefined) show();
}
