"""Well-known tunes, played as an amateur would, come out as a musician would write them."""

from fractions import Fraction
from itertools import pairwise

import pytest

from streamer import End, Midi, Provisional, Transcriber, export
from streamer.demo import pianist
from streamer.demo.piece import read_piece
from streamer.metre import parse_metre
from support import tunes
from support.performances import TUNE, perform, transcribe
from support.tunes import Tune, as_midi, delayed, play, with_pedal, with_touch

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


SEEDS = range(12)


def known_failure(reason, *values):
    return pytest.param(*values, marks=pytest.mark.xfail(reason=reason, strict=True))


def faults(tune, strokes, notes):
    """What a musician would not accept in the way that `notes` are written."""
    metres = {note.metre for note in notes}
    metre, scale = notes[0].metre, (notes[-1].quarter - notes[0].quarter) / (strokes[-1][3] - strokes[0][3])
    bar = min(parse_metre(metre).bar, parse_metre(tune.metre).bar * scale)
    checks = {
        f"metre {metres} in values of {scale}": len(metres) == 1 and (metre, scale) in ALIKE[tune.metre],
        "rhythm": [n.quarter - notes[0].quarter for n in notes] == [(s[3] - strokes[0][3]) * scale for s in strokes],
        "bar lines": [note.bar_position % bar for note in notes] == [stroke[3] * scale % bar for stroke in strokes],
        "swing": {note.swing for note in notes} == {tune.swing},
    }
    return [name for name, holds in checks.items() if not holds]


def performances(tune):
    """Plain, with touch, and with touch and pedal, in turn."""
    for seed in SEEDS:
        strokes = play(tune, seed)
        events = with_touch(strokes, seed) if seed % 3 else as_midi(strokes)
        yield strokes, with_pedal(events, strokes, parse_metre(tune.metre).bar) if seed % 3 == 2 else events


def assert_mostly_right(found, share=0.9):
    wrong = [each for each in found if each]
    assert len(wrong) <= (1 - share) * len(found), wrong


@pytest.mark.parametrize("name", TUNES)
def test_two_hands(name):
    takes = [(strokes, transcribe(events).notes) for strokes, events in performances(TUNES[name])]
    assert_mostly_right([faults(TUNES[name], *take) for take in takes])
    for strokes, notes in takes:
        assert sum(note.staff == stroke[4] for note, stroke in zip(notes, strokes, strict=True)) >= 0.9 * len(notes)


RAG = known_failure("with no bass, a syncopated tune's long notes are miscounted in a third of the takes", "rag")


@pytest.mark.parametrize("name", ["waltz", "march", "jig", RAG, "twinkle", "birthday"])
def test_one_finger(name):
    tune = {**TUNES, "twinkle": tunes.TWINKLE, "birthday": tunes.HAPPY_BIRTHDAY}[name].melody()
    assert_mostly_right([faults(tune, strokes, transcribe(events).notes) for strokes, events in performances(tune)])


@pytest.mark.parametrize("bpm", [75, 100, 120])
def test_one_finger_on_a_keyboard_with_touch_is_written_in_quarters(bpm):
    tune = Tune("4/4", bpm, "C4:1 C4 G4 G4 | A4 A4 G4:2 | F4:1 F4 E4 E4 | D4 D4 C4:2")
    takes = [(strokes, transcribe(events).notes) for strokes, events in performances(tune)]
    assert_mostly_right([[note.quarter for note in notes] != [s[3] for s in strokes] for strokes, notes in takes])


def test_eight_even_notes_at_120_are_quarters():
    takes = [transcribe(perform(TUNE[:8], seed=seed)).notes for seed in SEEDS]
    assert_mostly_right([[note.quarter for note in notes] != list(range(8)) for notes in takes])
    assert_mostly_right([notes[-1].bpm != pytest.approx(120, rel=0.05) for notes in takes])


@pytest.mark.parametrize("bar", [0, 4])
def test_the_pedal_does_not_change_a_simple_piece(bar):
    def places(events):
        return [(note.quarter, note.metre) for note in transcribe(events).notes]

    takes = [(strokes := play(tunes.BATTLE_HYMN, seed), with_touch(strokes, seed)) for seed in SEEDS]
    assert_mostly_right([places(events) != places(with_pedal(events, strokes, bar)) for strokes, events in takes])


def test_one_note_s_velocity_does_not_change_a_waltz():
    strokes, found = play(tunes.MY_BONNIE), []
    for odd, *_ in strokes[::7]:
        events = [Midi(odd, (*e.data[:2], 110)) if e.time == odd else e for e in as_midi(strokes)]
        found.append(faults(tunes.MY_BONNIE, strokes, transcribe(events).notes))
    assert_mostly_right(found, share=1)


def test_the_demo_is_written_as_a_minuet():
    piece, found = read_piece(), []
    for seed in range(20):
        notes = transcribe(pianist.perform(piece, seed)).notes
        written = sorted((note.quarter, note.metre) for note in notes)
        found.append(written != sorted((Fraction(note.start, 2), "3/4") for note in piece) and f"seed {seed}")
    assert not found[0]  # which every visitor sees first
    assert sum(map(bool, found)) <= 1, found


def test_swing_is_written_straight_with_a_marking():
    score = export(transcribe(as_midi(play(tunes.FRANKIE_AND_JOHNNY))), "musicxml")
    assert b"swing" in score.lower()
    assert b"<tuplet" not in score


def test_without_swing_no_reading_is_swung():
    transcriber = Transcriber(swing=False)
    sent = [out for event in as_midi(play(tunes.FRANKIE_AND_JOHNNY)) for out in transcriber.feed(event)]
    assert not any(note.swing for note in transcriber.provisional())
    assert not any(out.swing for out in sent if isinstance(out, Provisional))
    assert not any(note.swing for note in transcriber.feed(End())[-1].notes)


def test_a_hesitation_and_a_brushed_key_change_nothing_else():
    strokes = play(tunes.MY_BONNIE)
    late = [(on + 0.22 * (q >= 19), off + 0.22 * (q >= 19), pitch, q, staff) for on, off, pitch, q, staff in strokes]
    on, _, pitch, quarter, staff = next(stroke for stroke in late if stroke[3] == 7 and stroke[4] == 1)
    late = sorted([*late, (on + 0.02, on + 0.07, pitch + 1, quarter, staff)])
    assert not faults(tunes.MY_BONNIE, late, transcribe(as_midi(late)).notes)


HELD = "a stall of whole beats is often written as a held note"


@pytest.mark.parametrize(
    ("name", "seconds"),
    [
        *[("waltz", seconds) for seconds in (0.5, 1.0, 1.6)],
        known_failure(HELD, "march", 0.5),
        ("march", 1.0),
        known_failure(HELD, "march", 1.6),
    ],
)
def test_a_stall_is_not_written_as_time(name, seconds):
    found = []
    for seed in SEEDS:
        strokes = play(TUNES[name], seed)
        strokes = delayed(strokes, seconds, since=strokes[15 + 4 * seed][3])
        found.append(faults(TUNES[name], strokes, transcribe(with_touch(strokes, seed)).notes))
    assert_mostly_right(found, share=0.75)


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
    assert [beat.downbeat for beat in score.beats[: 2 * signature.beats]] == [
        True,
        *[False] * (signature.beats - 1),
    ] * 2


UNEVEN = {
    "7/8": Tune("7/8", 110, "E5:1/2 D5 C5 D5 E5 F5 G5 | A5:1 G5 E5:3/2 | " * 4, "A2:1 E3 E3:3/2 F2:1 C3 C3:3/2 " * 4),
    "5/8": Tune("5/8", 110, "E5:1/2 D5 C5 D5 E5 | G5:1 E5:3/2 | " * 5, "C3:1 E3+G3:3/2 G2:1 D3+G3:3/2 " * 5),
    "5/4": Tune("5/4", 132, "E5:1 G5 E5 D5:2 | C5:3/2 D5:1/2 E5:1 G4:2 | " * 4, "C3:1 E3+G3 E3+G3 G2 F3+G3 " * 8),
}


FIVE_EIGHT = known_failure("a quarter of the takes have a wrong bar", "5/8", True)


@pytest.mark.parametrize(("metre", "named"), [("7/8", True), FIVE_EIGHT, ("7/8", False), ("5/4", False)])
def test_an_uneven_metre_needs_no_tempo_and_is_inferred_when_plain(metre, named):
    found = []
    for strokes, events in performances(UNEVEN[metre]):
        notes = transcribe(events, metre=metre if named else None).notes
        found.append([(note.quarter, note.metre) for note in notes] != [(stroke[3], metre) for stroke in strokes])
    assert_mostly_right(found)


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
