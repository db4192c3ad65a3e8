// Sounds the stream's notes as they arrive, for inputs that make no sound of their own.

import { byId } from "../core/dom.js";
import { audioContext, strike } from "../core/synth.js";

const MOST_VOICES = 32;
const choice = byId("monitor");
const dampers = new Map();

choice.addEventListener("change", audioContext);

export const isMonitoring = () => choice.checked;

export function monitor({ type, id, pitch, sung_pitch: sung, velocity }) {
  // The microphone would hear a sung note again.
  if (type === "note" && sung === undefined && isMonitoring()) {
    if (dampers.size === MOST_VOICES) damp(dampers.keys().next().value);
    dampers.set(id, strike(pitch, velocity));
  } else if (type === "release") damp(id);
}

function damp(id) {
  dampers.get(id)?.();
  dampers.delete(id);
}
