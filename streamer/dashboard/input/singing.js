// The Sing button, which sends the microphone's sound to the stream.

import { byId, setPressed } from "../core/dom.js";
import { complain, tell } from "../core/notices.js";
import { openMicrophone } from "./microphone.js";
import { encodeSamples } from "./samples.js";

const KEPT_SECONDS = 300; // without a connection; about 40 MB

const button = byId("sing");

export class Singing {
  #sources;
  /** @type {Awaited<ReturnType<typeof openMicrophone>> | null} */
  #microphone = null;
  #began = 0; // on the sender's clock
  #sampleCount = 0;
  #unsentSeconds = 0;

  /** @param {Pick<Parts, "link" | "sender" | "sound"> & {onStart: () => void}} sources */
  constructor(sources) {
    this.#sources = sources;
    button.onclick = () => (this.#microphone ? this.#stop() : this.#start());
  }

  async #start() {
    if (this.#sources.sound.offerModel()) return;
    button.disabled = true;
    try {
      this.#sampleCount = 0;
      this.#microphone = await openMicrophone({
        onBlock: (block) => this.#hear(block),
        onEnd: () => {
          this.#stop();
          complain("The microphone has stopped. It may have been unplugged.");
        },
      });
      this.#sources.onStart();
      tell(`Listening to ${this.#microphone.name || "the microphone"}. A pause ends the phrase.`);
    } catch (error) {
      complain(`The microphone cannot be used: ${error.message}.`);
    }
    button.disabled = false;
    if (document.activeElement === document.body) button.focus(); // disabling it took the focus away
    this.#show();
  }

  #stop() {
    this.#microphone?.close();
    this.#microphone = null;
    this.#sources.link.send({ type: "end" });
    this.#show();
  }

  /** @param {Float32Array} block */
  #hear(block) {
    if (!this.#microphone) return;
    if (this.#sources.sound.offerModel()) return this.#stop();
    const [{ link, sender, sound }, { rate }] = [this.#sources, this.#microphone];
    if (!this.#sampleCount) this.#began = sender.seconds(performance.now()) - block.length / rate;
    link.send({
      type: "audio",
      rate,
      time: this.#began + this.#sampleCount / rate,
      samples: encodeSamples(block),
      ...sound.kind,
    });
    this.#sampleCount += block.length;
    this.#unsentSeconds = link.connected ? 0 : this.#unsentSeconds + block.length / rate;
    if (this.#unsentSeconds < KEPT_SECONDS) return;
    this.#stop();
    complain("The microphone was turned off, as the daemon is not connected. What was sung is sent when it returns.");
  }

  #show() {
    setPressed(button, this.#microphone !== null);
  }
}
