"""Chord symbols, lyrics, signs and layout, in the browser."""

from support.daemon import eventually
from support.dashboard import expect
from support.performances import TUNE as ROUND
from support.performances import perform
from support.tunes import MY_BONNIE, as_midi, play, with_pedal

WALTZ = play(MY_BONNIE)
TUNE = [k for k, stroke in enumerate(WALTZ) if stroke[4] == 1]


def test_chords_show_while_the_phrase_is_open(dashboard, page):
    dashboard.open()
    with dashboard.daemon.connect(dashboard.stream, max_size=None) as client:
        client.play(as_midi([stroke for stroke in WALTZ if stroke[3] < 9]))
        expect(page.locator("#chord")).to_have_text("F")
        expect(page.locator("#score .harm").first).to_have_text("C")


def test_a_player_makes_a_lead_sheet_with_words(dashboard, page):
    dashboard.open(as_midi(WALTZ))
    dashboard.button("Lead sheet").click()
    expect(page.locator("#score .measure").first.locator(".staff")).to_have_count(1)
    dashboard.click_note(TUNE[0])
    dashboard.button("Lyrics").click()
    page.keyboard.type("My Bon-nie  <b>\n")
    page.keyboard.press("Escape")
    eventually(lambda: [dashboard.notes()[k].get("lyric") for k in TUNE[:5]] == ["My", "Bon-", "nie", None, "<b>"])
    expect(page.locator("#score .syl").last).to_have_text("<b>")

    dashboard.click_note(TUNE[4])
    page.keyboard.press("k")
    expect(page.get_by_label("Chord symbol", exact=True)).to_have_value("F")
    page.keyboard.type("bbm\n")
    expect(page.locator("#score .harm").nth(1)).to_have_text("B♭m")
    dashboard.button("Download").click()
    abc = dashboard.download("ABC").path().read_text()
    assert '"Bbm"' in abc and "w:My Bon-nie * <b>" in abc and "V:2" not in abc


def test_a_kind_of_mark_that_is_turned_off_stays_off(dashboard, page):
    dashboard.open(with_pedal(as_midi(WALTZ), WALTZ, 3))
    expect(page.locator("#score .pedal").first).to_be_attached()
    dashboard.button("Marks").click()
    page.get_by_label("Pedal").uncheck()
    expect(page.locator("#score .pedal")).to_have_count(0)
    page.reload()
    expect(page.locator("#score .harm").first).to_be_attached()
    expect(page.locator("#score .pedal")).to_have_count(0)


def test_signs_labels_repeats_and_layout(dashboard, page):
    def marks(note):
        return {(mark["kind"], mark.get("through")) for mark in dashboard.notes()[note].get("marks", ())}

    dashboard.open_barred(perform(ROUND * 2), "4/4", 2)
    dashboard.click_note(0)
    dashboard.click_note(3, "Shift")
    dashboard.button("Signs").click()
    dashboard.button("slur").click()
    dashboard.await_news("Written.")
    assert marks(0) == {("slur", 3)}
    dashboard.click_note(10)
    for count in (1, 0):
        page.keyboard.press("s")
        dashboard.button("fermata").click()
        expect(page.locator("#score .fermata")).to_have_count(count)

    dashboard.button("Bar").click()
    dashboard.button("Text").click()
    page.keyboard.type("Chorus <i>\n")
    expect(dashboard.score).to_contain_text("Chorus <i>")
    dashboard.button("Undo").click()

    page.get_by_role("button", name="Write repeats: 8 bars fewer").click()
    expect(page.locator("#score .measure")).to_have_count(8)
    dashboard.button("Piece").click()
    dashboard.button("Layout").click()
    page.get_by_label("Bars a line").fill("2")
    page.keyboard.press("Enter")
    expect(page.locator("#score .system")).to_have_count(4)
    page.keyboard.press("Escape")
    dashboard.button("Download").click()
    assert b'<repeat direction="backward"' in dashboard.download("MusicXML").path().read_bytes()
    dashboard.button("Write the repeats out").click()
    expect(page.locator("#score .measure")).to_have_count(16)
