import re
from fractions import Fraction

from support.daemon import eventually
from support.dashboard import expect, play_phrase
from support.performances import TUNE, perform


def test_correct_undo_and_download(dashboard, page, daemon, stream):
    dashboard.open(perform())
    before = dashboard.notes()
    note = next(note["id"] for note in before[1:] if note["bar_position"] != "0")
    dashboard.click_note(note)
    dashboard.button("Downbeat").click()
    expect(dashboard.selection).to_contain_text("beat 1 of")
    assert dashboard.notes("bar_position")[note] == "0"
    dashboard.button("Undo").click()
    dashboard.await_news("Undone.")
    assert dashboard.notes() == before

    dashboard.more("Metre of the phrase")
    dashboard.button("6/8").click()
    expect(page.locator("#metre")).to_have_text("6/8")
    dashboard.more("Position")
    dashboard.button("5").click()
    expect(dashboard.selection).to_contain_text("beat 2⅓ of")
    assert dashboard.notes("bar_position")[note] == "2"
    dashboard.button("Piece").click()
    dashboard.button("Key").click()
    dashboard.button("B♭ major").click()
    expect(page.locator("#key")).to_have_text("B♭ major")
    dashboard.button("Note").click()
    staff = dashboard.notes("staff")[note]
    dashboard.more("Other hand")
    eventually(lambda: dashboard.notes("staff")[note] == 3 - staff)

    for name in ("MusicXML", "MIDI", "SVG", "ABC", "JSON"):
        dashboard.button("Download").click()
        download = dashboard.download(name)
        stem, extension = download.suggested_filename.split(".")
        content = download.path().read_bytes()
        assert stem == stream
        assert content == daemon.request(f"/streams/{stream}/score.{extension}").body
        assert name != "MusicXML" or b"<fifths>-2</fifths>" in content


def test_tempo_is_doubled_and_halved(dashboard):
    dashboard.open(perform())
    before = dashboard.notes("bpm")[10]
    dashboard.button("Double tempo").click()
    dashboard.await_news("Tempo doubled.")
    doubled = dashboard.notes("bpm")[10]
    dashboard.button("Half tempo").click()
    dashboard.await_news("Tempo halved.")
    assert before < doubled > dashboard.notes("bpm")[10]


def test_refusals_are_shown_and_change_nothing(dashboard, page):
    dashboard.open(perform())
    before = dashboard.notes()
    dashboard.button("Undo").click()
    expect(dashboard.problem).to_have_text("Nothing was changed: there is no correction to undo.")
    dashboard.click_note(2)
    refusals = ("Metre of the phrase", "<i>3</i>", "metre '<i>3</i>' is not"), ("Position", "40", "no beat “40”")
    for dialog, text, cause in refusals:
        dashboard.more(dialog)
        page.get_by_role("textbox").fill(text)
        page.keyboard.press("Enter")
        expect(dashboard.problem).to_contain_text(cause)
    assert dashboard.notes() == before


def test_the_keyboard_alone_is_enough(dashboard, page):
    def tab_to(target, key="Tab"):
        for _ in range(45):
            page.keyboard.press(key)
            if target.evaluate("target => target === document.activeElement"):
                return
        raise AssertionError("the focus never got there")

    classroom = [{"name": f"pupil-{k}", "note_count": 0, "client_count": 1} for k in range(50)]
    page.route("**/streams?*", lambda route: route.fulfill(json=route.fetch().json() + classroom))
    dashboard.open(perform())
    tab_to(dashboard.score)
    for key in ("ArrowRight", "ArrowRight", "ArrowRight", "ArrowLeft"):
        page.keyboard.press(key)
    expect(dashboard.selection).to_contain_text("D4")
    before = dashboard.notes()
    page.keyboard.press("1")
    dashboard.await_news("Pinned to beat 1.")
    assert Fraction(dashboard.notes("bar_position")[1]) == 0
    page.keyboard.press("Control+z")
    dashboard.await_news("Undone.")
    assert dashboard.notes() == before

    page.keyboard.press("Escape")
    tab_to(dashboard.button("Metre"), "Shift+Tab")
    page.keyboard.press("Enter")
    tab_to(page.get_by_role("textbox"))
    page.keyboard.type("5/4\n")
    expect(page.locator("#metre")).to_have_text("5/4")
    tab_to(page.locator("#streams-button"), "Shift+Tab")
    page.keyboard.press("Enter")
    expect(page.get_by_role("link", name=f"{dashboard.stream} {len(TUNE)} notes")).to_be_visible()
    expect(page.get_by_role("link", name="pupil-")).to_contain_text(["pupil-2 ", "pupil-10 "])
    tab_to(page.get_by_role("textbox"))
    page.keyboard.type("sad-waltz\n")  # these letters must not play the piano
    expect(page).to_have_url(re.compile("stream=sad-waltz$"))
    assert len(dashboard.notes()) == len(TUNE)


def test_earlier_pages_can_be_corrected_while_the_music_goes_on(dashboard, page):
    dashboard.open(perform(TUNE * 8))
    count = 8 * len(TUNE)
    dashboard.await_note(count - 1)
    expect(page.locator("#n0")).to_have_count(0)
    dashboard.button("Previous page").click()
    dashboard.click_note(5)
    play_phrase(dashboard.daemon, dashboard.stream, perform(start=200)[:8])
    staff = dashboard.notes("staff")[5]
    dashboard.more("Other hand")
    expect(dashboard.selection).to_contain_text("left hand" if staff == 1 else "right hand")
    expect(dashboard.score).to_have_attribute("data-page", "1")

    dashboard.score.press("End")
    last = int(dashboard.score.get_attribute("data-last-note"))
    dashboard.score.press("ArrowRight")
    expect(page.locator(f"#n{last + 1}")).to_contain_class("chosen")
    dashboard.button("Follow").click()
    dashboard.await_note(count + 3)
    expect(page.locator(".chosen")).to_have_count(0)


def test_doubt_is_marked_at_most_once_a_bar(dashboard, page):
    def doubt(route):
        sheet = route.fetch().json()
        for note in sheet["notes"]:
            note["confidence"] = 0.1 if note["id"] == 9 else 0.4
        bars.update(Fraction(note["quarter"]) - Fraction(note["bar_position"]) for note in sheet["notes"])
        route.fulfill(json=sheet)

    bars = set()
    page.route("**/page.json*", doubt)
    dashboard.open(perform())
    expect(page.locator("#score .doubt")).to_have_count(len(bars))
    dashboard.click_note(8)
    page.keyboard.press("n")
    expect(dashboard.selection).to_contain_text("10% sure")
    page.get_by_label("Doubtful").uncheck()
    expect(page.locator("#score .doubt").first).to_be_hidden()


def test_another_reading_is_shown_engraved_and_a_click_takes_it(dashboard):
    dashboard.open(perform())
    before, offered = dashboard.notes("bar_position"), dashboard.page.locator("#alternative-list button")
    expect(offered.nth(1)).to_be_visible()
    expect(offered.first.locator("img")).to_have_js_property("naturalWidth", 2000)
    metre = offered.first.inner_text().split(",")[0].split()[0]
    offered.first.click()
    dashboard.await_news(f"The piece is now in this reading, in {metre}.")
    assert dashboard.notes("bar_position") != before
    assert set(dashboard.notes("metre")) == {metre}
    dashboard.button("Undo").click()
    dashboard.await_news("Undone.")
    assert dashboard.notes("bar_position") == before
