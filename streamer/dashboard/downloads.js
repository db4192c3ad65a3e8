// Links to the stream's score in every format.

import { STREAM, streamPath } from "./daemon.js";
import { closeDialog } from "./dialogs.js";
import { byId, element } from "./dom.js";

const FORMATS = [
  ["musicxml", "MusicXML", "for a score editor"],
  ["mid", "MIDI", "quantised, with your tempo"],
  ["svg", "SVG", "to print or show"],
  ["abc", "ABC", "as plain text"],
  ["json", "JSON", "every note and beat"],
];

export function setUpDownloads() {
  for (const [extension, name, use] of FORMATS) {
    const link = { href: streamPath(`score.${extension}`), download: `${STREAM}.${extension}`, onclick: closeDialog };
    const hint = element("span", { className: "quiet" }, use);
    byId("formats").append(element("li", {}, element("a", link, name, " ", hint)));
  }
}
