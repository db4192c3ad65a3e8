"""A passage that is played twice is written once, and sounds as it did."""

import logging
import subprocess
import xml.etree.ElementTree as ET
from collections import Counter
from fractions import Fraction

import mido
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace
from written import exported, musicxml, note, numbered, through_musescore

from streamer.notation.layout.lay_out import with_repeats
from streamer.notation.layout.pieces import written_pieces
from streamer.score import Mark
from support.parts import need_module, need_program

VERSE = [[60, 62, 64, 65], [67, 69, 67, 64], [65, 69, 72, 69], [71, 67, 62, 65], [64, 60, 64, 67]]
OPEN, CLOSE, CODA = [62, 62, 67, 67], [62, 59, 60, 60], [72, 71, 72, 76]


def quarters(bars):
    pitches = [pitch for bar in bars for pitch in bar]
    return numbered([note(pitch, k, duration=Fraction(1)) for k, pitch in enumerate(pitches)])


def signs(score):
    """Each with the number of its bar."""
    return [
        (int(bar.get("number")), each.get("direction") or f"{each.get('number')} {each.get('type')}")
        for bar in score.iter("measure")
        for each in bar.iterfind("barline/*")
        if each.tag != "bar-style"
    ]


def unfolded(score):
    """The bars in the order in which a player would take them."""
    bars, order, start, time, at, ending = score.findall("part[1]/measure"), [], 0, 1, 0, None
    while at < len(bars):
        bar = bars[at]
        if bar.find(".//repeat[@direction='forward']") is not None and at != start:
            start, time = at, 1
        if (opens := bar.find(".//ending[@type='start']")) is not None:
            ending = [int(each) for each in opens.get("number").split(",")]
        taken, back = ending is None or time in ending, bar.find(".//repeat[@direction='backward']")
        ending = None if any(each.get("type") != "start" for each in bar.iter("ending")) else ending
        order += [bar] * taken
        at += 1
        if taken and back is not None and time < int(back.get("times", 2)):
            at, time = start, time + 1
    return order


def sounding(bars):
    """The (start, pitch, length) of each note of one voice, and its id."""
    notes, now = [], 0
    for each in (element for bar in bars for element in bar.iter("note")):
        length = int(each.findtext("duration"))
        if each.find("tie[@type='stop']") is not None:
            (start, pitch, so_far), name = notes.pop()
            assert (start + so_far, pitch) == (now, ET.tostring(each.find("pitch")))
            notes.append(((start, pitch, so_far + length), name))
        elif each.find("pitch") is not None:
            notes.append(((now, ET.tostring(each.find("pitch")), length), int(each.get("id")[1:])))
        now += length
    return dict(notes)


def test_an_exact_repeat_needs_only_its_sign():
    notes = quarters([CODA, *VERSE, *VERSE, CLOSE])
    assert signs(musicxml(notes, repeats=True)) == [(2, "forward"), (6, "backward")]
    assert signs(musicxml(notes)) == []


def test_a_different_close_is_a_second_ending_and_no_slip(caplog):
    score = musicxml(quarters([*VERSE, OPEN, *VERSE, [*OPEN[:3], 60], CODA]), repeats=True)
    assert signs(score) == [(6, "1 start"), (6, "1 stop"), (6, "backward"), (7, "2 start"), (7, "2 discontinue")]
    assert not caplog.records


def test_a_pause_before_the_second_time_goes_into_the_first_ending():
    once = quarters([*VERSE, OPEN, CODA, CLOSE])
    again = [replace(each, quarter=each.quarter + 36) for each in once]
    score = musicxml(numbered(once + again), repeats=True)
    assert signs(score) == [(8, "1 start"), (9, "1 stop"), (9, "backward"), (10, "2 start"), (10, "2 stop")]


def test_three_times_through_are_counted_by_their_endings():
    score = musicxml(quarters([*VERSE, OPEN] * 2 + [*VERSE, CLOSE]), repeats=True)
    assert [sign for _, sign in signs(score)] == ["1, 2 start", "1, 2 stop", "backward", "3 start", "3 stop"]


@pytest.mark.parametrize("wrong", [5, 25])
def test_a_slip_is_reported_and_the_time_without_it_is_written(wrong, caplog):
    notes = quarters(VERSE * 2)
    slipped = [replace(each, pitch=68) if each.id == wrong else each for each in notes]
    with caplog.at_level(logging.WARNING):
        assert list(sounding(unfolded(musicxml(slipped, repeats=True)))) == list(sounding(unfolded(musicxml(notes))))
    assert caplog.messages[0].endswith(": 5, 25")


def test_only_the_written_formats_change():
    notes = quarters(VERSE * 2)
    for format in ("json", "midi", "performance"):
        assert exported(notes, format, repeats=True) == exported(notes, format)


def with_words(notes, words):
    return [replace(each, lyric=words[each.id]) if each.id in words else each for each in notes]


def verses(score):
    return [(each.get("number"), each.findtext("text")) for each in score.iter("lyric")]


def test_the_second_time_through_gives_the_second_verse_unless_its_words_are_the_same():
    notes = quarters(VERSE * 2)
    sung = with_words(notes, {0: "one", 1: "two", 20: "three", 21: "two"})
    assert verses(musicxml(sung, repeats=True)) == [("1", "one"), ("2", "three"), ("1", "two"), ("2", "two")]
    assert verses(musicxml(with_words(notes, {0: "la", 20: "la"}), repeats=True)) == [("1", "la")]


def test_a_syllable_that_has_no_note_the_first_time_is_not_folded_away():
    notes = quarters(VERSE * 2)
    notes[5:7] = [replace(notes[5], duration=Fraction(2))]
    assert signs(musicxml(notes, repeats=True))
    assert verses(musicxml(with_words(notes, {26: "more"}), repeats=True)) == [("1", "more")]


def test_what_is_typed_the_second_time_stands_on_the_written_note():
    notes = quarters(VERSE * 2)
    notes[22] = replace(notes[22], marks=(Mark("finger", "3"), Mark("slur", "slur", through=25)))
    score = musicxml(notes, repeats=True)
    assert score.findtext(".//note[@id='n2']//fingering") == "3"
    assert [each.get("id") for each in score.iterfind(".//slur/../..")] == ["n2", "n5"]


def test_a_line_over_the_repeat_sign_ends_there():
    notes = quarters([*VERSE, OPEN, *VERSE, CLOSE])
    notes[21] = replace(notes[21], marks=(Mark("hairpin", "crescendo", through=27), Mark("slur", "slur", through=27)))
    (bar,) = musicxml(notes, repeats=True).iterfind(".//measure[@number='6']")
    assert [each.get("type") for each in bar.iter("wedge")] == ["crescendo", "stop"]
    assert [each.get("type") for each in bar.iter("slur")] == ["start", "stop"]


@pytest.fixture(scope="module")
def song():
    return quarters([CODA, *VERSE, OPEN, *VERSE, CLOSE, *VERSE[::-1] * 2, CODA])


def pitches_in(path):
    return [each.note for each in mido.MidiFile(path) if each.type == "note_on" and each.velocity]


def test_music21_unfolds_it(song):
    score = need_module("music21").converter.parseData(exported(song, "musicxml", repeats=True), format="musicxml")
    assert len(score.recurse().notes) < len(song) - 30
    assert [each.pitch.midi for each in score.expandRepeats().recurse().notes] == [each.pitch for each in song]


def test_musescore_plays_it_out(song, tmp_path):
    assert pitches_in(through_musescore(exported(song, "musicxml", repeats=True), tmp_path / "out.mid")) == [
        each.pitch for each in song
    ]


def test_abc2midi_plays_it_out(song, tmp_path):
    (tmp_path / "in.abc").write_bytes(exported(song, "abc", repeats=True))
    subprocess.run([need_program("abc2midi"), "in.abc", "-o", "out.mid"], cwd=tmp_path, capture_output=True, check=True)
    assert pitches_in(tmp_path / "out.mid") == [each.pitch for each in song]


@st.composite
def songs(draw):
    """Passages that come up to three times, with other endings, wrong and missing notes, and ties over bar lines."""
    rhythms = st.sampled_from([(1, 1, 1, 1), (2, 1, 1), (1, 1, 2), (1, 1, 1, 1), (1, 3)])
    bar = rhythms.flatmap(lambda steps: st.tuples(*(st.tuples(st.integers(60, 72), st.just(k)) for k in steps)))
    line = []
    for _ in range(draw(st.integers(1, 2))):
        passage = draw(st.lists(bar, min_size=4, max_size=7))
        for _ in range(draw(st.integers(2, 3))):
            line += [each for own in (*passage, *draw(st.lists(bar, max_size=1))) for each in own]
    notes, at = [], draw(st.sampled_from([0, 0, 3]))
    for pitch, length in line:
        notes.append(note(pitch, at, length, duration=Fraction(length)))
        at += length
    for _ in range(draw(st.integers(0, 3))):
        k, slip = draw(st.integers(1, len(notes) - 2)), draw(st.sampled_from(["wrong", "missing", "held"]))
        held = replace(notes[k], duration=notes[k].duration + notes[k + 1].duration)
        notes[k : k + 1 + (slip == "held")] = {"wrong": [replace(notes[k], pitch=59)], "missing": [], "held": [held]}[
            slip
        ]
    return numbered(notes)


def test_folding_changes_no_note_that_sounds_but_the_slips_that_it_reports():
    seen = Counter()

    @settings(max_examples=80, derandomize=True, deadline=None, database=None)
    @given(songs())
    def check(notes):
        sheet = with_repeats(written_pieces(notes)[0])
        plain, folded = (
            sounding(unfolded(musicxml(notes, repeats=each, without="expression,tempo"))) for each in (False, True)
        )
        changed = {plain[each] for each in plain.keys() - folded.keys()}
        assert changed <= set(sheet.slips)
        reported = {each[:2] for each, id in plain.items() if id in changed}
        assert all(folded[each] in sheet.slips or each[:2] in reported for each in folded.keys() - plain.keys())
        assert len(changed) <= len(notes) / 8
        seen.update(folded=len(sheet.played) > len(sheet.bars), slipped=bool(changed))

    check()
    assert seen["folded"] >= 30
    assert seen["slipped"] >= 5
