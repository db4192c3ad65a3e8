// Joins the parts of the dashboard to the stream.

import { abandonRequests, openSocket, refusal, STREAM } from "./core/daemon.js";
import { setUpDialogs } from "./core/dialogs.js";
import { byId, setText } from "./core/dom.js";
import { guardKeys } from "./core/keys.js";
import { Link } from "./core/link.js";
import { complain, tell } from "./core/notices.js";
import { restoreSender } from "./core/sender.js";
import { Take } from "./core/take.js";
import { showWarming } from "./core/warming.js";
import { Alternatives } from "./edit/alternatives.js";
import { BarTaps } from "./edit/bar-taps.js";
import { Changes } from "./edit/changes.js";
import { Corrections } from "./edit/corrections.js";
import { NoteTools } from "./edit/note-tools.js";
import { showPassages } from "./edit/passages.js";
import { setUpReadingTools } from "./edit/reading-tools.js";
import { setUpShortcuts } from "./edit/shortcuts.js";
import { setUpSigns } from "./edit/signs.js";
import { TimeTools } from "./edit/time-tools.js";
import { setUpToolbar, showToolbar } from "./edit/toolbar.js";
import { Typing } from "./edit/typing.js";
import { FROM_THE_TOP, setUpFiles } from "./input/files.js";
import { Inputs } from "./input/inputs.js";
import { showLevel } from "./input/meter.js";
import { monitor } from "./input/monitor.js";
import { Piano } from "./input/piano.js";
import { Setting } from "./input/setting.js";
import { Singing } from "./input/singing.js";
import { Sound } from "./input/sound.js";
import { setUpDownloads } from "./library/downloads.js";
import { resetMatches, showMatches } from "./library/matches.js";
import { Pieces } from "./library/pieces.js";
import { setUpStreams } from "./library/streams.js";
import { showStorage, Takes } from "./library/takes.js";
import { Panels } from "./panels/panels.js";
import { Cursor } from "./score/cursor.js";
import { Following } from "./score/following.js";
import { linesAreStale, nextStart } from "./score/lines.js";
import { Outline } from "./score/outline.js";
import { engravingWidth, setUpPageControls, showPageControls } from "./score/page-controls.js";
import { Pager } from "./score/pager.js";
import { Playback } from "./score/playback.js";
import { setUpPointing } from "./score/pointing.js";
import { drawPage, revealEnd } from "./score/staff.js";
import { isPlain, setUpView } from "./score/view.js";

// A short wait lets one engraving show the whole chord.
const CHORD_MS = 25;
// A release changes little, and the next note usually brings a new page first.
const RELEASE_MS = 400;

guardKeys();
const sender = await restoreSender();
const take = new Take();
const link = new Link({
  open: () => openSocket({ stream: STREAM, client: sender.client }),
  sender,
  onMessage: hear,
  onLoss: showLoss,
});
const outline = new Outline(showOutline);
const pager = new Pager(
  {
    width: engravingWidth,
    keptUntil: (page) => (take.phraseIsOpen && isPlain() ? nextStart(page) : undefined),
    start: (number) => outline.pages[number - 1],
    show: showPage,
    fail: ({ message }) => link.connected && complain(`The score cannot be drawn: ${message}.`),
  },
  location.hash === FROM_THE_TOP ? 1 : null,
);
const cursor = new Cursor({ pager, outline, onMove: showControls });
const corrections = new Corrections({ link, cursor, pager });
const playback = new Playback({ take, pager, cursor, outline, onChange: showControls });
const setting = new Setting(link);
const sound = new Sound(link);
const parts = { setting, sound, link, sender, take, outline, pager, cursor, corrections, playback };
const typing = new Typing(parts);
const alternatives = new Alternatives(parts);
const changes = new Changes();
const panels = new Panels(parts);
const following = new Following({ ...parts, onChange: showControls });
const inputs = new Inputs(play);
const pieces = new Pieces(parts);
new Singing({ ...parts, onStart: () => following.resume() });
new Piano(play, () => cursor.scope !== "piece");
new BarTaps(parts);
new Takes(link);

setUpDialogs();
setUpDownloads();
setUpFiles(parts);
setUpStreams();
setUpPageControls(pager);
setUpPointing({ cursor, typing });
setUpToolbar(cursor);
setUpReadingTools(parts);
setUpSigns(parts);
setUpShortcuts({ ...parts, typing, notes: new NoteTools(parts), time: new TimeTools(parts) });
setUpView(() => {
  pager.refresh();
  outline.refresh();
});
byId("end-phrase").onclick = () => link.send({ type: "end" });
byId("score").addEventListener("scroll", () => outline.pieces.length > 1 && showControls(), { passive: true });
showControls();
showWarming();

/** @type {PlayMidi} */
function play(data, milliseconds) {
  link.send({ type: "midi", time: sender.seconds(milliseconds), data });
  const isStrike = data[0] >> 4 === 9 && data[2] > 0;
  if (isStrike) following.notePlayed();
  if (isStrike && !link.connected) tell("What you play is kept in this tab, and is sent when the daemon answers.");
}

/**
 * @param {Wire.ServerMessage} message
 * @param {boolean} isFirst
 */
function hear(message, isFirst) {
  if (message.type === "beat") return;
  if (message.type === "level") return showLevel(message);
  if (message.type === "match") return showMatches(message);
  if (message.type === "journal") return showStorage(message.problem);
  if (message.type === "hello") greet(message, isFirst);
  if (message.type === "inputs") inputs.showDaemon(message);
  if (message.type === "note") following.noteHeard(!take.phraseIsOpen);
  take.apply(message);
  panels.advance();
  monitor(message);
  for (const listener of [corrections, changes, alternatives, setting, sound]) listener.hear(message);
  if (["hello", "final", "changed"].includes(message.type)) outline.refresh();
  if (["hello", "withdraw", "final", "changed"].includes(message.type)) pager.refresh();
  else if (["note", "revise"].includes(message.type) && pager.onLastPage) pager.refresh(CHORD_MS);
  else if (message.type === "release" && pager.onLastPage) pager.refresh(RELEASE_MS);
  byId("end-phrase").disabled = !take.phraseIsOpen;
}

/**
 * A `hello` that is not its connection's first says that the stream has changed to another take.
 * @param {Wire.Hello} hello
 * @param {boolean} isFirst
 */
function greet(hello, isFirst) {
  // What the daemon lost in a crash comes again from the outbox, and is no new beginning.
  const shrunk = hello.note_count < take.count && !sender.outbox.after(hello.received ?? 0).length;
  const begunAgain = shrunk || (take.count > 0 && sender.take !== null && sender.take !== hello.take);
  if (!isFirst) tell(hello.note_count ? "The take is open. Playing on adds to it." : "A new take has begun.");
  else if (begunAgain) complain("This stream has begun again: the daemon was restarted, or the take was changed.");
  if (!isFirst || begunAgain) {
    typing.abandon();
    following.resume();
  }
  resetMatches(hello.library, isFirst && hello.note_count > 0);
  showStorage(hello.journal_problem);
  showConnection("Connected");
  byId("caption").textContent = hello.caption;
  byId("caption").hidden = !hello.caption;
  inputs.showDaemon(hello.inputs);
}

/** @param {boolean} wasSilent */
async function showLoss(wasSilent) {
  showConnection("Reconnecting…");
  abandonRequests();
  const reason = wasSilent && (await refusal());
  if (reason && !link.connected) complain(`This stream cannot be opened: ${reason}.`);
}

/** @param {string} text */
function showConnection(text) {
  setText(byId("connection"), text);
  byId("connection").classList.toggle("on", link.connected);
}

/** @param {Page} page */
function showPage(page) {
  const turned = byId("score").dataset.page !== String(page.number);
  drawPage(page);
  if (linesAreStale(page)) pager.refresh();
  if (page.page_count > outline.pages.length) outline.refresh();
  numberBars();
  showPassages(parts); // these two first, as they take room from the score
  alternatives.show();
  if (pager.following) revealEnd();
  take.replaceBeats(page);
  changes.show(page);
  cursor.keepUp(page, turned);
  byId("welcome").hidden = page.notes.length > 0;
  showControls();
}

function showOutline() {
  pieces.show();
  showPassages(parts);
  numberBars();
  showToolbar(parts);
}

/** Engrave the page again, if the outline knows its first bar better. */
function numberBars() {
  const { number = 1, first_bar: engraved } = pager.page ?? {};
  if (number > 1 && outline.pages[number - 1]?.bar !== engraved) pager.refresh();
}

function showControls() {
  showToolbar(parts);
  alternatives.show();
  showPageControls(pager);
  panels.redraw();
}
