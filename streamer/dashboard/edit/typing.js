// Typing chord symbols and lyrics, from the chosen note on.

import { byId, setText } from "../core/dom.js";
import { toNumber } from "../core/theory.js";
import { turnOn } from "../score/view.js";

const KINDS = {
  chord: { mark: "chords", label: "Chord symbol", hint: "Such as C, F#m7 or G7/B. Space goes on, Enter ends.", word: /^(\S*)\s/ },
  lyric: { mark: "lyrics", label: "Syllable", hint: "Space or hyphen goes on to the next note, Enter ends.", word: /^([^\s-]*-|[^\s-]*(?=\s))\s?/ },
};

const [form, field] = ["typing", "typed"].map(byId);

export class Typing {
  #sources;
  #kind;
  #queue = Promise.resolve(); // a turn of the page takes time, and the typist does not wait

  constructor(sources) {
    this.#sources = sources;
    byId("type-chord").onclick = () => this.open("chord");
    byId("type-lyrics").onclick = () => this.open("lyric");
    field.oninput = (event) => event.isComposing || this.#takeWords();
    field.addEventListener("keydown", ({ key }) => key === "Escape" && this.#close());
    form.onsubmit = (event) => {
      event.preventDefault();
      const text = field.value.trim();
      const cleared = !text && field.dataset.shown;
      if (text || cleared) this.#then((kind) => this.#write(kind, text));
      this.#close();
    };
  }

  open(kind) {
    const { cursor, pager } = this.#sources;
    const { mark, label, hint } = KINDS[(this.#kind = kind)];
    if (kind === "lyric" && !pager.page.melody.includes(cursor.id)) {
      const at = toNumber(cursor.note.quarter);
      const sung = cursor.written.find(({ id, quarter }) => toNumber(quarter) === at && pager.page.melody.includes(id));
      cursor.choose(sung?.id ?? cursor.id);
    }
    turnOn(mark);
    setText(byId("typed-label"), label);
    setText(byId("typed-hint"), hint);
    form.hidden = false;
    field.value = "";
    this.show();
    field.focus();
  }

  /** Offer what the chosen note has, selected, so that typing replaces it. */
  show() {
    const { note } = this.#sources.cursor;
    if (!note) form.hidden = true;
    if (form.hidden || (field.value && field.value !== field.dataset.shown)) return;
    field.value = field.dataset.shown = this.#textAt(this.#kind, note);
    field.select();
  }

  #textAt(kind, note) {
    if (kind === "lyric") return note.lyric ?? "";
    return this.#sources.pager.page.chords.find(({ quarter }) => quarter === note.quarter)?.symbol ?? "";
  }

  /** Pasted text may hold many. An empty one passes over its note. */
  #takeWords() {
    if (field.value) field.dataset.shown = "";
    for (let found; (found = KINDS[this.#kind].word.exec(field.value)); ) {
      const text = found[1];
      field.value = field.value.slice(found[0].length);
      this.#then(async (kind) => {
        if (text && text !== "-") this.#write(kind, text);
        await this.#goOn(kind);
      });
    }
  }

  #then(action) {
    const kind = this.#kind;
    this.#queue = this.#queue.then(() => action(kind));
  }

  #write(kind, text) {
    const { cursor, corrections } = this.#sources;
    if (cursor.note) corrections.send({ type: "correct", note: cursor.id, [kind]: text }, text ? "Written." : "Removed.");
  }

  async #goOn(kind) {
    const { cursor, pager } = this.#sources;
    const from = toNumber(cursor.note?.quarter ?? "0");
    const fits = ({ id, quarter }) => toNumber(quarter) > from && (kind === "chord" || pager.page.melody.includes(id));
    if (!(await cursor.seek((notes) => notes.find(fits)))) cursor.choose(null);
  }

  #close() {
    form.hidden = true;
    byId("score").focus();
  }
}
