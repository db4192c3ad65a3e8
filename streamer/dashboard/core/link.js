// The stream's WebSocket, which reconnects by itself.

import { STREAM, get, openSocket } from "./daemon.js";

const FIRST_RETRY_MS = 250;
const LONGEST_RETRY_MS = 3000;

export class Link {
  connected = false;
  #socket;
  #unsent = [];
  #retryMs = FIRST_RETRY_MS;
  #onMessage;
  #onLoss;

  /** `onMessage` is also told if it is a connection's first. `onLoss` is given the daemon's reason, if it refuses the connection. */
  constructor({ onMessage, onLoss }) {
    this.#onMessage = onMessage;
    this.#onLoss = onLoss;
    this.#connect();
  }

  /** What is sent without a connection is kept for the next one. */
  send(message) {
    if (this.#socket.readyState === WebSocket.OPEN) this.#socket.send(JSON.stringify(message));
    else this.#unsent.push(message);
  }

  /** Blocks of float32, as one frame. Call only while connected. */
  sendSamples(blocks) {
    this.#socket.send(blocks.length === 1 ? blocks[0] : new Blob(blocks));
  }

  #connect() {
    this.#socket = openSocket(STREAM);
    this.#socket.onopen = () => this.#unsent.splice(0).forEach((message) => this.send(message));
    this.#socket.onmessage = ({ data }) => {
      const isFirst = !this.connected;
      this.connected = true;
      this.#retryMs = FIRST_RETRY_MS;
      this.#onMessage(JSON.parse(data), isFirst);
    };
    this.#socket.onclose = async () => {
      const neverOpened = !this.connected;
      this.connected = false;
      this.#onLoss(neverOpened ? await refusal() : null);
      setTimeout(() => this.#connect(), this.#retryMs);
      this.#retryMs = Math.min(2 * this.#retryMs, LONGEST_RETRY_MS);
    };
  }
}

/** Browsers hide why a handshake failed, but a plain request to the same address shows it. */
function refusal() {
  const UPGRADE_REQUIRED = 426;
  return get(`ws?${new URLSearchParams({ stream: STREAM })}`).then(
    () => null,
    ({ status, message }) => (status && status !== UPGRADE_REQUIRED ? message : null),
  );
}
