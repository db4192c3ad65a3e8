"""Past takes, and messages that are hard to get from a daemon on cue."""

import json

from support.dashboard import expect, play_phrase
from support.performances import perform

TAP_SOCKET = "window.WebSocket = class extends WebSocket { constructor(url) { super(url); window.socket = this } }"


def test_takes_are_put_away_downloaded_reopened_and_deleted(dashboard, page, daemon, stream):
    def take_of(notes):
        dashboard.button("Takes").click()
        return page.locator("#takes li", has=page.get_by_text(stream, exact=True), has_text=f" {notes}")

    dashboard.open(perform()[:8])
    dashboard.click_note(1)
    dashboard.button("Takes").click()
    dashboard.button("New take").click()
    dashboard.await_news("A new take has begun.")
    expect(page.get_by_text("Play something")).to_be_visible()
    page.keyboard.press("g")
    dashboard.await_note(0)

    take_of("4 notes").get_by_role("button", name="Download").click()
    saved = json.loads(dashboard.download("JSON").path().read_bytes())
    assert [note["pitch"] for note in saved["notes"]] == [60, 62, 64, 60]
    take_of("4 notes").get_by_role("button", name="Open").click()
    dashboard.await_note(3)
    assert dashboard.notes() == saved["notes"]

    short = take_of("1 note")
    for label in ("Delete", "Keep", "Delete", "Delete for good"):
        short.get_by_role("button", name=label).click()
    expect(short).to_have_count(0)
    assert [take["note_count"] for take in daemon.json("/takes") if take["stream"] == stream] == [4]


def test_a_take_is_found_by_its_title_on_the_stream_that_has_it_now(dashboard, page, daemon, stream):
    play_phrase(daemon, f"{stream}-old", perform()[:8])
    with daemon.connect(f"{stream}-old") as old, daemon.connect(f"{stream}-new") as new:
        old.send(type="describe", title=f"<b>Air</b> of {stream}")
        old.next("changed")
        old.send(type="new_take")
        old.next("hello")
        new.send(type="open_take", id=old.hello["take"])
        new.next("hello")
    dashboard.open()
    page.locator("#streams-button").click()
    page.get_by_label("New stream").fill(f"{stream}-new")
    page.keyboard.press("Enter")
    expect(dashboard.problem).to_contain_text("already has 4 notes")
    dashboard.button("Dismiss").click()  # it is above the dialog
    page.keyboard.press("Escape")
    dashboard.button("Takes").click()
    page.get_by_role("button", name=f"Open <b>Air</b> of {stream}").click()
    dashboard.await_note(3)
    expect(page.locator("#stream-name")).to_have_text(f"{stream}-new")


def test_withdrawn_notes_the_daemons_microphone_and_odd_titles(dashboard, page):
    def receive(**message):
        page.evaluate("data => socket.onmessage({ data })", json.dumps(message))

    page.add_init_script(TAP_SOCKET)
    dashboard.open(perform()[:8])
    expect(page.locator("#matches")).to_be_hidden()
    note = dashboard.notes()[-1]
    del note["phrase"]
    for id in (4, 5):
        receive(**note | {"type": "note", "id": id})
    expect(page.locator("#roll")).to_have_attribute("data-last-note", "5")
    receive(type="withdraw", notes=[4, 5])
    dashboard.await_note(3)
    expect(dashboard.button("End phrase")).to_be_disabled()

    microphone = {"name": "USB", "listening": True, "problem": None, "overflows": 2}
    receive(type="inputs", summary="", ports=[], microphone=microphone)
    expect(page.locator("#daemon-inputs")).to_contain_text("USB, on the stream “default”. Sound was lost 2 times.")
    receive(type="warning", message="this sounds like a piano", code="piano_model")
    page.evaluate("() => { WebSocket.prototype.send = (text) => (window.sent += text) }")
    dashboard.button("Get the piano model").click()
    assert "fetch_model" in page.evaluate("sent")
    receive(type="fetched", name="piano")
    dashboard.await_news("The piano model is ready.")

    match = {"tune": "a", "title": "<i>Air</i>", "file": "a.abc", "number": None, "score": 0.9, "start": 65}
    receive(type="match", final=True, found=False, matches=[match | {"score": 0.001}])
    expect(page.locator("#matches")).to_have_text("That tune is not known. These come nearest. <i>Air</i><1% from 1:05")
    receive(type="match", final=True, found=True, matches=[match])
    expect(page.locator("#match-list")).to_have_text("<i>Air</i>90% from 1:05")
