// The state of the daemon's MIDI ports and microphone, and the browser's own ports through Web MIDI.

import { STREAM } from "../core/daemon.js";
import { byId, counted, element } from "../core/dom.js";

const KINDS = [0x80, 0x90, 0xb0]; // note off, note on and control change
const CONTROL_CHANGE = 0xb0;
const SUSTAIN = 64;
const ALL_NOTES_OFF = 123;

/** @param {string} text */
const line = (text, on = false) => element("li", { className: on ? "state on" : "state" }, text);

/** @param {Wire.Microphone} microphone */
function microphoneLine({ name, listening, problem, overflows }) {
  const lost = overflows ? ` Sound was lost ${counted(overflows, "time")}.` : "";
  const state = listening
    ? `${name}${STREAM === "default" ? "" : ", on the stream “default”"}.${lost}`
    : (problem ?? "starting…");
  return line(`Daemon's microphone: ${state}`, listening && STREAM === "default");
}

export class Inputs {
  #play;
  /** @type {MIDIAccess | null} */
  #access = null;
  /** @type {Wire.Port[]} */
  #daemonPorts = [];
  #channels = new Map(); // those that each browser port has used

  /** @param {PlayMidi} play */
  constructor(play) {
    this.#play = play;
    byId("use-midi").onclick = () => this.#requestAccess();
    // Unless it was allowed before, asking would greet every visitor with a prompt.
    navigator.permissions?.query({ name: "midi" }).then(
      ({ state }) => (state === "granted" ? this.#requestAccess() : undefined),
      () => {},
    );
  }

  /** @param {Wire.Inputs} inputs */
  showDaemon({ summary, ports, microphone }) {
    const heard = ports.filter((port) => port.listening);
    this.#daemonPorts = STREAM === "default" ? heard : [];
    const elsewhere = heard.length && STREAM !== "default" ? " They feed the stream “default”." : "";
    byId("daemon-inputs").replaceChildren(line(`Daemon: ${summary}${elsewhere}`, this.#daemonPorts.length > 0));
    if (microphone) byId("daemon-inputs").append(microphoneLine(microphone));
    if (this.#access) this.#listen();
  }

  async #requestAccess() {
    try {
      if (!isSecureContext) throw new Error("browsers allow it only on localhost or over HTTPS");
      if (!navigator.requestMIDIAccess) throw new Error("this browser does not have it");
      this.#access = await navigator.requestMIDIAccess();
    } catch (error) {
      byId("browser-inputs").replaceChildren(line(`No Web MIDI: ${error.message}`));
      return;
    }
    byId("use-midi").hidden = true;
    this.#access.onstatechange = ({ port }) => {
      if (port?.state === "disconnected") this.#letGo(port);
      this.#listen();
    };
    this.#listen();
  }

  #listen() {
    const ports = [...(this.#access?.inputs.values() ?? [])].filter((port) => port.state === "connected");
    const lines = ports.map((port) => {
      // Or each note would be written twice.
      const daemonHasIt = this.#daemonPorts.some(({ name }) => port.name && name.includes(port.name));
      port.onmidimessage = daemonHasIt ? null : (event) => this.#forward(port, event);
      return line(`Web MIDI: ${port.name}${daemonHasIt ? " (left to the daemon)" : ""}`, !daemonHasIt);
    });
    byId("browser-inputs").replaceChildren(...(lines.length ? lines : [line("Web MIDI: plug in a keyboard.")]));
  }

  /**
   * @param {MIDIPort} port
   * @param {MIDIMessageEvent} event
   */
  #forward(port, { data, timeStamp }) {
    if (!data || !KINDS.includes(data[0] & 0xf0)) return;
    this.#channels.set(port.id, (this.#channels.get(port.id) ?? new Set()).add(data[0] & 0x0f));
    this.#play([...data], timeStamp);
  }

  /**
   * An unplugged keyboard cannot lift its keys and pedal.
   * @param {MIDIPort} port
   */
  #letGo(port) {
    for (const channel of this.#channels.get(port.id) ?? []) {
      for (const control of [SUSTAIN, ALL_NOTES_OFF])
        this.#play([CONTROL_CHANGE | channel, control, 0], performance.now());
    }
    this.#channels.delete(port.id);
  }
}
