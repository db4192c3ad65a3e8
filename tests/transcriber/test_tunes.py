"""Well-known tunes, played as an amateur would, come out as a musician would write them."""

from fractions import Fraction
from itertools import pairwise

import pytest

from streamer import Midi, export, transcribe
from streamer.demo import pianist
from streamer.demo.piece import read_piece
from streamer.metre import parse_metre
from support import tunes
from support.tunes import Tune, as_midi, play

TUNES = {
    "waltz": tunes.MY_BONNIE,
    "march": tunes.BATTLE_HYMN,
    "jig": tunes.IRISH_WASHERWOMAN,
    "rag": tunes.THE_ENTERTAINER,
    "blues": tunes.FRANKIE_AND_JOHNNY,
}
# Signatures that a musician might choose for the same sound, with the factor on the note values.
ALIKE = {
    "3/4": {("3/4", 1), ("3/8", Fraction(1, 2))},
    "4/4": {("4/4", 1), ("2/4", 1), ("2/2", 1), ("2/4", Fraction(1, 2))},
    "2/4": {("2/4", 1), ("4/4", 1), ("4/4", 2), ("2/2", 2)},
    "6/8": {("6/8", 1), ("12/8", 1)},
}


def assert_written_as(tune, strokes, notes):
    (metre,) = {note.metre for note in notes}
    scale = (notes[-1].quarter - notes[0].quarter) / (strokes[-1][3] - strokes[0][3])
    assert (metre, scale) in ALIKE[tune.metre]
    assert [note.quarter - notes[0].quarter for note in notes] == [(s[3] - strokes[0][3]) * scale for s in strokes]
    bar = min(parse_metre(metre).bar, parse_metre(tune.metre).bar * scale)
    assert [note.bar_position % bar for note in notes] == [stroke[3] * scale % bar for stroke in strokes]
    assert {note.swing for note in notes} == {tune.swing}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", TUNES)
def test_two_hands(name, seed):
    strokes = play(TUNES[name], seed)
    notes = transcribe(as_midi(strokes)).notes
    assert_written_as(TUNES[name], strokes, notes)
    assert sum(note.staff == stroke[4] for note, stroke in zip(notes, strokes, strict=True)) >= 0.9 * len(notes)


@pytest.mark.parametrize("name", ["waltz", "march", "jig"])
def test_one_finger(name):
    strokes = play(TUNES[name].melody())
    assert_written_as(TUNES[name], strokes, transcribe(as_midi(strokes)).notes)


@pytest.mark.parametrize("bpm", [75, 100, 120])
def test_one_finger_on_a_keyboard_with_touch_is_written_in_quarters(bpm):
    strokes = play(Tune("4/4", bpm, "C4:1 C4 G4 G4 | A4 A4 G4:2 | F4:1 F4 E4 E4 | D4 D4 C4:2"))
    touched = [
        Midi(event.time, (*event.data[:2], event.data[2] and 72 + 5 * k % 17))
        for k, event in enumerate(as_midi(strokes))
    ]
    assert [note.quarter for note in transcribe(touched).notes] == [stroke[3] for stroke in strokes]


def test_the_demo_is_written_as_a_minuet():
    piece = read_piece()
    notes = transcribe(pianist.perform(piece, seed=1)).notes
    assert {note.metre for note in notes} == {"3/4"}
    assert sorted(note.quarter for note in notes) == sorted(Fraction(note.start, 2) for note in piece)


def test_swing_is_written_straight_with_a_marking():
    score = export(transcribe(as_midi(play(tunes.FRANKIE_AND_JOHNNY))), "musicxml")
    assert b"swing" in score.lower()
    assert b"<tuplet" not in score


def test_a_hesitation_and_a_brushed_key_change_nothing_else():
    strokes = play(tunes.MY_BONNIE)
    late = [(on + 0.22 * (q >= 19), off + 0.22 * (q >= 19), pitch, q, staff) for on, off, pitch, q, staff in strokes]
    on, _, pitch, quarter, staff = next(stroke for stroke in late if stroke[3] == 7 and stroke[4] == 1)
    late = sorted([*late, (on + 0.02, on + 0.07, pitch + 1, quarter, staff)])
    assert_written_as(tunes.MY_BONNIE, late, transcribe(as_midi(late)).notes)


def test_a_rhythm_tapped_on_one_pad_keeps_its_ratios():
    strokes = [(on, on + 0.05, 38, quarter, 1) for on, _, _, quarter, _ in play(tunes.BATTLE_HYMN.melody())]
    notes = transcribe(as_midi(strokes)).notes
    assert len({(note.quarter - notes[0].quarter) / s[3] for note, s in zip(notes[1:], strokes[1:], strict=True)}) == 1


@pytest.mark.parametrize("model", ["default", "cc0"])
@pytest.mark.parametrize(
    ("metre", "quarters_a_minute", "bpm", "bar"),
    [
        ("5/4", 120, 120, "C3+C4:1 E4 G4 F3+A4:3/2 G4:1/2"),
        ("7/8", 110, 220, "C3+C4:1 E4 G4:1/2 F4 E4"),
        ("4/4", 80, 80, "C3+C4:1 E4:1/3 F4 G4 A4:1/2 G4 E4:1"),
        ("2/2", 140, 70, "C3+C4:2 E4:1 G4"),
        ("9/8", 105, 70, "C3+C4:3/2 E4:1 F4:1/2 G4 F4 E4"),
    ],
)
def test_a_named_metre_and_tempo_are_honoured(model, metre, quarters_a_minute, bpm, bar):
    strokes = play(Tune(metre, quarters_a_minute, f"{bar} " * 6))
    score = transcribe(as_midi(strokes), metre=metre, tempo=bpm, model=model)
    assert [note.quarter - score.notes[0].quarter for note in score.notes] == [stroke[3] for stroke in strokes]
    assert {note.metre for note in score.notes} == {metre}
    assert score.notes[10].bpm == pytest.approx(bpm, rel=0.15)
    signature = parse_metre(metre)
    assert {b.quarter - a.quarter for a, b in pairwise(score.beats)} == {signature.beat}
    assert all(beat.downbeat == (beat.quarter % signature.bar == 0) for beat in score.beats)
    assert score.notes[0].quarter == 0 or model == "cc0"  # counts alone do not find the bar line


@pytest.mark.parametrize("factor", [Fraction(1, 2), 2])
def test_a_named_tempo_sets_the_note_values(factor):
    strokes = play(tunes.BATTLE_HYMN)
    notes = transcribe(as_midi(strokes), tempo=104 * float(factor)).notes
    assert notes[20].bpm == pytest.approx(104 * factor, rel=0.2)


def test_the_metre_may_change():
    march, waltz = tunes.BATTLE_HYMN, tunes.MY_BONNIE
    right, left = (
        f"{getattr(march, hand)} " * 2 + f"{getattr(waltz, hand).partition(' ')[2]} " * 2 for hand in ("right", "left")
    )
    notes = transcribe(as_midi(play(Tune("4/4", 120, right, left)))).notes
    assert notes[0].metre in ("4/4", "2/4", "2/2")
    assert notes[-1].metre == "3/4"
    assert next(note for note in notes if note.metre == "3/4").bar_position == 0
