// Cutting typed or pasted text into chord symbols or syllables. An empty word passes over its note.

/** @typedef {"chord" | "lyric"} WordKind */

const FINISHED = { chord: /^(\S*)\s/, lyric: /^([^\s-]*-|[^\s-]*(?=\s))\s?/ };
const PASSES = /^[_*]$/;

/**
 * The words that the typist has finished with a space or a hyphen, and the rest.
 * @param {WordKind} kind
 * @param {string} text
 */
export function typedWords(kind, text) {
  const words = [];
  let rest = text;
  for (let found = FINISHED[kind].exec(rest); found; found = FINISHED[kind].exec(rest)) {
    words.push(found[1] === "-" || PASSES.test(found[1]) ? "" : found[1]);
    rest = rest.slice(found[0].length);
  }
  return { words, rest };
}

/**
 * All the words of pasted text. Its spacing says nothing, so only `_` or `*` passes over a note.
 * @param {WordKind} kind
 * @param {string} text
 */
export function pastedWords(kind, text) {
  const spaced = kind === "lyric" ? text.replace(/\s*[-‐‑][-‐‑\s]*/g, "- ") : text.replaceAll("|", " ");
  const words = spaced.split(/\s+/).filter((word) => word && word !== "-");
  return words.map((word) => (PASSES.test(word) ? "" : word));
}
