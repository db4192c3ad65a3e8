// The Sing button, which sends the microphone's sound to the stream.

import { byId } from "../core/dom.js";
import { openMicrophone } from "./microphone.js";
import { complain, tell } from "../core/notices.js";

const KEPT_BLOCKS = 3000; // about a minute, without a connection
const BLOCKS_A_MESSAGE = 50;

const button = byId("sing");
const claps = byId("claps");

export class Singing {
  #link;
  #onStart;
  #microphone = null;
  #format;
  #announced = false;
  #unsent = [];

  constructor(link, onStart) {
    this.#link = link;
    this.#onStart = onStart;
    button.onclick = () => (this.#microphone ? this.#stop() : this.#start());
    claps.onchange = () => {
      if (this.#microphone) this.#begin();
      this.#show();
    };
    this.#show();
  }

  /** After a `hello`, the daemon must be told again what the samples are. */
  greeted() {
    this.#announced = false;
    this.#flush();
  }

  async #start() {
    button.disabled = true;
    try {
      this.#microphone = await openMicrophone({
        onBlock: (block) => this.#hear(block),
        onEnd: () => {
          this.#stop();
          complain("The microphone has stopped. It may have been unplugged.");
        },
      });
      this.#begin();
      this.#onStart();
      tell(`Listening to ${this.#microphone.name || "the microphone"}. A pause ends the phrase.`);
    } catch (error) {
      complain(`The microphone cannot be used: ${error.message}.`);
    }
    button.disabled = false;
    if (document.activeElement === document.body) button.focus(); // disabling it took the focus away
    this.#show();
  }

  #begin() {
    this.#format = { type: "audio", rate: this.#microphone.rate, percussive: claps.checked };
    this.#announced = false;
  }

  #stop() {
    this.#microphone?.close();
    this.#microphone = null;
    if (this.#link.connected) this.#link.send({ type: "end" });
    this.#show();
  }

  #hear(block) {
    this.#unsent.push(block);
    this.#flush();
    if (this.#unsent.length < KEPT_BLOCKS) return;
    this.#stop();
    complain("The microphone was turned off, as the daemon is not connected. What was sung is sent when it returns.");
  }

  #flush() {
    if (!this.#link.connected || !this.#unsent.length) return;
    if (!this.#announced) this.#link.send(this.#format);
    this.#announced = true;
    while (this.#unsent.length) this.#link.sendSamples(this.#unsent.splice(0, BLOCKS_A_MESSAGE));
    if (!this.#microphone) this.#link.send({ type: "end" });
  }

  #show() {
    button.textContent = claps.checked ? "Clap" : "Sing";
    button.setAttribute("aria-pressed", this.#microphone !== null);
  }
}
