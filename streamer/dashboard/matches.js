// The library's tunes that are most like what is being sung.

import { STREAM } from "./daemon.js";
import { byId, element, setText } from "./dom.js";

const SHOWN = 4;
const LIKELY = 0.5;

const list = byId("match-list");

/** For the page that is about to open on `stream`. */
export const keepMatches = (stream, match) => sessionStorage.setItem(`match ${stream}`, JSON.stringify(match));

export function resetMatches(hasLibrary) {
  byId("matches").hidden = !hasLibrary;
  setText(byId("verdict"), "Sing or hum a tune, and its name appears here.");
  list.replaceChildren();
  const kept = sessionStorage.getItem(`match ${STREAM}`);
  sessionStorage.removeItem(`match ${STREAM}`);
  if (kept) showMatches(JSON.parse(kept));
}

export function showMatches({ final, matches }) {
  const [best] = matches;
  const named = best?.score >= LIKELY && `That sounds like ${best.title}.`;
  const verdict = final ? named || "No tune fits well. Try a longer stretch." : "Listening…";
  setText(byId("verdict"), best ? verdict : "The library has no tunes.");
  list.classList.toggle("open", !final);
  list.replaceChildren(...matches.slice(0, SHOWN).map(entry));
}

function entry({ title, file, number, score, start }) {
  const place = start >= 1 ? `from ${Math.floor(start / 60)}:${String(Math.floor(start % 60)).padStart(2, "0")}` : "";
  const item = element(
    "li",
    { title: `${title}: ${file}${number === null ? "" : `, tune ${number}`}`, className: score >= LIKELY ? "likely" : "" },
    element("b", {}, title),
    element("span", { className: "quiet" }, `${Math.round(100 * score)}% ${place}`),
  );
  item.style.setProperty("--score", score);
  return item;
}
