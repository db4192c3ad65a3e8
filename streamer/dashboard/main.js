// Joins the parts of the dashboard to the stream.

import { Alternatives } from "./edit/alternatives.js";
import { Corrections } from "./edit/corrections.js";
import { Cursor } from "./score/cursor.js";
import { setUpDialogs } from "./core/dialogs.js";
import { byId, setText } from "./core/dom.js";
import { setUpDownloads } from "./library/downloads.js";
import { Editing } from "./edit/editing.js";
import { FROM_THE_TOP, setUpFiles } from "./input/files.js";
import { Following } from "./score/following.js";
import { Inputs } from "./input/inputs.js";
import { linesAreStale, nextStart } from "./score/lines.js";
import { Link } from "./core/link.js";
import { resetMatches, showMatches } from "./library/matches.js";
import { showLevel } from "./input/meter.js";
import { monitor } from "./input/monitor.js";
import { complain, tell } from "./core/notices.js";
import { Outline } from "./score/outline.js";
import { engravingWidth, setUpPageControls, showPageControls } from "./score/page-controls.js";
import { Pager } from "./score/pager.js";
import { Panels } from "./panels/panels.js";
import { showPassages } from "./edit/passages.js";
import { Piano } from "./input/piano.js";
import { Pieces } from "./library/pieces.js";
import { Playback } from "./score/playback.js";
import { Setting } from "./input/setting.js";
import { setUpShortcuts } from "./edit/shortcuts.js";
import { Singing } from "./input/singing.js";
import { drawPage, markChosen, noteNear, revealEnd } from "./score/staff.js";
import { setUpStreams } from "./library/streams.js";
import { Take } from "./core/take.js";
import { Takes, showStorage } from "./library/takes.js";
import { Typing } from "./edit/typing.js";
import { isLeadSheet, setUpView } from "./score/view.js";
import { showWarming } from "./core/warming.js";

// A short wait lets one engraving show the whole chord.
const CHORD_MS = 25;
// A release changes little, and the next note usually brings a new page first.
const RELEASE_MS = 400;

const take = new Take();
const link = new Link({ onMessage: hear, onLoss: showLoss });
const outline = new Outline(showOutline);
const pager = new Pager(
  {
    width: engravingWidth,
    keptUntil: (page) => take.phraseIsOpen && !isLeadSheet() && nextStart(page),
    start: (number) => outline.pages[number - 1],
    show: showPage,
    fail: ({ message }) => link.connected && complain(`The score cannot be drawn: ${message}.`),
  },
  location.hash === FROM_THE_TOP ? 1 : null,
);
const cursor = new Cursor(pager, showControls);
const corrections = new Corrections(link, cursor, pager);
const editing = new Editing(cursor, corrections);
const typing = new Typing({ cursor, pager, corrections });
const alternatives = new Alternatives(corrections);
const playback = new Playback({ take, pager, cursor, onChange: showControls });
const panels = new Panels({ take, pager, cursor, playback });
const following = new Following({ pager, cursor, playback, onChange: showControls });
const inputs = new Inputs(play);
const singing = new Singing(link, () => following.resume());
const setting = new Setting(link);
const pieces = new Pieces({ outline, pager, cursor, playback, corrections });
new Piano(play, () => Boolean(cursor.note));
new Takes(link);

setUpDialogs();
setUpDownloads();
setUpFiles();
setUpStreams();
setUpPageControls(pager);
setUpShortcuts({ cursor, corrections, editing, pager, playback, typing });
setUpView(() => pager.refresh());
byId("up-to").onclick = ({ target }) => target.setAttribute("aria-pressed", target.ariaPressed !== "true");
byId("score").onclick = ({ clientX, clientY, shiftKey }) => {
  cursor.choose(noteNear(clientX, clientY), shiftKey || byId("up-to").ariaPressed === "true");
  byId("up-to").setAttribute("aria-pressed", false);
};
byId("end-phrase").onclick = () => link.send({ type: "end" });
showControls();
showWarming();

function play(data, milliseconds) {
  link.send({ type: "midi", time: milliseconds / 1000, data });
  const isStrike = data[0] >> 4 === 9 && data[2] > 0;
  if (isStrike) following.notePlayed();
}

function hear(message, isFirst) {
  if (message.type === "beat") return;
  if (message.type === "level") return showLevel(message);
  if (message.type === "match") return showMatches(message);
  if (message.type === "warning") return complain(`Take care: ${message.message}.`);
  if (message.type === "journal") return showStorage(message.problem);
  if (message.type === "hello") greet(message, isFirst);
  if (message.type === "inputs") inputs.showDaemon(message);
  if (message.type === "note") following.noteHeard(!take.phraseIsOpen);
  take.apply(message);
  panels.advance();
  monitor(message);
  corrections.hear(message);
  alternatives.hear(message);
  setting.hear(message);
  if (["hello", "final"].includes(message.type)) outline.refresh();
  if (["hello", "withdraw", "final"].includes(message.type)) pager.refresh();
  else if (["note", "revise"].includes(message.type) && pager.onLastPage) pager.refresh(CHORD_MS);
  else if (message.type === "release" && pager.onLastPage) pager.refresh(RELEASE_MS);
  byId("end-phrase").disabled = !take.phraseIsOpen;
}

/** A `hello` that is not its connection's first says that the stream has changed to another take. */
function greet(hello, isFirst) {
  const begunAgain = hello.note_count < take.count;
  if (!isFirst) tell(hello.note_count ? "The take is open. Playing on adds to it." : "A new take has begun.");
  else if (begunAgain) complain("This stream has begun again: the daemon was restarted, or the take was changed.");
  if (!isFirst || begunAgain) following.resume();
  resetMatches(hello.library, isFirst && hello.note_count > 0);
  showStorage(hello.journal_problem);
  singing.greeted();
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
  if (page.page_count > outline.pages.length) outline.refresh();
  numberBars();
  showPassages(page, outline, corrections); // these two first, as they take room from the score
  alternatives.show();
  if (pager.following) revealEnd();
  take.replaceBeats(page);
  cursor.keepUp(turned);
  byId("welcome").hidden = page.notes.length > 0;
  byId("play").disabled = byId("download").disabled = !page.notes.length;
  showControls();
}

function showOutline() {
  pieces.show();
  showPassages(pager.page, outline, corrections);
  numberBars();
}

/** Engrave the page again, if the outline knows its first bar better. */
function numberBars() {
  const { number, first_bar: engraved } = pager.page ?? {};
  if (number > 1 && outline.pages[number - 1]?.bar !== engraved) pager.refresh();
}

function showControls() {
  markChosen(cursor.id, cursor.range);
  corrections.show();
  typing.show();
  alternatives.show();
  showPageControls(pager);
  panels.redraw();
}
