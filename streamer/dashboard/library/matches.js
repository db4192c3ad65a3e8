// The library's tunes that are most like what is being sung.

import { STREAM } from "../core/daemon.js";
import { byId, element, quiet, setText } from "../core/dom.js";
import { openTune } from "./tune.js";

const SHOWN = 4;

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
  const { final, found, matches } = message;
  if (final) keepMatches(STREAM, message);
  const [best] = matches;
  const unknown = `That tune is not known. ${best ? "These come nearest." : "Try a longer stretch."}`;
  setText(byId("verdict"), final ? (found ? `That sounds like ${best.title}.` : unknown) : "Listening…");
  list.classList.toggle("open", !final);
  list.replaceChildren(
    ...matches
      .filter(({ score }) => !found || score >= 0.01)
      .slice(0, SHOWN)
      .map((match) => entry(match, found && match === best)),
  );
}

/**
 * @param {Wire.Candidate} match
 * @param {boolean} isLikely
 */
function entry(match, isLikely) {
  const { title, file, number, score, start } = match;
  const place = start >= 1 ? `from ${Math.floor(start / 60)}:${String(Math.floor(start % 60)).padStart(2, "0")}` : "";
  const button = element(
    "button",
    { title: `${title}: ${file}${number === null ? "" : `, tune ${number}`}`, onclick: () => openTune(match) },
    element("b", {}, title),
    quiet(`${score < 0.01 ? "<1" : Math.round(100 * score)}% ${place}`),
  );
  button.style.setProperty("--score", String(score));
  return element("li", { className: isLikely ? "likely" : "" }, button);
}
