// A tune of the library, to be seen and heard.

import { STREAM, getJson } from "../core/daemon.js";
import { byId } from "../core/dom.js";
import { complain } from "../core/notices.js";
import { audioContext, strike } from "../core/synth.js";
import { asPerformed } from "../score/timetable.js";

const WIDTH = 700;
const LEAD_IN_SECONDS = 0.15;

export function openTune({ title, file, number }) {
  const query = new URLSearchParams({ file, number: number ?? "", stream: STREAM });
  const dialog = byId("tune-dialog");
  let dampers = [];
  const stop = () => dampers.splice(0).forEach((damp) => damp());
  byId("tune-title").textContent = title;
  byId("tune-score").src = `library/tune.svg?${query}&width=${WIDTH}`;
  byId("hear-tune").onclick = async () => {
    const audio = audioContext();
    try {
      const { notes } = await getJson(`library/tune.json?${query}`);
      stop();
      const zero = audio.currentTime + LEAD_IN_SECONDS;
      dampers = (dialog.open ? asPerformed(notes) : []).map(({ note, start, end }) => {
        const damp = strike(note.pitch, note.velocity, zero + start);
        damp(zero + end);
        return damp;
      });
    } catch (error) {
      dialog.close();
      complain(`The tune cannot be played: ${error.message}.`);
    }
  };
  dialog.onclose = stop;
  dialog.showModal();
}
