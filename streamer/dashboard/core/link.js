// The stream's WebSocket. It notices a dead network, reconnects, and sends again whatever the daemon lacks.

const FIRST_RETRY_MS = 250;
const LONGEST_RETRY_MS = 3000;
const PING_MS = 1000;
const LEAST_PATIENCE = 3; // pings
const MOST_PATIENCE = 24;
const ABANDONED = 4000; // a plain close would tell the daemon that the player has left
const ABOUT_A_TAKE = ["correct", "describe", "undo", "redo"];

/**
 * @typedef {object} Ends
 * @property {() => WebSocket} open
 * @property {Pick<Parts["sender"], "outbox" | "take">} sender
 * @property {(message: Wire.ServerMessage, isFirst: boolean) => void} onMessage `isFirst` marks a connection's first `hello`
 * @property {(wasSilent: boolean) => void} onLoss `wasSilent` says that the daemon never answered on this socket
 */

export class Link {
  connected = false;
  #ends;
  /** @type {WebSocket | undefined} */
  #socket;
  #retryMs = FIRST_RETRY_MS;
  #heartbeat = 0;
  #unanswered = 0; // counted in pings, since a busy or hidden tab runs its timers late
  #patience = LEAST_PATIENCE;
  #wasSilent = true;

  /** @param {Ends} ends */
  constructor(ends) {
    this.#ends = ends;
    this.#connect();
  }

  /**
   * Sends it now, or when there is a connection again. Returns its number.
   * @param {Wire.ClientMessage} message
   */
  send(message) {
    const { seq, text } = this.#ends.sender.outbox.add(message);
    if (this.connected) this.#socket?.send(text);
    return seq;
  }

  #connect() {
    const socket = this.#ends.open();
    [this.#socket, this.#unanswered, this.#wasSilent] = [socket, 0, true];
    socket.onmessage = ({ data }) => this.#receive(JSON.parse(data));
    socket.onclose = () => this.#lose();
    this.#heartbeat = setInterval(() => {
      if (this.#unanswered++ >= this.#patience) {
        // On a slow network a long `hello` might otherwise never get through.
        if (!this.connected && socket.readyState === socket.OPEN)
          this.#patience = Math.min(2 * this.#patience, MOST_PATIENCE);
        socket.onmessage = socket.onclose = null;
        socket.close(ABANDONED);
        this.#lose();
      } else if (socket.readyState === socket.OPEN) socket.send(JSON.stringify({ type: "ping" }));
    }, PING_MS);
  }

  #lose() {
    clearInterval(this.#heartbeat);
    this.connected = false;
    this.#ends.onLoss(this.#wasSilent);
    setTimeout(() => this.#connect(), this.#retryMs);
    this.#retryMs = Math.min(2 * this.#retryMs, LONGEST_RETRY_MS);
  }

  /** @param {Wire.ServerMessage} message */
  #receive(message) {
    const { sender, onMessage } = this.#ends;
    [this.#unanswered, this.#wasSilent] = [0, false];
    if (message.type === "pong") return;
    if (message.type === "ack") return sender.outbox.acknowledge(message.seq);
    if (message.type !== "hello") return onMessage(message, false);
    const isFirst = !this.connected;
    const refused = isFirst ? this.#resume(message) : [];
    onMessage(message, isFirst);
    sender.take = message.take;
    for (const { seq } of refused) onMessage({ type: "error", seq, message: "the stream has another take now" }, false);
  }

  /**
   * Returns the corrections that were dropped, because their ids would name another take's notes.
   * @param {Wire.Hello} hello
   */
  #resume({ acked = 0, received = acked, take }) {
    const { outbox, take: known } = this.#ends.sender;
    outbox.acknowledge(acked);
    const changed = known !== null && known !== take;
    const refused = outbox.drop(({ seq, type }) => changed && seq > received && ABOUT_A_TAKE.includes(type));
    for (const { text } of outbox.after(received)) this.#socket?.send(text);
    [this.connected, this.#retryMs, this.#patience] = [true, FIRST_RETRY_MS, LEAST_PATIENCE];
    return refused;
  }
}
