// A typist who does not look up types on after the field has gone. Those keys must do nothing.

const PAUSE_MS = 1500;
const TYPED = ["Backspace", "Delete", "Enter", "Dead"];

export class RunOn {
  #until = -Infinity;

  /** @param {number} time when the field closed, in milliseconds */
  begin(time) {
    this.#until = time + PAUSE_MS;
  }

  end() {
    this.#until = -Infinity;
  }

  /**
   * Whether this key is more of the same typing. It is, until the typist pauses or presses Escape.
   * @param {Pick<KeyboardEvent, "key" | "timeStamp" | "ctrlKey" | "metaKey">} event
   */
  swallows({ key, timeStamp, ctrlKey, metaKey }) {
    if (key === "Escape") this.end();
    if (timeStamp > this.#until || ctrlKey || metaKey || (key.length > 1 && !TYPED.includes(key))) return false;
    this.begin(timeStamp);
    return true;
  }
}
