"""Nothing that is played, sung or corrected in the page is lost or doubled, whatever the network does."""

import random

import pytest
import soundfile

from support.daemon import eventually
from support.dashboard import expect
from support.performances import perform
from support.voice import clap

from .proxy import Proxy

KEYS = dict(zip("asdfghj", (60, 62, 64, 65, 67, 69, 71), strict=True))
ALL = float("inf")
# The test beats the page's heart, so that it need not wait for a silent network to be noticed.
HEART = """
const every = setInterval;
window.setInterval = (act, ms) => (ms === 1000 ? ((window.beat = act), 0) : every(act, ms));
"""
NOTICE = "() => { for (let k = 0; k < 30 && document.querySelector('#connection.on'); k++) beat() }"
KEPT = "() => Object.keys(sessionStorage).filter(key => key.startsWith('letter')).length"


@pytest.fixture
def proxy(dashboard, page, daemon):
    page.add_init_script(HEART)
    with Proxy(daemon.port) as proxy:
        dashboard.url = proxy.url
        yield proxy


def await_state(page, state):
    expect(page.locator("#connection")).to_have_text(state)


def test_fifty_faults(dashboard, page, proxy):
    def play():
        key = rng.choice(list(KEYS))
        page.keyboard.press(key)
        pitches.append(KEYS[key])

    def raise_the_first_note():
        """Done twice, this would show."""
        dashboard.score.press("Home")
        page.keyboard.press("ArrowUp")
        page.keyboard.press("Escape")
        pitches[0] += 1

    rng, pitches = random.Random(0), [60, 62, 64, 60]
    faults = {
        "reset": proxy.reset,
        "silence": proxy.drop,
        "the notes are lost": lambda: proxy.drop(to_browser=ALL),
        "the answers are lost": lambda: proxy.drop(to_daemon=ALL),
        "cut inside a message": lambda: proxy.drop(rng.randrange(150), rng.randrange(300)),
    }
    dashboard.open(perform()[:8])
    for number, fault in enumerate(rng.sample(list(faults) * 10, 50)):
        play()
        proxy.down = True
        faults[fault]()
        if number % 6 == 0:
            raise_the_first_note()
        play()
        page.evaluate(NOTICE)
        await_state(page, "Reconnecting…")
        if number % 12 == 6:
            proxy.reset()
            page.reload()
            expect(page.locator("#piano .white").first).to_be_visible()
            play()
        proxy.down = False
        await_state(page, "Connected")
        if number % 6 == 5:
            dashboard.await_note(len(pitches) - 1)
    dashboard.await_note(len(pitches) - 1)
    page.wait_for_function(f"() => !({KEPT})()")
    assert dashboard.notes("pitch") == pitches


def test_claps_outlast_an_outage_and_a_reload(dashboard, page, proxy, recording):
    times = [0.4, 0.8, 1.0, 1.2, 1.6]
    soundfile.write(recording, clap(times, 44100), 44100)
    page.context.grant_permissions(["microphone"])
    dashboard.open()
    await_state(page, "Connected")
    page.get_by_label("Listen for claps").check()
    proxy.down = True
    proxy.drop(to_daemon=100_000)  # most of the first second
    dashboard.button("Clap").click()
    sent = "JSON.parse(sessionStorage[Object.keys(sessionStorage).find(key => key.endsWith(stream))]).lastSeq"
    page.wait_for_function(f"stream => {sent} > 70", arg=f"sender {dashboard.stream}")  # three seconds of blocks
    dashboard.button("Clap").click()
    proxy.reset()
    page.reload()
    proxy.down = False
    dashboard.await_note(4)
    expect(dashboard.button("End phrase")).to_be_disabled()
    onsets = dashboard.notes("onset")
    assert [onset - onsets[0] for onset in onsets] == pytest.approx([time - times[0] for time in times], abs=0.1)


def test_a_copy_of_the_tab_is_another_sender(dashboard, page):
    dashboard.open()
    with page.expect_popup() as opened:
        page.evaluate("void open(location.href)")  # with a copy of the session's storage
    with opened.value as copy:
        await_state(copy, "Connected")
        for count, (tab, key) in enumerate(((page, "a"), (copy, "s"), (page, "d")), 1):
            tab.keyboard.press(key)
            eventually(lambda count=count: len(dashboard.notes()) == count)
    assert dashboard.notes("pitch") == [60, 62, 64]
