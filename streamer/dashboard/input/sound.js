// What the microphone and opened recordings are taken to hold, and the model that a piano needs.

import { byId, element } from "../core/dom.js";
import { complain, tell } from "../core/notices.js";

const CREDIT = "It is Transkun, by Yujia Yan and Zhiyao Duan: 51 MB, trained on non-commercial data.";

const [claps, sound] = [byId("claps"), byId("sound")];

export class Sound {
  #link;
  #hasModel = true;

  /** @param {Parts["link"]} link */
  constructor(link) {
    this.#link = link;
    claps.onchange = () => this.#show();
    sound.onchange = () => {
      sound.blur(); // or the letters would not play
      this.#show();
      this.offerModel();
    };
    this.#show();
  }

  /** As fields of `audio` and `file`. */
  get kind() {
    const named = /** @type {"auto" | "voice" | "piano"} */ (sound.value);
    return claps.checked ? { percussive: true } : { sound: named };
  }

  /** If a piano is named and the daemon lacks its model, says how to get it. Returns whether it did. */
  offerModel() {
    const lacksModel = this.kind.sound === "piano" && !this.#hasModel;
    if (lacksModel) this.#complain("To hear a piano, the daemon needs a model that it does not have yet.");
    return lacksModel;
  }

  /** @param {Wire.Caution[]} warnings */
  warn(warnings) {
    const text = `Take care: ${warnings.map(({ message }) => message).join("; ")}.`;
    if (warnings.some(({ code }) => code === "piano_model")) this.#complain(text);
    else if (warnings.length) complain(text);
  }

  /** @param {Wire.ServerMessage} message */
  hear(message) {
    if (message.type === "warning") this.warn([message]);
    else if (message.type === "hello") this.#hasModel = message.piano_model !== false;
    else if (message.type === "fetched") {
      this.#hasModel = true;
      tell("The piano model is ready. Play, or open the recording again.");
    }
  }

  /** @param {string} text */
  #complain(text) {
    const onclick = () => {
      this.#link.send({ type: "fetch_model", name: "piano" });
      tell("Getting the piano model. This can take a few minutes.", { lasting: true });
    };
    complain(`${text} ${CREDIT}`, element("button", { className: "primary", onclick }, "Get the piano model"));
  }

  #show() {
    sound.disabled = claps.checked;
    byId("sing").textContent = claps.checked ? "Clap" : sound.value === "piano" ? "Listen" : "Sing";
  }
}
