// The list of streams, and starting a new one.

import { STREAM, dashboardUrl, getJson } from "../core/daemon.js";
import { closeDialog, whenOpening, whenSubmitted } from "../core/dialogs.js";
import { byId, counted, element } from "../core/dom.js";
import { complain } from "../core/notices.js";

const LONGEST_STEM = 56; // leaves room for a number
const NAMES = new Intl.Collator(undefined, { numeric: true }); // pupil-2 before pupil-10

export function setUpStreams() {
  byId("stream-name").textContent = STREAM;
  document.title = `${STREAM} · Streamer`;
  whenOpening("streams-dialog", list);
  whenSubmitted("new-stream", (name) => location.assign(dashboardUrl(name)));
}

/** A valid name like `wish` that none of `streams` has. */
export function freeName(wish, streams) {
  const plain = wish.normalize("NFD").replace(/\p{M}/gu, "").replace(/[^\w.]+/g, "-");
  const stem = plain.slice(0, LONGEST_STEM).replace(/^[-.]+|-$/g, "") || "take";
  let name = stem;
  for (let number = 2; streams.some((stream) => stream.name === name); number++) name = `${stem}-${number}`;
  return name;
}

async function list() {
  const field = byId("new-stream").elements.stream;
  field.value = "";
  try {
    const streams = await getJson("streams");
    byId("streams").replaceChildren(...streams.sort((a, b) => NAMES.compare(a.name, b.name)).map(entry));
    field.value ||= freeName("take", streams);
  } catch (error) {
    closeDialog();
    complain(`The streams cannot be listed: ${error.message}.`);
  }
}

function entry({ name, note_count: notes, client_count: clients }) {
  const facts = `${counted(notes, "note")}, ${clients} connected`;
  const link = element("a", { href: dashboardUrl(name) }, name, " ", element("span", { className: "quiet" }, facts));
  link.setAttribute("aria-current", name === STREAM);
  return element("li", {}, link);
}
