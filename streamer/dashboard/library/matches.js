// The library's tunes that are most like what is being sung.

import { STREAM } from "../core/daemon.js";
import { byId, element, quiet, setText } from "../core/dom.js";
import { openTune } from "./tune.js";

const SHOWN = 4;
const LIKELY = 0.5;

const list = byId("match-list");

/**
 * For this tab's next visit to `stream`, as after a reload.
 * @type {(stream: string, match: Wire.Match) => void}
 */
export const keepMatches = (stream, match) => sessionStorage.setItem(`match ${stream}`, JSON.stringify(match));

/**
 * What was kept is shown only for a take that has notes, and that the page has just come to.
 * @param {boolean} hasLibrary
 * @param {boolean} showKept
 */
export function resetMatches(hasLibrary, showKept) {
  byId("matches").hidden = !hasLibrary;
  setText(byId("verdict"), "Sing or hum a tune, and its name appears here.");
  list.replaceChildren();
  const kept = sessionStorage.getItem(`match ${STREAM}`);
  sessionStorage.removeItem(`match ${STREAM}`);
  if (kept && showKept) showMatches(JSON.parse(kept));
}

/** @param {Wire.Match} message */
export function showMatches(message) {
  const { final, matches } = message;
  if (final) keepMatches(STREAM, message);
  const [best] = matches;
  const named = best?.score >= LIKELY && `That sounds like ${best.title}.`;
  const verdict = final ? named || "No tune fits well. Try a longer stretch." : "Listening…";
  setText(byId("verdict"), best ? verdict : "The library has no tunes.");
  list.classList.toggle("open", !final);
  list.replaceChildren(
    ...matches
      .filter(({ score }) => Math.round(100 * score))
      .slice(0, SHOWN)
      .map(entry),
  );
}

/** @param {Wire.Candidate} match */
function entry(match) {
  const { title, file, number, score, start } = match;
  const place = start >= 1 ? `from ${Math.floor(start / 60)}:${String(Math.floor(start % 60)).padStart(2, "0")}` : "";
  const button = element(
    "button",
    { title: `${title}: ${file}${number === null ? "" : `, tune ${number}`}`, onclick: () => openTune(match) },
    element("b", {}, title),
    quiet(`${Math.round(100 * score)}% ${place}`),
  );
  button.style.setProperty("--score", String(score));
  return element("li", { className: score >= LIKELY ? "likely" : "" }, button);
}
