// The list of streams, and starting a new one.

import { dashboardUrl, getJson, STREAM, takesPath } from "../core/daemon.js";
import { whenOpening } from "../core/dialogs.js";
import { byId, counted, element, quiet } from "../core/dom.js";
import { complain } from "../core/notices.js";
import { freeName } from "./names.js";

const NAMES = new Intl.Collator(undefined, { numeric: true }); // pupil-2 before pupil-10

/** @typedef {{name: string, note_count: number, client_count: number}} StreamInfo */

const field = byId("new-stream-name");

export function setUpStreams() {
  byId("stream-name").textContent = STREAM;
  document.title = `${STREAM} · Streamer`;
  whenOpening("streams-dialog", list);
  byId("new-stream").onsubmit = (event) => {
    event.preventDefault();
    start(field.value.trim());
  };
}

/** @type {() => Promise<StreamInfo[]>} */
const allStreams = () => getJson("streams?saved=1");

/** @param {StreamInfo[]} streams */
async function namesOf(streams) {
  /** @type {Wire.TakeInfo[]} */
  const takes = await getJson(takesPath());
  return [...streams.map(({ name }) => name), ...takes.map(({ stream }) => stream)];
}

/**
 * A name like `wish` that no stream has, or has left on a take.
 * @param {string} wish
 */
export const newStreamName = async (wish) => freeName(wish, await namesOf(await allStreams()));

async function list() {
  field.value = "";
  try {
    const streams = await allStreams();
    const proposal = freeName("take", await namesOf(streams));
    byId("streams").replaceChildren(...streams.sort((a, b) => NAMES.compare(a.name, b.name)).map(entry));
    if (field.value) return;
    field.value = proposal;
    if (document.activeElement === field) field.select();
  } catch (error) {
    complain(`The streams cannot be listed: ${error.message}.`);
  }
}

/** @param {string} name */
async function start(name) {
  const go = () => location.assign(dashboardUrl(name));
  const used = (await allStreams().catch(() => [])).find((stream) => stream.name === name);
  if (!used?.note_count) return go();
  const problem = `The stream “${name}” already has ${counted(used.note_count, "note")}. Choose another name, or play on in it.`;
  complain(problem, element("button", { onclick: go }, "Open it"));
}

/** @param {StreamInfo} stream */
function entry({ name, note_count: notes, client_count: clients }) {
  const facts = `${counted(notes, "note")}${clients ? `, ${clients} connected` : ""}`;
  const link = element(
    "a",
    { href: dashboardUrl(name), ariaCurrent: String(name === STREAM) },
    name,
    " ",
    quiet(facts),
  );
  return element("li", {}, link);
}
