// The recent past of the stream, kept from its messages. It is bounded, so an hour costs what a minute does.

const KEPT_NOTES = 1000;

export class Take {
  /**
   * By id, oldest first. A provisional note has no `phrase`, and a held one no `offset`.
   * @type {Map<number, HeardNote>}
   */
  notes = new Map();
  /** @type {Wire.Beat[]} */
  beats = [];
  count = 0;
  #clockLead = 0;

  get latest() {
    return this.notes.get(this.count - 1);
  }

  get phraseIsOpen() {
    return this.latest !== undefined && this.latest.phrase === undefined;
  }

  /** The time on the stream's clock. It stands still between phrases. */
  get now() {
    if (this.phraseIsOpen) return performance.now() / 1000 + this.#clockLead;
    return this.latest?.offset ?? 0;
  }

  /** @param {Wire.ServerMessage} message */
  apply(message) {
    switch (message.type) {
      case "hello":
        this.notes.clear();
        this.beats = [];
        this.count = 0;
        for (const final of message.finals) this.apply(final);
        for (const note of message.provisional) this.#add(note);
        for (const release of message.releases) this.#update(release);
        break;
      case "note":
        this.#add(message);
        break;
      case "release":
        this.#update(message);
        break;
      case "revise":
        for (const note of message.notes) this.#update(note);
        break;
      case "withdraw":
        for (const id of message.notes) this.notes.delete(id);
        this.count = Math.min(this.count, ...message.notes);
        break;
      case "final":
        for (const note of message.notes) {
          if (note.id < this.count) this.#update(note);
          else this.#add(note);
        }
        this.replaceBeats(message);
        break;
    }
  }

  /**
   * Take the beats of a phrase or a page, in place of those that were under its notes.
   * @param {{notes: Wire.Note[], beats: Wire.Beat[]}} phrase
   */
  replaceBeats({ notes, beats }) {
    const last = notes.at(-1);
    if (!last || !this.notes.has(last.id)) return;
    const MARGIN = 0.05; // a beat is at the middle of its chord
    const from = Math.min(notes[0].onset, beats[0]?.time ?? Infinity) - MARGIN;
    const to = last.onset + MARGIN;
    const [oldest] = this.notes.values();
    const others = this.beats.filter(({ time }) => time < from || time > to);
    this.beats = [...others, ...beats].filter(({ time }) => time >= oldest.onset - MARGIN);
  }

  /** @param {HeardNote} note */
  #add(note) {
    this.notes.set(note.id, note);
    this.count = note.id + 1;
    this.#clockLead = note.onset - performance.now() / 1000;
    const [oldest] = this.notes.keys();
    if (this.notes.size > KEPT_NOTES) this.notes.delete(oldest);
  }

  /** @param {{id: number}} fields */
  #update(fields) {
    Object.assign(this.notes.get(fields.id) ?? {}, fields);
  }
}
