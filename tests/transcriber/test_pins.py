"""Pins and taps, on readings that are made wrong on purpose, so that no test hangs on the bundled weights."""

from fractions import Fraction

import numpy as np
import pytest

from streamer import InputError, Transcriber
from streamer.events import Correct, End, Grid, Undo
from streamer.metre import parse_metre
from support.tunes import BATTLE_HYMN, IRISH_WASHERWOMAN, MY_BONNIE, TWINKLE, Tune, as_midi, delayed, play

SEEDS = range(8)
LINE = "C4:1 C4 G4 G4 | A4 A4 G4:{} | F4:1 F4 E4 E4 | D4 D4 C4:2 | G4:1 G4 F4 F4 | E4 E4 D4:2 | G4:1 G4 F4 F4 | E4:4"


@pytest.fixture(autouse=True)
def unsteered(monkeypatch):
    """The live reading is no part of these tests, and steering it would take most of their time."""
    monkeypatch.setattr("streamer.transcriber.live.steerer.FIRST_SECONDS", np.inf)


def played(strokes, **options):
    transcriber = Transcriber(**options)
    for event in [*as_midi(strokes), End()]:
        transcriber.feed(event)
    return transcriber


def written_as(tune, strokes):
    """A take whose reading is the tune's, whatever its timing: a file's grid follows the notes."""
    quarters, first = np.unique([float(stroke[3]) for stroke in strokes], return_index=True)
    times = [strokes[k][0] - strokes[0][0] for k in first]
    transcriber = Transcriber()
    for event in [Grid(times, quarters.tolist(), [(0.0, tune.metre)]), *as_midi(strokes), End()]:
        transcriber.feed(event)
    assert [note.quarter for note in transcriber.transcription().notes] == [stroke[3] for stroke in strokes]
    return transcriber


def places(transcriber):
    return [note.quarter for note in transcriber.transcription().notes]


@pytest.mark.parametrize("pinned", [7, 9, 11])
def test_a_pin_shortens_the_held_note_before_it_and_keeps_the_bars_before(pinned):
    held, true = Tune("4/4", 100, LINE.format(3)), [each[3] for each in play(Tune("4/4", 100, LINE.format(2)))]
    right = 0
    for seed in SEEDS:
        transcriber = written_as(held, play(held, seed))
        before = transcriber.transcription().notes
        transcriber.feed(Correct(pinned, bar_position=true[pinned] % 4))
        after = transcriber.transcription().notes
        assert (after[:4], {note.metre for note in after}) == (before[:4], {"4/4"})
        right += places(transcriber) == true
    assert right >= 7


def test_a_pin_that_evens_a_dotted_pair_moves_one_note():
    dotted = Tune("4/4", 100, LINE.format(2).replace("F4:1 F4 E4", "F4:3/2 F4:1/2 E4:1", 1))
    for seed in SEEDS:
        transcriber = written_as(dotted, play(dotted, seed))
        before = places(transcriber)
        transcriber.feed(Correct(8, bar_position=Fraction(1)))
        assert places(transcriber) == [*before[:8], 9, *before[9:]]


def test_earlier_pins_hold_and_no_pin_changes_the_metre():
    rng = np.random.default_rng(0)
    for seed in SEEDS:
        transcriber, pins = written_as(TWINKLE.melody(), play(TWINKLE.melody(), seed)), {}
        for note in rng.choice(len(places(transcriber)), 5).tolist():
            pins[note] = Fraction(int(rng.integers(8)), 2)
            transcriber.feed(Correct(note, bar_position=pins[note]))
            notes = transcriber.transcription().notes
            assert {id: notes[id].bar_position for id in pins} == pins
            assert {(each.metre, each.swing, each.bar_line % 4) for each in notes} == {("4/4", False, 0)}
            assert places(transcriber) == sorted(set(places(transcriber)))


def test_a_metre_with_longer_bars_keeps_the_values():
    tune = Tune("2/4", 100, LINE.format(2))
    transcriber = written_as(tune, play(tune))
    before = places(transcriber)
    transcriber.feed(Correct(5, metre="4/4"))
    notes = transcriber.transcription().notes
    assert [(note.quarter, note.bar_position, note.metre) for note in notes] == [(q, q % 4, "4/4") for q in before]


def taps_for(tune, strokes, seed):
    bar, rng = parse_metre(tune.metre).bar, np.random.default_rng(seed)
    quarters, onsets = np.array(sorted({stroke[3]: stroke[0] for stroke in strokes}.items()), float).T
    times = np.interp(float(bar) * np.arange(np.ceil(quarters[0] / bar), quarters[-1] // bar + 1), quarters, onsets)
    return (times + rng.normal(0.02, 0.05, len(times))).tolist()


def in_place(transcriber, tune, strokes):
    notes = transcriber.transcription().notes
    steps = [note.quarter - notes[0].quarter for note in notes] == [each[3] - strokes[0][3] for each in strokes]
    return steps and (notes[0].bar_position, notes[-1].metre) == (
        strokes[0][3] % parse_metre(tune.metre).bar,
        tune.metre,
    )


@pytest.mark.parametrize("tune", [MY_BONNIE, TWINKLE.melody(), IRISH_WASHERWOMAN])
@pytest.mark.parametrize("stall", [1.3, 6.0])
def test_taps_bar_a_misread_piece_and_close_up_its_stalls(tune, stall):
    right = 0
    for seed in SEEDS:
        strokes = play(tune, seed)
        since = next(each[3] for each in strokes[9 + seed :] if each[3] % parse_metre(tune.metre).bar == 0)
        transcriber = played(strokes := delayed(strokes, stall, since=since), metre="5/4")
        transcriber.feed(Correct(0, metre=tune.metre, downbeats=taps_for(tune, strokes, seed)))
        right += in_place(transcriber, tune, strokes)
    assert right >= 7


@pytest.mark.parametrize(
    "clumsy",
    [
        lambda taps: taps[:1] + taps[2:],
        lambda taps: sorted([*taps, taps[2] + 0.15]),
        lambda taps: taps[1:7],
        lambda taps: [tap + 0.1 for tap in taps],
    ],
    ids=["one missed", "one doubled", "only a few", "all late"],
)
def test_clumsy_taps_are_forgiven_and_need_no_metre(clumsy):
    right = 0
    for seed in SEEDS[:4]:
        transcriber = played(strokes := play(tune := MY_BONNIE.melody(), seed))
        transcriber.feed(Correct(0, downbeats=clumsy(taps_for(tune, strokes, seed))))
        right += in_place(transcriber, tune, strokes)
    assert right == 4


def test_taps_work_in_a_metre_that_the_judge_does_not_know():
    tune = Tune("11/8", 110, "C4:1 E4 G4:1/2 F4 E4 D4:1 G3 " * 5)
    transcriber = played(strokes := play(tune))
    transcriber.feed(Correct(0, metre="11/8", downbeats=taps_for(tune, strokes, 0)))
    assert in_place(transcriber, tune, strokes)


def test_taps_join_the_pieces_that_they_go_on_through_and_leave_the_next():
    strokes, other = delayed(play(MY_BONNIE), 50, since=21), play(BATTLE_HYMN, start=200)
    transcriber = played([*strokes, *other])
    before = transcriber.transcription()
    assert before.notes[-1].piece == 2
    transcriber.feed(Correct(0, metre="3/4", downbeats=taps_for(MY_BONNIE, strokes, 0)))
    notes = transcriber.transcription().notes
    assert [(note.piece, note.quarter) for note in notes[: len(strokes)]] == [(0, each[3]) for each in strokes]
    assert [(n.piece, n.bar_position) for n in notes[len(strokes) :]] == [
        (1, n.bar_position) for n in before.notes[len(strokes) :]
    ]
    transcriber.feed(Undo())
    assert transcriber.transcription() == before


def test_taps_are_one_undo_and_must_be_in_the_piece():
    transcriber = played(strokes := play(BATTLE_HYMN))
    before = transcriber.transcription()
    with pytest.raises(InputError, match="no tap is in the piece"):
        transcriber.feed(Correct(0, downbeats=[500.0, 502.0]))
    transcriber.feed(Correct(0, metre="3/4", downbeats=taps_for(BATTLE_HYMN, strokes, 0)))
    transcriber.feed(Undo())
    assert transcriber.transcription() == before
