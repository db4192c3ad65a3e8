"""Singing into the page through Chromium's fake microphone, on a daemon that has a token, TLS and a library."""

import json
import re
import resource
import ssl
import urllib.request

import pytest
import soundfile

from streamer.search.library import BUNDLED
from support.daemon import running_daemon
from support.dashboard import Dashboard, expect
from support.servers import make_certificate
from support.voice import ODE_TO_JOY, clap, sing

TOKEN = "a-token-for-the-dashboard"
RATE = 44100
# Records each list of matches that the page shows, and the highest level.
WATCH = """() => {
  window.shown = [];
  const list = document.getElementById("match-list");
  const record = () => shown.push([list.className, list.firstChild?.innerText]);
  new MutationObserver(record).observe(list, { childList: true });
  window.loudest = -100;
  const level = document.getElementById("level");
  new MutationObserver(() => (loudest = Math.max(loudest, level.value))).observe(level, { attributes: true });
}"""


class Guarded:
    """As much of a Daemon as the Dashboard uses."""

    def __init__(self, daemon, cert):
        self.url, self.pid = f"https://127.0.0.1:{daemon.port}", daemon.process.pid
        handler = urllib.request.HTTPSHandler(context=ssl.create_default_context(cafile=cert))
        self._opener = urllib.request.build_opener(urllib.request.ProxyHandler({}), handler)

    def json(self, path):
        with self._opener.open(f"{self.url}{path}?token={TOKEN}") as response:
            return json.load(response)


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    cert, key = make_certificate(tmp_path_factory.mktemp("tls"))
    with running_daemon("--library", BUNDLED, "--token", TOKEN, "--tls-cert", cert, "--tls-key", key) as daemon:
        daemon.wait_for_log("has 10 tunes")
        yield Guarded(daemon, cert)


@pytest.fixture
def dashboard(page, guarded, stream):
    dashboard = Dashboard(page, guarded, stream)
    page.goto(f"{guarded.url}/?stream={stream}&token={TOKEN}")
    expect(dashboard.score).to_have_attribute("data-page", "1")
    return dashboard


def test_a_sung_tune_is_written_and_named_as_it_goes(dashboard, page, recording):
    soundfile.write(recording, sing(ODE_TO_JOY, bpm=170, rate=RATE, shift=3.1, lead=0.5), RATE)
    page.context.grant_permissions(["microphone"])
    page.evaluate(WATCH)
    dashboard.button("Sing").click()
    expect(dashboard.button("Sing")).to_have_attribute("aria-pressed", "true")
    page.wait_for_function("() => loudest > -30")
    dashboard.await_note(len(ODE_TO_JOY) - 1)
    expect(page.locator("#verdict")).to_have_text("That sounds like Ode to Joy.")
    dashboard.button("Sing").click()
    expect(page.locator("#score .provisional")).to_have_count(0)
    assert dashboard.notes("pitch") == [pitch + 3 for pitch, _ in ODE_TO_JOY]

    *live, final = page.evaluate("shown")
    scores = [int(re.search(r"(\d+)%", text)[1]) for _, text in (live[0], final)]
    assert ({state for state, _ in live}, final[0]) == ({"open"}, "")
    assert scores[0] < 50 < scores[1]
    dashboard.click_note(4)
    expect(dashboard.selection).to_contain_text(re.compile(r"B♭4, sung \d+ cents sharp"))

    dashboard.button("Download").click()
    page.get_by_label("Transpose to").select_option("C")
    download = dashboard.download("JSON")
    assert download.suggested_filename == f"{dashboard.stream}-in-C.json"
    notes = json.loads(download.path().read_bytes())["notes"]
    assert [note["pitch"] for note in notes] == [pitch for pitch, _ in ODE_TO_JOY]
    expect(page.get_by_label("Level")).to_be_hidden()

    page.reload()
    expect(page.locator("#match-list")).not_to_contain_text(re.compile(r"(?<!\d)0%"))
    page.locator("#match-list button").first.click()
    expect(page.locator("#tune-score")).to_have_js_property("naturalWidth", 700)
    dashboard.button("Hear it").click()
    page.wait_for_function("() => heard.length > 15")


def test_a_refused_microphone_is_explained(dashboard, page):
    page.context.grant_permissions([])
    dashboard.button("Sing").click()
    expect(dashboard.problem).to_contain_text("permission was refused. Allow the microphone")
    expect(dashboard.button("Sing")).to_have_attribute("aria-pressed", "false")
    expect(dashboard.button("Sing")).to_be_enabled()


def test_a_recording_opens_with_its_matches(dashboard, page, tmp_path):
    soundfile.write(path := tmp_path / "Hummed.ogg", sing(ODE_TO_JOY, timbre="hum"), 16000)
    page.locator("#file").set_input_files(path)
    expect(page).to_have_url(re.compile("stream=Hummed#"))
    dashboard.await_note(len(ODE_TO_JOY) - 1)
    expect(page.locator("#verdict")).to_have_text("That sounds like Ode to Joy.")


def test_a_recording_of_claps_opens_as_a_rhythm(dashboard, page, guarded, tmp_path):
    soundfile.write(path := tmp_path / "Clapped.wav", clap([0.4, 0.8, 1.0, 1.2, 1.6], RATE), RATE)
    page.get_by_label("Listen for claps").check()
    page.locator("#file").set_input_files(path)
    expect(page).to_have_url(re.compile("stream=Clapped#"))
    dashboard.await_note(4)
    onsets = [note["onset"] for note in guarded.json("/streams/Clapped/score.json")["notes"]]
    assert [onset - onsets[0] for onset in onsets] == pytest.approx([0, 0.4, 0.6, 0.8, 1.2], abs=0.03)


def test_a_full_disk_is_shown_until_there_is_room(dashboard, page, guarded):
    if not hasattr(resource, "prlimit"):
        pytest.skip("another process's limits cannot be set here")
    page.keyboard.press("a")
    dashboard.await_note(0)
    before = resource.prlimit(guarded.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(guarded.pid, resource.RLIMIT_FSIZE, (40, before[1]))  # room for a semaphore, and no more
    try:
        page.keyboard.press("s")
        expect(page.locator("#storage")).to_contain_text("The take is not being saved: File too large.")
        page.reload()
        expect(page.locator("#storage")).to_be_visible()
        page.keyboard.press("d")
        dashboard.await_note(2)
    finally:
        resource.prlimit(guarded.pid, resource.RLIMIT_FSIZE, before)
    dashboard.button("Takes").click()
    dashboard.button("New take").click()
    expect(page.locator("#storage")).to_be_hidden()
