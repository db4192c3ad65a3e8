"""The dashboard in a browser tab, driven as a user would."""

import json
import re

from support.parts import need_module

# Records the pitch of every sound that the page starts, and lets it play.
EAR = """
window.heard = [];
const start = OscillatorNode.prototype.start;
OscillatorNode.prototype.start = function (at) {
  heard.push({ pitch: Math.round(69 + 12 * Math.log2(this.frequency.value / 440)), at });
  start.call(this, at);
};
"""
# Keeps the latest notice, since news fades by the clock.
MEMORY = """
new MutationObserver((changes) => {
  for (const { target } of changes) {
    if (target.matches?.("#news:not(:empty), #problem-text")) document.body.dataset.told = target.textContent;
  }
}).observe(document, { childList: true, subtree: true });
"""
MEASURE = """([selector, index]) => {
  const part = document.querySelectorAll(selector)[index];
  part?.scrollIntoView({ block: "center" });
  return part?.getBoundingClientRect().toJSON();
}"""


def expect(target):
    return need_module("playwright.sync_api").expect(target)


def play_phrase(daemon, stream, events=(), **named):
    """Play and end a phrase under what is `named`, without the slow check of every answer against the schema."""
    with daemon.connect(stream, max_size=None) as client:
        if named:
            client.send(type="set", **named)
        client.play(events)
        client.send(type="end")
        while json.loads(client.socket.recv(60))["type"] != "final":
            pass


class Dashboard:
    def __init__(self, page, daemon, stream):
        self.page, self.daemon, self.stream, self.url = page, daemon, stream, daemon.url
        self.score, self.selection = page.locator("#score"), page.locator("#selection")
        self.problem = page.get_by_role("alert")
        page.add_init_script(EAR + MEMORY)

    def open(self, events=(), **named):
        """Open the page, after another client has played `events` as a finished phrase."""
        if events:
            play_phrase(self.daemon, self.stream, events, **named)
        self.page.goto(f"{self.url}/?stream={self.stream}")
        expect(self.score).to_have_attribute("data-page", re.compile("."))

    def open_barred(self, events, metre, bar_seconds):
        """As `open`, with bar lines that do not depend on the model."""
        play_phrase(self.daemon, self.stream, events, metre=metre)
        downbeats = [bar * bar_seconds for bar in range(int(events[-1].time / bar_seconds) + 1)]
        with self.daemon.connect(self.stream, max_size=None) as client:
            client.send(type="correct", note=0, metre=metre, downbeats=downbeats)
            client.next("changed")
        self.open()

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True)

    def more(self, name):
        self.button("More").click()
        self.button(name).click()

    def box(self, selector, index=0):
        """Scrolls the part into view and measures it in one step, since the score can be redrawn at any moment."""
        return self.page.wait_for_function(MEASURE, arg=[selector, index]).json_value()

    def click_note(self, note, *held):
        """Click beside the middle of the notehead, as a finger would."""
        box = self.box(f"#n{note} .notehead")
        for key in held:
            self.page.keyboard.down(key)
        self.page.mouse.click(box["x"] + box["width"] / 2 + 1, box["y"] + box["height"] / 2)
        for key in held:
            self.page.keyboard.up(key)
        expect(self.page.locator(f"#n{note}")).to_contain_class("chosen")

    def await_note(self, note):
        for view in ("#roll", "#score"):
            expect(self.page.locator(view)).to_have_attribute("data-last-note", str(note))

    def await_news(self, text):
        """A remark may follow it."""
        expect(self.page.locator("body")).to_have_attribute("data-told", re.compile(f"^{re.escape(text)}"))

    def notes(self, field=None):
        """The daemon's notes, or one field of each."""
        notes = self.daemon.json(f"/streams/{self.stream}/score.json")["notes"]
        return [note[field] for note in notes] if field else notes

    def download(self, format):
        """From the open dialog."""
        with self.page.expect_download() as download:
            self.page.get_by_role("link", name=format).click()
        return download.value

    def set_audio_clock(self, seconds):
        """It then stands still, so that playback waits for the test."""
        self.page.evaluate(
            "now => void Object.defineProperty(BaseAudioContext.prototype, 'currentTime', { get: () => now })", seconds
        )

    def heard(self):
        return self.page.evaluate("heard")
