// Links to a score in every format: the stream's, or a past take's.

import { STREAM, streamPath } from "./daemon.js";
import { closeDialog, whenOpening } from "./dialogs.js";
import { byId, element } from "./dom.js";

const FORMATS = [
  ["musicxml", "MusicXML", "for a score editor"],
  ["mid", "MIDI", "quantised, with your tempo"],
  ["svg", "SVG", "to print or show"],
  ["abc", "ABC", "as plain text"],
  ["json", "JSON", "every note and beat"],
];

export function setUpDownloads() {
  whenOpening("download-dialog", () => offer("this take", streamPath, STREAM));
}

/** `path` gives the address of a file such as "score.mid", and `name` is the download's stem. */
export function openDownloads(what, path, name) {
  closeDialog();
  offer(what, path, name);
  byId("download-dialog").showModal();
}

function offer(what, path, name) {
  const inC = byId("in-c");
  const entry = ([extension, format, use]) => {
    const href = new URL(path(`score.${extension}`), location.href);
    if (inC.checked) href.searchParams.set("transpose", "C");
    const link = { href, download: `${name}${inC.checked ? "-in-C" : ""}.${extension}`, onclick: closeDialog };
    return element("li", {}, element("a", link, format, " ", element("span", { className: "quiet" }, use)));
  };
  inC.onchange = () => byId("formats").replaceChildren(...FORMATS.map(entry));
  inC.onchange();
  byId("download-title").textContent = `Download ${what}`;
}
