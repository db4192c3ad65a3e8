// The protocol's quantities in a musician's terms.

export const METRES = "2/4 3/4 4/4 5/4 6/4 2/2 3/2 4/2 7/4 3/8 5/8 6/8 7/8 9/8 12/8".split(" ");
export const MAJOR_KEYS = "Cb Gb Db Ab Eb Bb F C G D A E B F# C#".split(" ");
export const MINOR_KEYS = "Abm Ebm Bbm Fm Cm Gm Dm Am Em Bm F#m C#m G#m D#m A#m".split(" ");
/** In quarters. */
export const VALUES = { whole: 4, half: 2, quarter: 1, eighth: 0.5, sixteenth: 0.25 };
/** The values that a reading can be held to. */
export const SHORTEST = { sixteenth: "1/4", "triplet eighth": "1/3", eighth: "1/2", quarter: "1", half: "2" };
const PITCH_CLASSES = ["C", "C#", "D", "Eb", "E", "F", "F#", "G", "Ab", "A", "Bb", "B"];
/** @type {Record<string, string>} */
const FRACTION_SIGNS = { "1/2": "½", "1/3": "⅓", "2/3": "⅔", "1/4": "¼", "3/4": "¾", "1/6": "⅙", "5/6": "⅚" };
// Every position and every beat is a whole number of these.
const PARTS_OF_QUARTER = 240;

/** @type {(a: number, b: number) => number} */
const gcd = (a, b) => (b ? gcd(b, a % b) : a);
/** @type {(top: number, bottom: number) => string} */
const lowestTerms = (top, bottom) => `${top / gcd(top, bottom)}/${bottom / gcd(top, bottom)}`.replace(/\/1$/, "");

/**
 * "7/2" is 3.5.
 * @param {string} fraction
 */
export function toNumber(fraction) {
  const [top, bottom = 1] = fraction.split("/");
  return Number(top) / Number(bottom);
}

/**
 * Quarters as a whole number, which can be added and compared exactly.
 * @param {string} fraction
 */
export const inParts = (fraction) => Math.round(toNumber(fraction) * PARTS_OF_QUARTER);

/** @param {number} quarters */
export const asFraction = (quarters) =>
  (quarters < 0 ? "-" : "") + lowestTerms(Math.round(Math.abs(quarters) * PARTS_OF_QUARTER), PARTS_OF_QUARTER);

/**
 * The felt beats in a bar, and each one's length in quarters: 6/8 has two of 1.5.
 * @param {string} metre
 */
export function beatsOf(metre) {
  const [top, bottom] = metre.split("/").map(Number);
  const compound = top % 3 === 0 && top > 3;
  return { count: compound ? top / 3 : top, length: (compound ? 12 : 4) / bottom, compound };
}

/**
 * The beat that a `bar_position` falls on, counted from 1: "2½".
 * @param {string} barPosition
 * @param {string} metre
 */
export function beatName(barPosition, metre) {
  const parts = inParts(barPosition);
  const beat = beatsOf(metre).length * PARTS_OF_QUARTER;
  const whole = String(1 + Math.floor(parts / beat));
  if (parts % beat === 0) return whole;
  const rest = lowestTerms(parts % beat, beat);
  return whole + (FRACTION_SIGNS[rest] ?? ` ${rest}`);
}

/**
 * The `bar_position` of a beat such as "2", "2.5", "2½" or "2 1/3". Throws if the bar has no such beat.
 * @param {string} text
 * @param {string} metre
 */
export function barPosition(text, metre) {
  const plain = Object.entries(FRACTION_SIGNS).reduce((done, [slash, sign]) => done.replace(sign, ` ${slash}`), text);
  const [, whole, part = "0"] = plain.match(/^(\d+(?:\.\d+)?)(?:\s+(\d+\/[1-9]\d*))?$/) ?? [];
  const { count, length } = beatsOf(metre);
  const beats = Number(whole) + toNumber(part) - 1;
  if (!(beats >= 0 && beats < count)) throw new Error(`a bar of ${metre} has no beat “${text}”`);
  return asFraction(beats * length);
}

/** @param {string} name */
const withSigns = (name) => name[0] + name.slice(1).replaceAll("#", "♯").replaceAll("b", "♭");

/** @param {number} pitch */
export function pitchName(pitch, spelling = PITCH_CLASSES[pitch % 12]) {
  const alteration = (spelling.length - 1) * (spelling[1] === "#" ? 1 : -1);
  return withSigns(spelling) + (Math.floor((pitch - alteration) / 12) - 1);
}

const LETTERS = "FCGDAEB"; // by fifths

/** @type {(letter: string, alteration: number) => string} */
const spelt = (letter, alteration) => letter + (alteration > 0 ? "#" : "b").repeat(Math.abs(alteration));
/** @param {string} letter */
const naturalOf = (letter) => PITCH_CLASSES.indexOf(letter);

/**
 * The names of a pitch, the plainest first.
 * @param {number} pitch
 */
export function spellingsOf(pitch) {
  const alterations = [...LETTERS].map((letter) => ({ letter, by: ((pitch - naturalOf(letter) + 18) % 12) - 6 }));
  const near = alterations.filter(({ by }) => Math.abs(by) <= (isBlackKey(pitch) ? 1 : 2));
  return near.sort((a, b) => Math.abs(a.by) - Math.abs(b.by)).map(({ letter, by }) => spelt(letter, by));
}

/**
 * The note of this letter under the key's signature that is nearest to the pitch `near`.
 * @param {string} letter
 * @param {string} key
 * @param {number} near
 */
export function nearestOnLetter(letter, key, near) {
  const fifths = Math.max(MAJOR_KEYS.indexOf(key), MINOR_KEYS.indexOf(key)) - 7;
  const alteration = Math.floor((fifths - LETTERS.indexOf(letter) + 6) / 7);
  const lowest = naturalOf(letter) + alteration;
  return { pitch: lowest + 12 * Math.round((near - lowest) / 12), spelling: spelt(letter, alteration) };
}

/** @param {number} pitch */
export const isBlackKey = (pitch) => PITCH_CLASSES[pitch % 12].length > 1;

/** @param {string} key */
export const keyName = (key) =>
  key.endsWith("m") ? `${withSigns(key.slice(0, -1))} minor` : `${withSigns(key)} major`;

/** @param {{bpm: number, metre: string}} reading */
export function tempoMark({ bpm, metre }) {
  const unit = { 0.5: "♪", 0.75: "♪.", 1: "♩", 1.5: "♩.", 2: "𝅗𝅥", 3: "𝅗𝅥." }[beatsOf(metre).length];
  return unit ? `${unit} = ${Math.round(bpm)}` : `${Math.round(bpm)} bpm`;
}

/** @param {Wire.Note} note */
export const barLine = (note) => inParts(note.quarter) - inParts(note.bar_position);

/** @param {string} metre */
export const barLength = (metre) => 4 * toNumber(metre);

/** @param {string} duration */
export const isDotted = (duration) => duration !== "0" && parseInt(duration, 10) % 3 === 0;
