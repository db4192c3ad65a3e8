// Joins the parts of the dashboard to the stream.

import { Corrections } from "./corrections.js";
import { Cursor } from "./cursor.js";
import { setUpDialogs } from "./dialogs.js";
import { byId, setText } from "./dom.js";
import { setUpDownloads } from "./downloads.js";
import { FROM_THE_TOP, setUpFiles } from "./files.js";
import { Following } from "./following.js";
import { Inputs } from "./inputs.js";
import { linesAreStale, nextStart } from "./lines.js";
import { Link } from "./link.js";
import { monitor } from "./monitor.js";
import { complain } from "./notices.js";
import { engravingWidth, setUpPageControls, showPageControls } from "./page-controls.js";
import { Pager } from "./pager.js";
import { Panels } from "./panels.js";
import { Piano } from "./piano.js";
import { Playback } from "./playback.js";
import { setUpShortcuts } from "./shortcuts.js";
import { drawPage, markChosen, noteNear, revealEnd } from "./staff.js";
import { setUpStreams } from "./streams.js";
import { Take } from "./take.js";

// A short wait lets one engraving show the whole chord.
const CHORD_MS = 25;
// A release changes little, and the next note usually brings a new page first.
const RELEASE_MS = 400;

const take = new Take();
const link = new Link({ onMessage: hear, onLoss: showLoss });
const pager = new Pager(
  {
    width: engravingWidth,
    keptUntil: (page) => take.phraseIsOpen && nextStart(page),
    show: showPage,
    fail: ({ message }) => link.connected && complain(`The score cannot be drawn: ${message}.`),
  },
  location.hash === FROM_THE_TOP ? 1 : null,
);
const cursor = new Cursor(pager, showControls);
const corrections = new Corrections(link, cursor, pager);
const playback = new Playback({ take, pager, cursor, onChange: showControls });
const panels = new Panels({ take, pager, cursor, playback });
const following = new Following({ pager, cursor, playback, onChange: showControls });
const inputs = new Inputs(play);
new Piano(play);

setUpDialogs();
setUpDownloads();
setUpFiles();
setUpStreams();
setUpPageControls(pager);
setUpShortcuts({ cursor, corrections, pager, playback });
byId("score").onclick = ({ clientX, clientY }) => cursor.choose(noteNear(clientX, clientY));
byId("end-phrase").onclick = () => link.send({ type: "end" });
showControls();

function play(data, milliseconds) {
  link.send({ type: "midi", time: milliseconds / 1000, data });
  const isStrike = data[0] >> 4 === 9 && data[2] > 0;
  if (isStrike) following.notePlayed();
}

function hear(message) {
  if (message.type === "hello") greet(message);
  if (message.type === "inputs") inputs.showDaemon(message);
  if (message.type === "note") following.noteHeard(!take.phraseIsOpen);
  take.apply(message);
  panels.advance();
  monitor(message);
  corrections.hear(message);
  if (message.type === "hello" || message.type === "final") pager.refresh();
  else if (message.type === "note" && pager.onLastPage) pager.refresh(CHORD_MS);
  else if (message.type === "release" && pager.onLastPage) pager.refresh(RELEASE_MS);
  byId("end-phrase").disabled = !take.phraseIsOpen;
}

function greet(hello) {
  if (hello.note_count < take.count) {
    complain("The daemon was restarted, so this stream has begun again.");
    following.resume();
  }
  showConnection("Connected");
  byId("caption").textContent = hello.caption;
  byId("caption").hidden = !hello.caption;
  inputs.showDaemon(hello.inputs);
}

function showLoss(refusal) {
  showConnection("Reconnecting…");
  if (refusal) complain(`This stream cannot be opened: ${refusal}.`);
}

function showConnection(text) {
  setText(byId("connection"), text);
  byId("connection").classList.toggle("on", link.connected);
}

function showPage(page) {
  const turned = byId("score").dataset.page !== String(page.number);
  drawPage(page);
  if (linesAreStale(page)) pager.refresh();
  if (pager.following) revealEnd();
  take.replaceBeats(page);
  cursor.keepUp(turned);
  byId("welcome").hidden = page.notes.length > 0;
  byId("play").disabled = byId("download").disabled = !page.notes.length;
  showControls();
}

function showControls() {
  markChosen(cursor.id);
  corrections.show();
  showPageControls(pager);
  panels.redraw();
}
