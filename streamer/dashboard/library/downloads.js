// Links to a score in every format: the stream's, or a past take's.

import { STREAM, getJson, streamPath } from "../core/daemon.js";
import { closeDialog, whenOpening } from "../core/dialogs.js";
import { byId, element } from "../core/dom.js";
import { MAJOR_KEYS, keyName } from "../core/theory.js";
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
const PREVIEW_WIDTH = 800;

const [pieces, tonic, paper] = ["download-piece", "download-tonic", "paper-size"].map(byId);

export function setUpDownloads() {
  tonic.append(...TONICS.map((value) => element("option", { value }, keyName(value).split(" ")[0])));
  paper.value = localStorage.getItem("paper") ?? (LETTER_REGIONS.test(navigator.language) ? "letter" : "a4");
  paper.addEventListener("change", () => localStorage.setItem("paper", paper.value));
  whenOpening("download-dialog", () => offer("this take", streamPath, STREAM));
}

/** The browser shows the pages in a tab of their own, and prints from there. */
export function print(piece) {
  open(address(streamPath("score.pdf"), { piece, paper: paper.value, ...viewParameters() }));
}

/** `path` gives the address of a file such as "score.mid", and `name` is the download's stem. */
export function openDownloads(what, path, name, piece) {
  closeDialog();
  offer(what, path, name, piece);
  byId("download-dialog").showModal();
}

function address(path, parameters) {
  const url = new URL(path, location.href);
  for (const [name, value] of Object.entries(parameters)) if (value !== "") url.searchParams.set(name, value);
  return url;
}

async function offer(what, path, name, chosen) {
  let titles = [];
  const show = () => {
    const wanted = { piece: pieces.value, transpose: tonic.value };
    const ofPiece = pieces.value && (titles[pieces.value] || `${name}-${Number(pieces.value) + 1}`);
    const stem = `${ofPiece || name}${tonic.value && `-in-${tonic.value}`}`;
    const entry = ([file, format, use]) => {
      const view = file.startsWith("score") ? viewParameters() : {};
      const href = address(path(file), { ...wanted, ...view, paper: format === "PDF" ? paper.value : "" });
      const link = { href, download: `${stem}.${file.replace("score.", "")}`, onclick: closeDialog };
      return element("li", {}, element("a", link, format, " ", element("span", { className: "quiet" }, use)));
    };
    byId("formats").replaceChildren(...FORMATS.map(entry));
    byId("preview").hidden = !pieces.value;
    const image = Date.now(); // or the browser would keep the one from before an edit
    if (pieces.value) byId("preview").firstChild.src = address(path("score.svg"), { ...wanted, ...viewParameters(), width: PREVIEW_WIDTH, image });
  };
  byId("download-title").textContent = `Download ${what}`;
  byId("download-options").onchange = show;
  const whole = element("option", { value: "" }, "all");
  pieces.replaceChildren(whole);
  show();
  const outline = await getJson(path("outline.json")).catch(() => ({ pieces: [] })); // the links then give the cause
  if (pieces.firstChild !== whole) return; // the dialog has been opened again
  titles = outline.pieces.map(({ title }) => title);
  pieces.append(...titles.map((title, piece) => element("option", { value: piece, selected: piece === chosen }, `${piece + 1}. ${title}`)));
  if (chosen !== undefined) show();
}
