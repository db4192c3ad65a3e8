// A tune of the library, to be seen and heard.

import { getJson, STREAM } from "../core/daemon.js";
import { showDialog } from "../core/dialogs.js";
import { byId } from "../core/dom.js";
import { complain } from "../core/notices.js";
import { Player } from "../core/player.js";
import { audioContext } from "../core/synth.js";
import { asPerformed } from "../core/timetable.js";

const WIDTH = 700;

/** @param {Wire.Candidate} match */
export function openTune({ title, file, number }) {
  const query = new URLSearchParams({ file: file ?? "", number: String(number ?? ""), stream: STREAM });
  const dialog = byId("tune-dialog");
  /** @type {Player | undefined} */
  let player;
  byId("tune-title").textContent = title;
  byId("tune-score").src = `library/tune.svg?${query}&width=${WIDTH}`;
  byId("hear-tune").onclick = async () => {
    audioContext(); // before any wait, while the click still counts
    try {
      const { notes } = await getJson(`library/tune.json?${query}`);
      player?.stop();
      if (dialog.open) player = new Player(asPerformed(notes), {});
    } catch (error) {
      complain(`The tune cannot be played: ${error.message}.`);
    }
  };
  dialog.onclose = () => player?.stop();
  showDialog("tune-dialog");
}
