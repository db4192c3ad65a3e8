"""Chord symbols, lyrics and titles. What is typed never plays or edits a note."""

from support.daemon import eventually
from support.dashboard import expect, play_phrase
from support.performances import TUNE, perform

PASTE = """(field, text) => {
  const clipboardData = new DataTransfer();
  clipboardData.setData("text/plain", text);
  field.dispatchEvent(new ClipboardEvent("paste", { clipboardData, cancelable: true }));
}"""
# However slowly the test types, the page then sees no pause.
NEVER_PAUSES = "() => { Object.defineProperty(Event.prototype, 'timeStamp', { get: () => 0 }) }"


def lyrics_of(dashboard):
    return {note["id"]: note["lyric"] for note in dashboard.notes() if "lyric" in note}


def test_a_verse_is_typed_over_the_page_and_past_the_last_note(dashboard, page):
    tune = TUNE * 7
    dashboard.open(perform(tune))
    dashboard.button("Previous page").click()
    expect(dashboard.score).to_have_attribute("data-page", "1")
    turn = int(dashboard.score.get_attribute("data-last-note"))
    dashboard.click_note(turn - 1)
    page.keyboard.type("lbad cab-bage \nfed")
    expect(dashboard.score).to_have_attribute("data-page", "2")
    dashboard.click_note(len(tune) - 2)
    page.keyboard.type("a deaf aged dog ")
    expect(page.locator("#typed-hint")).to_have_text("That was the piece's last note. Not written: aged dog")
    words = {
        turn - 1: "bad",
        turn: "cab-",
        turn + 1: "bage",
        turn + 2: "fed",
        len(tune) - 2: "a",
        len(tune) - 1: "deaf",
    }
    assert lyrics_of(dashboard) == words
    assert dashboard.notes("pitch") == [pitch for pitch, _ in tune]


def test_a_pasted_verse_is_one_undo_and_a_second_goes_under_it(dashboard, page):
    dashboard.open(perform()[:8])
    dashboard.click_note(1)
    dashboard.button("Lyrics").click()
    page.get_by_label("Syllable").evaluate(PASTE, "  Frè - re\n\n  Jac-ques \n")
    expect(page.locator("#typed-hint")).to_contain_text("Not written: ques")
    assert lyrics_of(dashboard) == {1: "Frè-", 2: "re", 3: "Jac-"}
    page.get_by_label("Verse", exact=True).select_option("2")
    dashboard.click_note(2)
    page.keyboard.type("two")
    page.keyboard.press("Escape")
    expect(dashboard.score).to_contain_text("two")
    assert lyrics_of(dashboard)[2] == "re"
    for _ in range(2):
        page.keyboard.press("Control+z")
    dashboard.await_news("Undone.")
    assert lyrics_of(dashboard) == {}


def test_a_refused_chord_stays_in_its_field(dashboard, page):
    dashboard.open(perform()[:8])
    dashboard.click_note(0)
    page.keyboard.type("kC Hm7 G")
    field = page.get_by_label("Chord symbol", exact=True)
    expect(page.locator("#typed-hint")).to_contain_text("Hm7")
    expect(field).to_have_value("Hm7 G")
    field.fill("Bm7")
    page.keyboard.press("Enter")
    expect(field).to_be_hidden()
    assert [note.get("chord") for note in dashboard.notes()] == ["C", "Bm7", None, None]


def test_typing_runs_on_harmlessly_when_the_take_is_changed_under_it(dashboard, page, daemon, stream):
    dashboard.open(perform()[:8])
    dashboard.click_note(0)
    page.keyboard.type("lsa")
    page.evaluate(NEVER_PAUSES)
    with daemon.connect(stream) as other:
        other.send(type="new_take")
        expect(page.get_by_label("Syllable")).to_be_hidden()
        page.keyboard.type("d lad")
        page.keyboard.press("Escape")
        page.keyboard.press("g")
        assert other.next("note")["pitch"] == 67


def test_a_title_is_not_cut_off_by_the_end_of_a_phrase(dashboard, page, daemon, stream):
    dashboard.open(perform()[:16])
    dashboard.button("Pieces").click()
    page.get_by_label("Title of piece 1").click()
    page.keyboard.type("A sad")
    facts = page.locator("#pieces").text_content()
    play_phrase(daemon, stream, perform(start=5)[:16])
    expect(page.locator("#pieces")).not_to_have_text(facts)
    page.keyboard.type(" ballad\n")
    dashboard.await_news("Named.")
    expect(page.locator("dialog[open] #news")).to_be_attached()
    assert eventually(lambda: dashboard.notes()[0].get("title")) == "A sad ballad"
    assert len(dashboard.notes()) == 16
