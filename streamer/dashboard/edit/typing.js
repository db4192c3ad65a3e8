// The field for chord symbols and lyrics. Only its user closes it, so that nothing typed goes anywhere else.

import { asSentence, byId, openDialog, setText } from "../core/dom.js";
import { ignoreRunOn } from "../core/keys.js";
import { complain } from "../core/notices.js";
import { turnOn } from "../score/view.js";
import { Places } from "./places.js";
import { pastedWords, typedWords } from "./words.js";

/** @import {WordKind} from "./words.js" */

const KINDS = /** @type {const} */ ({
  chord: { mark: "chords", label: "Chord symbol", hint: "Such as C, F#m7 or G7/B. Space goes on, Enter ends." },
  lyric: { mark: "lyrics", label: "Syllable", hint: "Space or hyphen goes on, Esc ends. A verse can be pasted." },
});

const [form, field, verse, hint] = [byId("typing"), byId("typed"), byId("verse"), byId("typed-hint")];

/**
 * @typedef {object} Step
 * @property {string[]} words what it writes, which goes back into the field if it is refused
 * @property {() => Promise<string | null | void> | void} run resolves to the reason if it is refused
 */

export class Typing {
  #sources;
  /** @type {WordKind} */
  #kind = "lyric";
  /** @type {Places | undefined} */
  #places;
  /** @type {Step[]} the daemon and a turn of the page take time, and the typist does not wait */
  #steps = [];
  /** @type {string[]} */
  #leftOver = [];
  #offered = ""; // the note's own text, while the typist has not replaced it

  /** @param {Pick<Parts, "cursor" | "pager" | "corrections">} sources */
  constructor(sources) {
    this.#sources = sources;
    byId("type-chord").onclick = () => this.open("chord");
    byId("type-lyrics").onclick = () => this.open("lyric");
    byId("typing-done").onclick = () => this.#finish();
    field.addEventListener("input", (event) => this.#hearInput(/** @type {InputEvent} */ (event)));
    field.addEventListener("compositionend", () => this.#takeTyped());
    field.onpaste = (event) => {
      event.preventDefault();
      const { value, selectionStart: start, selectionEnd: end } = field;
      this.#takePasted(value.slice(0, start ?? 0) + event.clipboardData?.getData("text") + value.slice(end ?? 0));
    };
    form.onsubmit = (event) => {
      event.preventDefault();
      // A typist ends each line of a verse with Enter.
      if (this.#kind === "chord") this.#finish();
      else if (this.#takeRest()) this.#then([], () => this.#places?.goOn());
    };
    verse.onchange = () => {
      field.focus();
      this.#offer();
    };
    addEventListener("keydown", (event) => this.#claim(event), { capture: true });
  }

  get isOpen() {
    return !form.hidden;
  }

  /** @param {WordKind} kind */
  open(kind) {
    const { note } = this.#sources.cursor;
    if (!note) return;
    turnOn(KINDS[kind].mark);
    setText(byId("typed-label"), KINDS[kind].label);
    byId("verse-label").hidden = kind !== "lyric";
    form.hidden = false;
    field.value = this.#offered = "";
    field.focus();
    this.#then([], () => {
      this.#kind = kind;
      this.#startAt(note.id);
    });
  }

  /**
   * What is in the field stays with its note, and typing goes on at another.
   * @param {number} id
   */
  moveTo(id) {
    this.#takeRest();
    this.#then([], () => this.#startAt(id));
    field.focus();
  }

  /** Its notes are gone, as the stream has another take. */
  abandon() {
    this.#steps.splice(1);
    this.#places = undefined;
    if (this.isOpen) this.#close(true);
  }

  /**
   * Wherever the focus has strayed, typing goes to the field.
   * @param {KeyboardEvent} event
   */
  #claim(event) {
    const { key, target, ctrlKey, metaKey, shiftKey, isComposing } = event;
    if (!this.isOpen || openDialog() || isComposing) return;
    if (key === "Escape") {
      event.stopImmediatePropagation();
      this.#takeRest();
      this.#close(false);
    } else if ((ctrlKey || metaKey) && key.toLowerCase() === "z" && field.value === this.#offered) {
      event.preventDefault();
      this.#sources.corrections[shiftKey ? "redo" : "undo"]();
    } else if (key.length === 1 && target !== field && !(target instanceof Element && target.closest("input, #typing")))
      field.focus();
  }

  /** @param {InputEvent} event */
  #hearInput({ isComposing, inputType, data }) {
    if (isComposing) return;
    const cameWhole = inputType === "insertFromDrop" || (data ?? "").length > 1; // dropped or dictated
    if (cameWhole && pastedWords(this.#kind, field.value).length > 1) this.#takePasted(field.value);
    else this.#takeTyped();
  }

  #takeTyped() {
    if (field.value) this.#offered = "";
    const { words, rest } = typedWords(this.#kind, field.value);
    if (words.length) field.value = rest;
    for (const word of words) this.#then([word], () => this.#writeAndGoOn(word));
  }

  /** @param {string} text */
  #takePasted(text) {
    const words = pastedWords(this.#kind, text);
    field.value = this.#offered = "";
    if (words.length === 1) field.value = words[0];
    else if (this.#kind === "lyric") this.#then(words, () => this.#writeVerse(words));
    else for (const word of words) this.#then([word], () => this.#writeAndGoOn(word));
  }

  /** Writes what is in the field, if that is a change. Returns whether it was. */
  #takeRest() {
    const text = field.value.trim();
    if (text === this.#offered) return false;
    field.value = this.#offered = "";
    this.#then([text], () => this.#write(text));
    return true;
  }

  #finish() {
    this.#takeRest();
    this.#then([], async () => {
      if (this.#steps.length > 1 || field.value !== this.#offered)
        await this.#places?.goOn(); // more has been typed since
      else this.#close(true);
    });
  }

  /**
   * @param {string[]} words
   * @param {Step["run"]} run
   */
  async #then(words, run) {
    if (this.#steps.push({ words, run }) > 1) return;
    let problem;
    while (this.#steps.length && !problem) {
      problem = await (async () => this.#steps[0].run())().catch(({ message }) => message);
      if (!problem) this.#steps.shift();
    }
    if (problem) this.#putBack(problem);
    else this.#offer();
  }

  /** @param {string} problem */
  #putBack(problem) {
    const words = this.#steps.splice(0).flatMap((step) => step.words);
    if (!this.isOpen) return;
    field.value = [...words, field.value].join(" ").trim();
    field.setSelectionRange(0, words[0]?.length ?? 0);
    this.#showHint(asSentence(problem));
  }

  /** @param {number} id */
  #startAt(id) {
    const { cursor, pager } = this.#sources;
    const note = cursor.written.find((each) => each.id === id);
    if (note && pager.page) this.#places = new Places(this.#kind, note, pager.page, (number) => pager.peek(number));
    this.#leftOver = [];
  }

  /** @param {string} word */
  async #writeAndGoOn(word) {
    return (word && (await this.#write(word))) || this.#places?.goOn();
  }

  /** @param {string} text */
  async #write(text) {
    const note = this.#places?.note;
    if (!note) return void this.#leftOver.push(text);
    const fields = this.#kind === "chord" ? { chord: text } : { lyric: text, verse: Number(verse.value) };
    return this.#sources.corrections.correct({ note: note.id, ...fields }, text ? "Written." : "Removed.");
  }

  /** @param {string[]} words */
  async #writeVerse(words) {
    const [places, lyrics] = [this.#places, /** @type {[number, string][]} */ ([])];
    for (const word of words) {
      if (!places?.note) this.#leftOver.push(word);
      else if (word) lyrics.push([places.note.id, word]);
      await places?.goOn();
    }
    if (!lyrics.length) return null;
    const problem = await this.#sources.corrections.correct(
      { note: lyrics[0][0], lyrics, verse: Number(verse.value) },
      "Written.",
    );
    if (problem) await this.#sources.cursor.goTo(lyrics[0][0]).then(() => this.#startAt(lyrics[0][0]));
    return problem;
  }

  /** Shows the note that comes next, and what it has, selected so that typing replaces it. */
  async #offer() {
    const { cursor, pager } = this.#sources;
    const [id, leftOver] = [this.#places?.note?.id, this.#leftOver.join(" ").trim()];
    if (!this.isOpen) return leftOver && complain(`The piece has no notes left for: ${leftOver}`);
    this.#showHint(id === undefined ? `That was the piece's last note.${leftOver && ` Not written: ${leftOver}`}` : "");
    if (id === undefined) return;
    await cursor.goTo(id);
    const { note } = cursor;
    if (!note || note.id !== this.#places?.note?.id || this.#steps.length || field.value !== this.#offered) return;
    const number = Number(verse.value);
    const lyric =
      number === 1 ? note.lyric : note.marks?.find((mark) => mark.kind === "lyric" && mark.verse === number)?.value;
    const chord = pager.page?.chords.find(({ quarter }) => quarter === note.quarter)?.symbol;
    field.value = this.#offered = (this.#kind === "lyric" ? lyric : chord) ?? "";
    field.select();
  }

  /** @param {string} problem */
  #showHint(problem) {
    setText(hint, problem || KINDS[this.#kind].hint);
    hint.className = problem ? "refused" : "quiet";
  }

  /** @param {boolean} mayRunOn */
  #close(mayRunOn) {
    form.hidden = true;
    byId("score").focus();
    if (mayRunOn) ignoreRunOn();
  }
}
