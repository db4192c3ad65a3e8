// The recent past of the stream, kept from its messages. It is bounded, so an hour costs what a minute does.

const KEPT_NOTES = 1000;

export class Take {
  /** By id, oldest first. A provisional note has no `phrase`, and a held one no `offset`. */
  notes = new Map();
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

  apply(message) {
    switch (message.type) {
      case "hello":
        this.notes.clear();
        this.beats = [];
        this.count = 0;
        message.finals.forEach((final) => this.apply(final));
        message.provisional.forEach((note) => this.#add(note));
        message.releases.forEach((release) => this.apply(release));
        break;
      case "note":
        this.#add(message);
        break;
      case "release":
        this.#update(message);
        break;
      case "revise":
        message.notes.forEach((note) => this.#update(note));
        break;
      case "withdraw":
        message.notes.forEach((id) => this.notes.delete(id));
        this.count = Math.min(this.count, ...message.notes);
        break;
      case "final":
        message.notes.forEach((note) => (note.id < this.count ? this.#update(note) : this.#add(note)));
        this.replaceBeats(message);
        break;
    }
  }

  /** Take the beats of a phrase or a page, in place of those that were under its notes. */
  replaceBeats({ notes, beats }) {
    if (!notes.length || !this.notes.has(notes.at(-1).id)) return;
    const MARGIN = 0.05; // a beat is at the middle of its chord
    const from = Math.min(notes[0].onset, beats[0]?.time ?? Infinity) - MARGIN;
    const to = notes.at(-1).onset + MARGIN;
    const oldest = this.notes.values().next().value.onset - MARGIN;
    const others = this.beats.filter(({ time }) => time < from || time > to);
    this.beats = [...others, ...beats].filter(({ time }) => time >= oldest);
  }

  #add(note) {
    this.notes.set(note.id, note);
    this.count = note.id + 1;
    this.#clockLead = note.onset - performance.now() / 1000;
    if (this.notes.size > KEPT_NOTES) this.notes.delete(this.notes.keys().next().value);
  }

  #update(fields) {
    if (this.notes.has(fields.id)) Object.assign(this.notes.get(fields.id), fields);
  }
}
