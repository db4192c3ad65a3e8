// This tab as the daemon knows it: its name, its clock and its outbox. All three outlast a reload.

import { STREAM } from "./daemon.js";
import { Outbox } from "./outbox.js";

/** @import {Letter, Shelf} from "./outbox.js" */

const KEPT_SOUND_MS = 7 * 24 * 3600_000; // a tab that was closed never collects its own

/** `take` is the one that the tab last saw, and `origin` the zero of its clock, in Unix milliseconds. */
const newIdentity = () => ({
  client: `${Date.now()}-${crypto.getRandomValues(new Uint32Array(2)).join("-")}`,
  origin: performance.timeOrigin,
  lastSeq: 0,
  take: /** @type {string | null} */ (null),
  inUse: true,
});

export async function restoreSender() {
  const name = `sender ${STREAM}`;
  /** @type {ReturnType<typeof newIdentity> | null} */
  const stored = JSON.parse(sessionStorage.getItem(name) ?? "null");
  // A duplicated tab starts with a copy of the storage, and two senders must not share their numbers.
  const [visit] = /** @type {PerformanceNavigationTiming[]} */ (performance.getEntriesByType("navigation"));
  const identity = stored && (!stored.inUse || visit?.type === "reload") ? stored : newIdentity();
  /** @param {Partial<typeof identity>} changes */
  const save = (changes) => keep(name, Object.assign(identity, changes));
  save({ inUse: true });
  addEventListener("pagehide", () => save({ inUse: false }));
  addEventListener("pageshow", ({ persisted }) => persisted && location.reload()); // its numbers may be out of date

  const prefix = `letter ${identity.client} `;
  const sound = await soundShelf(identity.client).catch(() => null);
  /** @type {Shelf} */
  const shelf = {
    put(letter) {
      save({ lastSeq: letter.seq });
      if (letter.type === "audio") sound?.put(letter);
      else keep(prefix + letter.seq, letter);
    },
    remove: (letter) =>
      letter.type === "audio" ? sound?.remove(letter) : sessionStorage.removeItem(prefix + letter.seq),
  };
  const letters = Object.entries(sessionStorage).flatMap(([key, text]) =>
    key.startsWith(prefix) ? [JSON.parse(text)] : [],
  );
  return {
    client: identity.client,
    outbox: new Outbox(shelf, [...letters, ...(sound?.letters ?? [])], identity.lastSeq),
    /** @param {number} milliseconds on the clock of `performance.now` */
    seconds: (milliseconds) => (performance.timeOrigin - identity.origin + milliseconds) / 1000,
    get take() {
      return identity.take;
    },
    set take(take) {
      save({ take });
    },
  };
}

/**
 * @param {string} key
 * @param {object} value
 */
function keep(key, value) {
  try {
    sessionStorage.setItem(key, JSON.stringify(value));
  } catch {
    // The storage is full. The outbox still has the letter in memory.
  }
}

/**
 * Sound would fill the session's storage in half a minute, so it goes into a database.
 * @param {string} client
 * @returns {Promise<Shelf & {letters: Letter[]}>}
 */
async function soundShelf(client) {
  const opening = indexedDB.open("outbox", 1);
  opening.onupgradeneeded = () => opening.result.createObjectStore("sound");
  const database = await resultOf(opening);
  const store = () => database.transaction("sound", "readwrite", { durability: "relaxed" }).objectStore("sound");
  const letters = await resultOf(store().getAll(IDBKeyRange.bound([client, 0], [client, Infinity])));
  if (!letters.length) store().delete(IDBKeyRange.upperBound([String(Date.now() - KEPT_SOUND_MS)])); // a name starts with its date
  /** @type {IDBObjectStore | null} */
  let batch = null;
  const changing = () => {
    if (!batch) queueMicrotask(() => (batch = null)); // one `ack` removes a whole phrase
    batch ??= store();
    return batch;
  };
  return {
    letters,
    put: (letter) => changing().put(letter, [client, letter.seq]),
    remove: ({ seq }) => changing().delete([client, seq]),
  };
}

/** @type {<T>(request: IDBRequest<T>) => Promise<T>} */
const resultOf = (request) =>
  new Promise((resolve, reject) => {
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => reject(request.error);
  });
