// The level of whichever microphone feeds the stream. It is shown only while sound arrives.

import { byId } from "../core/dom.js";

const LINGER_MS = 1000;
let hiding = 0;

/** @param {Wire.Level} level */
export function showLevel({ db }) {
  byId("level").value = db;
  byId("meter").hidden = false;
  clearTimeout(hiding);
  hiding = setTimeout(() => (byId("meter").hidden = true), LINGER_MS);
}
