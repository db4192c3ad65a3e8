import io
import xml.etree.ElementTree as ET
from fractions import Fraction

import mido
import pytest

from streamer import export
from support.parts import need_module
from support.performances import transcribe
from support.tunes import Tune, as_midi, play

RIGHT = "E5:1 G5:1/5 F5 E5 D5 C5 D5:1 G4 | C5 A4:1/5 B4 C5 D5 E5 F5:2 | " * 3 + "E5:4"
QUARTERS = "C3:1 G3 B2 G3 A2 F3 A3 F3 " * 3 + "C3:4"
EIGHTHS = "C3:1/2 G3 E3 G3 B2 G3 D3 G3 A2 F3 C3 F3 A2 F3 C3 F3 " * 3


@pytest.mark.parametrize("left", [QUARTERS, EIGHTHS])
def test_quintuplets_are_written_and_leave_the_other_hand_alone(left):
    right = 0
    for seed in range(10):
        strokes = play(Tune("4/4", 70, RIGHT, left), seed, unsteadiness=0.7)
        right += [note.quarter for note in transcribe(as_midi(strokes), metre="4/4").notes] == [s[3] for s in strokes]
    assert right >= 8


IN_THREE = (
    "E5:1 G5:1/5 F5 E5 D5 C5 D5:1 | C5 A4:1/5 B4 C5 D5 E5 F5:1 | " * 3 + "E5:3",
    "C3:1 G3 G3 A2 F3 F3 " * 3 + "C3:3",
)


@pytest.mark.parametrize(
    ("metre", "tempo", "hands"), [("2/4", 70, (RIGHT, QUARTERS)), ("2/2", 35, (RIGHT, QUARTERS)), ("3/4", 70, IN_THREE)]
)
def test_quintuplets_are_written_in_other_metres(metre, tempo, hands):
    right = 0
    for seed in range(5):
        strokes = play(Tune(metre, 70, *hands), seed, unsteadiness=0.7)
        notes = transcribe(as_midi(strokes), metre=metre, tempo=tempo).notes
        right += sum(note.quarter.denominator == 5 for note in notes) == 24
    assert right >= 4


@pytest.fixture(scope="module")
def score():
    return transcribe(as_midi(play(Tune("4/4", 70, RIGHT, QUARTERS), unsteadiness=0)), metre="4/4", tempo=70)


def test_each_note_of_a_quintuplet_lasts_a_fifth(score):
    assert sum(note.duration == Fraction(1, 5) for note in score.notes) == 30
    assert {note.duration.denominator for note in score.notes if note.staff == 2} == {1}


def test_every_format_has_the_quintuplets(score):
    ratios = ET.fromstring(export(score, "musicxml")).iter("time-modification")
    assert [[each.text for each in ratio] for ratio in ratios] == [["5", "4", "16th"]] * 30
    assert export(score, "abc").count(b"(5:4:5") == 6
    file = mido.MidiFile(file=io.BytesIO(export(score, "midi")))
    assert sum(message.time == file.ticks_per_beat // 5 for message in file.tracks[1]) == 30


def test_another_program_reads_them_back(score):
    parsed = need_module("music21").converter.parseData(export(score, "musicxml").decode(), format="musicxml")
    notes = parsed.flatten().notes.getElementsNotOfClass("Harmony")
    assert sorted(Fraction(note.offset) for note in notes) == sorted(n.quarter for n in score.notes)
