"""Chord symbols and lyrics that the user types, and the melody alone with them."""

import json
import xml.etree.ElementTree as ET
from fractions import Fraction

import pytest

from streamer import Correct, End, InputError, Undo, export
from streamer.cli import main
from streamer.journal.store import Store
from streamer.notation.layout.transposition import transposed
from support.performances import transcribe, write_midi
from support.takes import feed, open_take
from support.tunes import MY_BONNIE, TWINKLE, as_midi, play

WALTZ = play(MY_BONNIE)
TUNE = [k for k, stroke in enumerate(WALTZ) if stroke[4] == 1]


def first_chords(*pins):
    return [(chord.quarter, chord.symbol) for chord in transcribe(as_midi(WALTZ), pins=pins).chords[:3]]


def test_a_chord_can_be_replaced_added_removed_and_put_back():
    assert first_chords(Correct(TUNE[4], chord="dm7")) == [(3, "C"), (6, "Dm7"), (9, "C")]
    assert first_chords(Correct(TUNE[3], chord="C7")) == [(3, "C"), (5, "C7"), (6, "F")]
    assert first_chords(Correct(TUNE[4], chord="")) == [(3, "C"), (18, "D7"), (21, "G")]
    assert first_chords(Correct(TUNE[4], chord="Dm"), Undo()) == first_chords()


def test_a_typed_chord_outlasts_its_note_a_new_reading_and_a_transposition():
    pins = [Correct(TUNE[4], chord="Dm/F"), Correct(TUNE[4], delete=True), Correct(0, tempo="half")]
    score = transposed(transcribe(as_midi(WALTZ), pins=pins), "D")
    assert "Em/G" in [chord.symbol for chord in score.chords]
    assert b'"Em/G"' in export(score, "abc")


def test_a_lone_tune_has_only_the_chords_that_are_typed():
    chords = transcribe(as_midi(play(TWINKLE)), pins=[Correct(0, chord="C"), Correct(4, chord="F")]).chords
    assert [(chord.quarter, chord.label, chord.note) for chord in chords] == [(0, "C:maj", 0), (4, "F:maj", 4)]


@pytest.mark.parametrize("edit, cause", [({"chord": "Q7"}, "not a root"), ({"lyric": "la" * 21}, "one syllable")])
def test_bad_text_is_refused(edit, cause):
    with pytest.raises(InputError, match=cause):
        transcribe(as_midi(WALTZ), pins=[Correct(0, **edit)])


def test_a_lead_sheet_is_the_tune_on_one_staff_with_the_chords_of_the_whole(tmp_path):
    (tmp_path / "pins.json").write_text(json.dumps({"type": "correct", "note": TUNE[1], "lyric": "Bon-"}))
    arguments = [
        write_midi(tmp_path / "in.mid", as_midi(WALTZ)),
        "--pins",
        tmp_path / "pins.json",
        "-o",
        tmp_path / "out",
    ]
    assert main(["transcribe", *map(str, arguments), "--format", "musicxml", "--lead-sheet", "--without", "slurs"]) == 0
    sheet = ET.parse(tmp_path / "out")
    assert sheet.findtext(".//staves") == "1"
    assert [each.get("id") for each in sheet.iter("note") if "-" not in each.get("id", "-")] == [f"n{k}" for k in TUNE]
    assert "".join(each.text for each in sheet.iter("root-step")) == "CFCDGCFCFGC"
    assert sheet.findtext(f".//note[@id='n{TUNE[1]}']/lyric/text") == "Bon"


def test_typed_text_is_kept_in_the_take(tmp_path):
    take = open_take(Store(tmp_path))
    feed(take, [*as_midi(WALTZ), End(), Correct(0, lyric="Мой", chord="G7")])
    take.writer.close()
    score = open_take(Store(tmp_path), take.writer.take).pipeline.transcription()
    assert (score.notes[0].lyric, score.chords[0].symbol) == ("Мой", "G7")


def test_a_note_that_was_added_in_a_deleted_range_goes_with_it():
    pins = [Correct(5, add=65, after=Fraction(1, 2)), Correct(4, through=11, delete=True)]
    assert b'id="n-' not in export(transcribe(as_midi(play(TWINKLE)), pins=pins), "musicxml")
