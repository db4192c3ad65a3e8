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
# While `unplugged` is set, new sockets fail as they would without a network.
CABLE = """
window.WebSocket = class extends WebSocket {
  constructor(url) {
    super(url);
    window.socket = this;
    if (window.unplugged) this.close();
  }
};
"""


def expect(target):
    return need_module("playwright.sync_api").expect(target)


def play_phrase(daemon, stream, events=()):
    """Play and end a phrase, without the slow check of every answer against the schema."""
    with daemon.connect(stream, max_size=None) as client:
        client.play(events)
        client.send(type="end")
        while json.loads(client.socket.recv(60))["type"] != "final":
            pass


class Dashboard:
    def __init__(self, page, daemon, stream):
        self.page, self.daemon, self.stream = page, daemon, stream
        self.score, self.selection = page.locator("#score"), page.locator("#selection")
        self.problem = page.get_by_role("alert")
        page.add_init_script(EAR)

    def open(self, events=()):
        """Open the page, after another client has played `events` as a finished phrase."""
        if events:
            play_phrase(self.daemon, self.stream, events)
        self.page.goto(f"{self.daemon.url}/?stream={self.stream}")
        expect(self.score).to_have_attribute("data-page", re.compile("."))

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True)

    def click_note(self, note):
        """Click beside the middle of the notehead, as a finger would."""
        head = self.page.locator(f"#n{note} .notehead")
        head.evaluate("head => head.scrollIntoView({block: 'center'})")
        box = head.bounding_box()
        self.page.mouse.click(box["x"] + box["width"] / 2 + 1, box["y"] + box["height"] / 2)
        expect(self.page.locator(f"#n{note}")).to_contain_class("chosen")

    def await_note(self, note):
        for view in ("#roll", "#score"):
            expect(self.page.locator(view)).to_have_attribute("data-last-note", str(note))

    def await_news(self, text):
        expect(self.page.locator("#news")).to_have_text(text)

    def notes(self, field=None):
        """The daemon's notes, or one field of each."""
        notes = self.daemon.json(f"/streams/{self.stream}/score.json")["notes"]
        return [note[field] for note in notes] if field else notes

    def download(self, format):
        """From the open dialog."""
        with self.page.expect_download() as download:
            self.page.get_by_role("link", name=format).click()
        return download.value

    def heard(self):
        return self.page.evaluate("heard")
