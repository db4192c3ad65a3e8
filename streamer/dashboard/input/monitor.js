// Sounds the stream's notes as they arrive, for inputs that make no sound of their own.

import { byId } from "../core/dom.js";
import { audioContext, strike } from "../core/synth.js";

const MOST_VOICES = 32;
const choice = byId("monitor");
const dampers = new Map();

choice.addEventListener("change", audioContext);

export const isMonitoring = () => choice.checked;

/** @param {Wire.ServerMessage} message */
export function monitor(message) {
  // The microphone would hear a sung note again.
  if (message.type === "note" && message.sung_pitch === undefined && isMonitoring()) {
    if (dampers.size === MOST_VOICES) damp([...dampers.keys()][0]);
    dampers.set(message.id, strike(message.pitch, message.velocity));
  } else if (message.type === "release") damp(message.id);
}

/** @param {number} id */
function damp(id) {
  dampers.get(id)?.();
  dampers.delete(id);
}
