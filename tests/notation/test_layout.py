"""Staves and parts, lines and pages."""

import io
import re
import xml.etree.ElementTree as ET
from fractions import Fraction

import mido
import pytest
from msgspec.structs import replace
from written import assert_valid, by_rule, exported, line, musicxml, note, numbered, read_back, through_musescore

from streamer import InputError
from streamer.notation.layout.transposition import transposed
from streamer.notation.marks.chords import find_chords
from streamer.score import Added, Mark, Transcription

SCALE = [60, 62, 64, 65, 67, 69, 71, 72]


def tune(bars, start=0, step=1, **fields):
    count = int((4 * bars + -start % 4) / step)
    return line([SCALE[k * k % 8] for k in range(count)], [step], start=start, duration=Fraction(step), **fields)


def piano(bars):
    return numbered(
        tune(bars, step=Fraction(1, 2)) + [note(48, 4 * k, duration=Fraction(4), staff=2) for k in range(bars)]
    )


def bars_on_lines(notes, **options):
    systems = ET.fromstring(exported(notes, "svg", **options)).iterfind(".//*[@class='system']")
    return [len(each.findall(".//*[@class='measure']")) for each in systems]


def page_count(notes, **options):
    return len(re.findall(rb"/Type\s*/Page\b", exported(notes, "pdf", **options)))


def staff_pixels(notes, **options):
    picture = ET.fromstring(exported(notes, "svg", **options))[0]
    units = float(picture.find(".//*[@viewBox]").get("viewBox").split()[2])
    return 720 * float(picture.get("width").removesuffix("px")) / units


@pytest.mark.parametrize("bars, start, lines", [(8, 0, [4, 4]), (8, 3, [5, 4]), (9, 0, [4, 5]), (10, 0, [4, 4, 2])])
def test_a_short_tune_has_four_bars_a_line_and_none_alone(bars, start, lines):
    assert bars_on_lines(tune(bars, start)) == lines


@pytest.mark.parametrize("bars", range(41, 48))
def test_a_longer_piece_fills_its_lines_evenly(bars):
    lines = bars_on_lines(piano(bars))
    assert sum(lines) == bars
    assert max(lines) - min(lines) <= 1


def test_a_short_tune_has_large_staves_unless_a_size_is_given():
    assert staff_pixels(tune(8)) > 1.4 * staff_pixels(tune(50))
    assert staff_pixels(tune(8), staff_size=6.35) == pytest.approx(24, rel=0.02)
    assert musicxml(tune(8), staff_size=6.35).findtext("defaults/scaling/millimeters") == "6.35"


def test_bars_a_line_and_a_chosen_break_reach_every_written_format():
    notes = tune(10, start=3)
    notes[18] = replace(notes[18], marks=(Mark("break", "break"),))
    assert bars_on_lines(notes, bars_per_line=3) == [4, 1, 3, 3]
    assert [each.get("number") for each in musicxml(notes, bars_per_line=3).iterfind(".//print/..")] == ["4", "5", "8"]
    assert [each.count("|") for each in exported(notes, "abc", bars_per_line=3).decode().split("$")[1:]] == [4, 1, 3, 3]
    assert bars_on_lines(notes)[0] == 5


def test_a_score_is_fitted_to_so_many_pages_or_says_that_it_cannot_be():
    notes = piano(72)
    assert page_count(notes, staff_size=9) > 2
    assert [page_count(notes, pages=count) for count in (1, 2)] == [1, 2]
    with pytest.raises(InputError, match="needs 2 pages even with the smallest staves"):
        exported(notes, "pdf", pages=1, bars_per_line=4)


def test_a_single_line_stays_one_however_tight():
    assert bars_on_lines(piano(4)) == [4]
    assert page_count(piano(4)) == page_count(piano(14), bars_per_line=16, staff_size=14) == 1


def test_a_page_break_starts_a_page():
    notes = tune(8)
    notes[16] = replace(notes[16], marks=(Mark("break", "page break"),))
    assert (page_count(notes), page_count(tune(8))) == (2, 1)


@pytest.mark.parametrize(
    "option", [{"bars_per_line": 0}, {"staff_size": float("nan")}, {"pages": 1.5}, {"chords": "jazz"}]
)
def test_an_option_out_of_range_is_refused(option):
    with pytest.raises(InputError, match=r"from \d to|one of"):
        exported(tune(1), "musicxml", **option)


@pytest.mark.parametrize("title", ["A very long title " * 10 + "indeed", "曲" * 150])
def test_a_long_title_wraps_and_loses_nothing(title):
    lines = [each[0].text for each in ET.fromstring(exported(tune(2), "svg", title=title))[:-1]]
    assert len(lines) > 1
    assert "".join(lines).replace(" ", "") == title.replace(" ", "")


@pytest.mark.parametrize("held", [1, 5_000_000])
@pytest.mark.parametrize("format", ["musicxml", "abc", "svg", "pdf", "midi", "performance"])
def test_a_file_s_size_follows_the_notes_and_not_the_time(format, held):
    notes = numbered([note(60, 0, held, duration=Fraction(held)), *tune(2, start=5_000_000)])
    assert len(exported(notes, format, repeats=True)) < 40_000


def test_a_very_long_wait_is_one_bar_that_says_so_and_keeps_its_time_in_midi():
    notes = numbered([*tune(1), *tune(1, start=4_000_000)])
    score = musicxml(notes)
    assert [each.get("number") for each in score.iter("measure")] == ["1", "2", "1000001"]
    assert "999999 bars" in [each.text for each in score.iter("words")]
    track = mido.MidiFile(file=io.BytesIO(exported(notes, "midi"))).tracks[1]
    assert (sum(each.time for each in track), max(each.time for each in track)) == (480 * 4_000_004, 0xFFFFFFF)


def test_a_note_added_to_a_melody_brings_no_chords_and_no_staff():
    for bars in (1, 8):
        notes = tune(bars)
        notes[0] = replace(notes[0], added=(Added(Fraction(0), 64, Fraction(1), "E", 1),))
        assert (musicxml(notes).findtext(".//staves"), find_chords(notes)) == ("1", [])


def test_a_piece_moves_by_one_interval_across_a_pause():
    notes = [replace(n, key="G", spelling="C") for n in tune(1)] + tune(1, start=100, key="D", spelling="C")
    moved = transposed(Transcription(numbered(notes), []), "A").notes
    assert {new.pitch - old.pitch for old, new in zip(notes, moved, strict=True)} == {2}


def test_a_piece_that_is_wholly_left_out_is_not_printed_as_an_empty_page():
    notes = numbered([*tune(1, omitted="deleted"), *tune(1, start=8, piece=1)])
    with pytest.raises(InputError, match="piece 0 has nothing to write"):
        exported(notes, "pdf", piece=0)
    assert list(read_back(musicxml(notes))) == [4, 5, 6, 7]


def test_joined_pieces_do_not_mix_their_names():
    notes = tune(2)
    notes[0], notes[4] = replace(notes[0], title="First"), replace(notes[4], title="Second", composer="Other")
    score = musicxml(notes)
    assert (score.findtext(".//work-title"), score.find(".//creator")) == ("First", None)


@pytest.fixture(scope="module")
def song():
    """The voice starts in unison with the keys, and then lies under them."""
    voice = [replace(each, lyric="la") for each in line([67, 59, 57, 59, 60, 55, 57, 59], part="voice")]
    chords = ((0, (43, 62, 67, 71)), (4, (48, 64, 67, 72)))
    return by_rule(voice + [note(pitch, at, 3.9, staff=1 + (pitch < 60)) for at, chord in chords for pitch in chord])


def test_a_voice_is_a_part_of_its_own_over_the_keys(song, tmp_path):
    assert_valid(content := exported(song, "musicxml"))
    for score in (ET.fromstring(content), ET.parse(through_musescore(content, tmp_path / "out.musicxml"))):
        counts = [
            [len(part.findall(f".//{tag}")) for tag in ("pitch", "lyric", "harmony")] for part in score.iter("part")
        ]
        assert counts == [[8, 8, 2], [8, 0, 0]]
    assert b"%%score (1) {(2) | (3)}" in exported(song, "abc")
    tracks = mido.MidiFile(file=io.BytesIO(exported(song, "midi"))).tracks[1:]
    assert [sum(each.type == "note_on" for each in track) for track in tracks] == [8, 6, 2]


def test_the_voice_is_the_lead_sheet_s_melody_under_the_keys_chords(song):
    score = musicxml(song, lead_sheet=True)
    assert list(read_back(score)) == [each.id for each in song if each.part == "voice"]
    assert [each.text for each in score.iter("root-step")] == ["G", "C"]
