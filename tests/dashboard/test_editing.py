"""From a practice session to a printed sheet, in the browser."""

import io

import pypdf
import pytest
import soundfile

from support.daemon import eventually
from support.dashboard import expect
from support.performances import TUNE, perform
from support.tunes import BATTLE_HYMN, MY_BONNIE, as_midi, delayed, play
from support.voice import ODE_TO_JOY, sing

TITLE = "Вальс <b>№1</b> & #co"


def printed_text(dashboard, button):
    dashboard.page.evaluate("() => { window.open = (url) => (window.opened = url.pathname + url.search) }")
    button.click()
    pdf = dashboard.daemon.request(dashboard.page.evaluate("opened")).body
    return "".join(page.extract_text() for page in pypdf.PdfReader(io.BytesIO(pdf)).pages)


def name_and_print(dashboard, piece):
    page = dashboard.page
    dashboard.button("Pieces").click()
    page.get_by_label(f"Title of piece {piece}").fill(TITLE)
    page.keyboard.press("Tab")
    dashboard.await_news("Named.")
    assert TITLE in printed_text(dashboard, dashboard.button(f"Print piece {piece}"))
    dashboard.button("Close").click()
    expect(dashboard.score).to_contain_text(TITLE)


def test_a_player_s_false_start_wrong_note_and_second_piece(dashboard, page):
    start = [(on, min(off, on + 0.4), *rest) for on, off, *rest in play(MY_BONNIE, 1) if rest[1] < 11]
    waltz = delayed(play(MY_BONNIE, 2), start[-1][0] + 1.6)
    wrong = next(k for k, stroke in enumerate(waltz) if stroke[3] == 18 and stroke[4] == 1)
    right = waltz[wrong][2]
    waltz[wrong] = (*waltz[wrong][:2], right - 1, *waltz[wrong][3:])
    march = play(BATTLE_HYMN, start=waltz[-1][1] + 1)[:20]
    dashboard.open(as_midi(start + waltz + march))

    dashboard.button(f"Leave out {len(start)} notes played again").click()
    expect(page.locator("#n0")).to_have_count(0)
    dashboard.click_note(len(start) + wrong)
    page.keyboard.press("ArrowUp")
    eventually(lambda: dashboard.notes("pitch")[len(start) + wrong] == right)
    dashboard.await_news("Changed.")
    dashboard.click_note(len(start + waltz))
    dashboard.more("New piece here")
    dashboard.await_news("A new piece starts here.")
    assert dashboard.notes("piece") == [0] * len(start + waltz) + [1] * len(march)
    name_and_print(dashboard, 1)
    assert TITLE not in printed_text(dashboard, dashboard.button("Print"))  # the chosen note is the march's

    dashboard.click_note(len(start + waltz + march) - 1, "Shift")
    page.keyboard.press("Delete")
    expect(page.locator(f"#n{len(start + waltz)}")).to_have_count(0)
    page.reload()
    assert TITLE in printed_text(dashboard, dashboard.button("Print"))  # nothing is left of the march
    dashboard.button(f"Bring back {len(start)} notes played again").click()
    expect(page.locator("#n0")).to_have_count(1)


def test_a_singer_s_false_start_and_wrong_note(dashboard, page, tmp_path):
    tune = [*ODE_TO_JOY[:6], (None, 2), *ODE_TO_JOY]
    soundfile.write(tmp_path / "Песня.wav", sing(tune), 16000)
    dashboard.open()
    page.locator("#file").set_input_files(tmp_path / "Песня.wav")
    expect(dashboard.score).to_contain_text("Песня")
    dashboard.stream = page.locator("#stream-name").inner_text()
    dashboard.button("Leave out 6 notes played again").click()
    expect(page.locator("#n0")).to_have_count(0)
    dashboard.click_note(8)
    page.keyboard.press("a")
    eventually(lambda: dashboard.notes("spelling")[8][0] == "A")
    assert len(dashboard.notes()) == 6 + len(ODE_TO_JOY)  # the letter was not played
    name_and_print(dashboard, 1)


def test_the_keys_of_notation_programs(dashboard, page):
    def after(key, field):
        page.keyboard.press(key)
        expect(page.locator("#news")).not_to_have_text("Working…")
        return dashboard.notes()[1].get(field)

    dashboard.open(perform())
    dashboard.click_note(1)
    pitch, duration = dashboard.notes("pitch")[1], dashboard.notes("duration")[1]
    assert after("Control+ArrowUp", "pitch") == pitch + 12
    assert after("ArrowDown", "pitch") == pitch + 11
    assert after("w", "duration") != duration == after("Control+z", "duration")
    assert after("Control+Shift+z", "duration") != duration
    assert after("Shift+G", "added")[0]["spelling"] == "G"
    expect(page.locator("#n-17")).to_be_attached()
    for key in ("Shift+ArrowRight", "Shift+ArrowRight", "Delete"):
        page.keyboard.press(key)
    dashboard.await_news("Deleted.")
    assert dashboard.notes("omitted")[:5] == [None, "deleted", "deleted", "deleted", None]
    assert len(dashboard.notes()) == len(TUNE)


@pytest.mark.parametrize("number", [2, 3])
def test_later_pages_have_their_bar_numbers(dashboard, page, number):
    dashboard.open(perform(TUNE * 14))
    page.locator("#page").fill(str(number))
    page.keyboard.press("Enter")
    bar = dashboard.daemon.json(f"/streams/{dashboard.stream}/outline.json")["pages"][number - 1]["bar"]
    assert bar > 10
    expect(page.locator("#score .mNum").first).to_have_text(str(bar))
    expect(page.locator("#score .mNum").first).to_be_visible()
