"""Changes that involve no guessing, on a note, a range, a bar or the piece."""

from fractions import Fraction

import pytest

from support.daemon import eventually
from support.dashboard import expect
from support.performances import TUNE, perform

# Taps at the given times of the piece. The audio clock is moved to each, so that no real time need pass.
TAP = """(pad, times) => {
  const first = heard[0].at;
  for (const time of times) {
    AudioContext.prototype.getOutputTimestamp = () => ({ contextTime: first + time, performanceTime: 1 });
    pad.onpointerdown({ timeStamp: 1 });
  }
}"""
STRAIGHT = [sum(length for _, length in TUNE[:k]) for k in range(len(TUNE))]


@pytest.fixture
def tune(dashboard):
    """Frère Jacques, in eight bars."""
    dashboard.open_barred(perform(), "4/4", 2)
    assert quarters(dashboard) == STRAIGHT
    return dashboard


def quarters(dashboard):
    return [Fraction(quarter) for quarter in dashboard.notes("quarter")]


def offered(page):
    return page.locator("#tools button:visible").all_inner_texts()


def test_time_is_put_in_and_taken_out_and_the_buttons_fit_the_choice(tune, page):
    assert "Metre" in offered(page) and "Delete" not in offered(page)
    top = tune.score.bounding_box()["y"]
    tune.click_note(8)
    assert "Delete" in offered(page) and "Metre" not in offered(page)
    assert tune.score.bounding_box()["y"] == top
    tune.button("Time").click()
    tune.button("Put in bar").click()
    expect(page.locator("#score .measure")).to_have_count(9)
    assert quarters(tune) == STRAIGHT[:8] + [quarter + 4 for quarter in STRAIGHT[8:]]

    box = tune.box("#score .measure > .staff:first-of-type", 2)
    page.touchscreen.tap(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    expect(tune.selection).to_have_text("A bar in which no note starts.")
    assert offered(page) == ["Delete bar", "Insert bar"]
    tune.button("Delete bar").tap()
    tune.await_news("The time is taken out.")
    assert quarters(tune) == STRAIGHT

    tune.click_note(5)
    page.keyboard.press("Control+ArrowRight")
    tune.await_news("Moved later.")
    assert quarters(tune) == [quarter + 0.25 * (k == 5) for k, quarter in enumerate(STRAIGHT)]
    eventually(lambda: (tint := tune.box(".changed-bar"))["left"] < tune.box("#n5")["left"] < tint["right"])
    expect(page.locator("#changes")).to_have_text("1 bar changed")

    tune.button("Bar").click()
    tune.button("Delete bar").click()
    expect(page.locator("#score .measure")).to_have_count(7)
    assert [note["id"] for note in tune.notes() if note["omitted"]] == [4, 5, 6, 7]


def test_quick_presses_add_up_and_a_range_changes_whole(tune, page):
    pitches = [pitch for pitch, _ in TUNE]
    tune.click_note(1)
    for key in ["ArrowUp"] * 7 + ["ArrowRight", ".", ".", "Shift+ArrowRight", "Shift+ArrowRight"]:
        page.keyboard.press(key)
    tune.button("Higher").click()
    tune.click_note(8)
    for key in ("Delete", "Delete", "Control+Delete"):
        page.keyboard.press(key)
    tune.await_news("Deleted and closed up.")
    assert tune.notes("pitch") == [60, 69, 65, 61, 61, *pitches[5:]]
    assert tune.notes("duration")[2] == "1"
    assert [note["id"] for note in tune.notes() if note["omitted"]] == [8, 9, 10]


def test_a_piece_is_simplified(tune, page):
    tune.click_note(14)
    page.keyboard.press("Control+ArrowRight")
    tune.await_news("Moved later.")
    tune.button("Piece").click()
    tune.button("Simplify").click()
    tune.button("eighth").click()
    tune.await_news("Nothing is shorter than one eighth now.")
    assert all(quarter % Fraction(1, 2) == 0 for quarter in quarters(tune))


def test_the_bar_lines_are_tapped(dashboard, page):
    dashboard.open(perform(start=3), metre="3/4")
    dashboard.button("Tap the bar lines").click()
    page.get_by_role("dialog").get_by_label("Time signature").select_option("4/4")
    dashboard.set_audio_clock(0)
    dashboard.button("Start").click()
    dashboard.set_audio_clock(2)
    page.wait_for_function("() => heard.length")
    dashboard.button("Tap").evaluate(TAP, [2 * bar + 0.06 * (-1) ** bar for bar in range(8)])
    expect(page.locator("#taps-count")).to_have_text("8 bar lines")
    dashboard.set_audio_clock(60)  # the music is over
    dashboard.await_news("The piece is barred to your taps.")
    assert quarters(dashboard) == STRAIGHT
    assert set(dashboard.notes("metre")) == {"4/4"}

    dashboard.button("Tap the bar lines").click()
    page.get_by_role("dialog").get_by_label("Time signature").select_option("2/4")
    dashboard.button("Use these taps").click()
    expect(page.locator("#metre")).to_have_text("2/4")
    assert quarters(dashboard) == [quarter / 2 for quarter in STRAIGHT]
