"""The `words` engine, as a teacher and a player use it."""

from dataclasses import replace
from fractions import Fraction

import pytest

from streamer import InputError, Transcriber, transcribe
from streamer.engines.words.exercise import Exercise
from streamer.events import Correct, End, Final, Provisional
from streamer.model import load_model
from streamer.transcriber import pipeline
from support.tunes import BATTLE_HYMN, IRISH_WASHERWOMAN, MY_BONNIE, Tune, as_midi, play

BARS = ["1 1 1 1", "1 1/2 1/2 2", "3/2 1/2 1 1", "1 r1 2"]


def tune_of(bars, metre="4/4", pickup="", pace=90):
    values = " ".join([pickup, *bars]).split()
    notes = [f"r:{v[1:]}" if v[0] == "r" else f"{'CDEFG'[k % 5]}4:{v}" for k, v in enumerate(values)]
    return Tune(metre, pace, " ".join(notes), pickup_at=str(4 - Fraction(pickup)) if pickup else "0")


def by_words(strokes, rhythms=(), **options):
    return transcribe(as_midi(strokes), engine="words", rhythms=rhythms, **options).notes


def places(notes):
    return [note.quarter for note in notes]


def bars_in(notes):
    bars = {}
    for note in notes:
        bars.setdefault(note.quarter - note.bar_position, set()).add(note.bar_position)
    return list(bars.values())


@pytest.mark.parametrize("seed", range(3))
def test_an_unsteady_pupil_gets_the_named_bars_with_their_values_and_rests(seed):
    tune = tune_of([BARS[k] for k in (0, 1, 2, 3, 1, 1, 0, 2, 3)] + ["1 1/2"], pickup="1")
    notes = by_words(play(tune, seed, unsteadiness=2.5), BARS)
    assert [(note.quarter, note.duration) for note in notes] == [note[:2] for note in tune.notes()]


def test_another_rhythm_is_written_as_the_nearest_named_one():
    notes = by_words(play(tune_of([BARS[0], "7/4 1/4 1 1", BARS[1], BARS[0]])), BARS)
    assert places(notes) == [note[0] for note in tune_of([BARS[0], BARS[2], BARS[1], BARS[0]]).notes()]


@pytest.mark.parametrize("slip", ["hesitation", "extra", "missing"])
def test_a_slip_brings_no_other_rhythm_and_spoils_no_later_bar(slip):
    strokes = play(tune_of([BARS[k] for k in (1, 0, 2, 1, 2, 0, 1)]))
    if slip == "hesitation":
        strokes[6:] = [(onset + 0.8, offset + 0.8, *rest) for onset, offset, *rest in strokes[6:]]
    elif slip == "extra":
        strokes.insert(6, (strokes[5][0] + 0.3, strokes[5][0] + 0.4, 75))
    else:
        del strokes[6]
    notes = by_words(strokes, BARS)
    named = [{0, 1, 2, 3}, {0, 1, 1.5, 2}, {0, 1.5, 2, 3}, {0, 2}]
    assert all(bar in named for bar in bars_in(notes))
    assert [note.bar_position for note in notes[-16:]] == [stroke[3] % 4 for stroke in strokes[-16:]]


def test_ties_whole_bars_of_rest_and_how_long_keys_are_held_choose_among_like_bars():
    tune = Tune("3/4", 100, "C4:1 D4 E4 | F4:2 G4:2 A4:1 B4 | C5:1 r:1 B4:1 | r:3 | A4:2 G4:1 | r:1 F4 E4 | D4 E4 C4")
    notes = by_words(play(tune), ["1 1 1", "2 1", "1 r1 1", "~1 1 1", "r1 1 1", "r3"])
    assert [(note.quarter, note.duration) for note in notes] == [note[:2] for note in tune.notes()]


def test_an_accompaniment_keeps_its_own_values():
    notes = by_words(play(Tune("4/4", 100, "E5:1 D5:1/2 C5 D5:2 " * 4, "C3:4 G2 C3 G2")), BARS)
    assert {note.duration for note in notes if note.pitch < 60} == {4}


@pytest.mark.parametrize(
    ("bars", "metre"),
    [
        (["1 1"], "2/4"),
        (["3/2 1/2 1", "3"], "3/4"),
        (["1 1/2 1 1/2", "1.5 1.5"], "6/8"),
        (["1 1/2"], "3/8"),
        (["3/2 3"], "9/8"),
        (["1 1 1 2"], "5/4"),
    ],
)
def test_the_metre_follows_from_the_bars(bars, metre):
    assert str(Exercise(bars).metre) == metre


@pytest.mark.parametrize(
    ("rhythms", "metre", "cause"),
    [
        (["1 x 2"], None, "'x' is not a length"),
        (["1 1/0"], None, "'1/0' is not a length"),
        (["1 0 1"], None, "48ths"),
        (["1/5"], None, "48ths"),
        (["r1 ~1"], None, "tied to a rest"),
        ([" "], None, "empty"),
        (["r4"], None, "no notes"),
        (["1/3 1"], None, "no time signature"),
        (["999"], None, "no time signature"),
        (["1 1 2", "1 1/2 2"], None, "lasts 7/2 quarters"),
        (["1 1 2"], "3/4", "a bar of 3/4"),
        ("1 1 2", None, "a list of bars"),
    ],
)
def test_bad_rhythms_are_refused_before_a_note_is_played(rhythms, metre, cause):
    with pytest.raises(InputError, match=cause):
        Transcriber(engine="words", rhythms=rhythms, metre=metre)


@pytest.mark.parametrize("tune", [MY_BONNIE, BATTLE_HYMN, IRISH_WASHERWOMAN])
def test_the_learned_vocabulary_reads_tunes_with_their_chords_and_pickups(tune):
    strokes = play(tune)
    bpm = tune.quarters_a_minute / (1.5 if tune.metre == "6/8" else 1)
    assert places(by_words(strokes, metre=tune.metre, tempo=bpm)) == [stroke[3] for stroke in strokes]


@pytest.mark.parametrize("model", ["default", "cc0"])
def test_a_metre_that_the_model_never_saw_joins_shorter_bars(model):
    strokes = play(tune_of(["1 1/2 1/2 1 2", "1 1 1 1/2 1/2 1"] * 3))
    notes = by_words(strokes, metre="5/4", tempo=90, model=model, pins=[Correct(0, Fraction(0))])
    assert (places(notes), {note.metre for note in notes}) == ([stroke[3] for stroke in strokes], {"5/4"})


def test_the_named_tempo_decides_between_bars_in_the_same_proportions():
    strokes = play(tune_of(["1 1 1 1"] * 4, pace=120))
    for tempo, value in ((120, 1), (60, Fraction(1, 2))):
        assert {note.duration for note in by_words(strokes, ["1 1", "1/2 1/2 1/2 1/2"], tempo=tempo)} == {value}


@pytest.mark.parametrize("rhythms", [(), ["1 1 1 1", "1/2 " * 8]])
def test_corrections_move_bar_lines_scale_values_and_change_hands(rhythms):
    strokes = play(tune_of(["1 1 1 1"] * 6))
    options = {"rhythms": rhythms, "metre": "4/4"}
    assert places(by_words(strokes, **options)) == list(range(24))
    moved = by_words(strokes, **options, pins=[Correct(1, Fraction(0)), Correct(2, staff=2)])
    assert (places(moved), moved[2].staff) == (list(range(3, 27)), 2)
    later = places(by_words(strokes, **options, pins=[Correct(17, Fraction(0))]))
    assert (later[:8], later[17] % 4) == (list(range(8)), 0)
    assert places(by_words(strokes, **options, pins=[Correct(0, tempo="half")])) == [Fraction(k, 2) for k in range(24)]


@pytest.mark.parametrize(("pace", "value"), [(60, 1), (100, 1), (150, Fraction(1, 2))])
def test_even_notes_get_the_named_value_that_makes_a_likely_tempo(pace, value):
    notes = by_words(play(tune_of(["1 1 1 1"] * 6, pace=pace)), ["1 1 1 1", "1/2 " * 8])
    assert places(notes) == [k * value for k in range(24)]


def test_a_pin_outside_the_exercise_is_refused():
    with pytest.raises(InputError, match="1/4 is not a position in any of the rhythm words"):
        by_words(play(tune_of(BARS)), BARS, pins=[Correct(1, Fraction(1, 4))])


@pytest.mark.parametrize("rhythms", [(), BARS])
@pytest.mark.parametrize("count", [1, 2, 3])
def test_the_shortest_phrases_are_written(rhythms, count):
    notes = by_words(play(tune_of(BARS))[:count], rhythms)
    assert len(set(places(notes))) == count


def test_notes_are_announced_at_once_and_a_long_phrase_comes_in_instalments(monkeypatch):
    monkeypatch.setattr(pipeline, "INSTALMENT_NOTES", 300)
    strokes, transcriber = play(tune_of(BARS * 28), unsteadiness=0.5), Transcriber(engine="words", rhythms=BARS)
    finals = 0
    for event in as_midi(strokes):
        outputs = transcriber.feed(event)
        assert any(isinstance(each, Provisional) for each in outputs) == (event.data[0] == 0x90)
        finals += sum(isinstance(each, Final) for each in outputs)
    transcriber.feed(End())
    assert finals
    assert places(transcriber.transcription().notes) == [stroke[3] for stroke in strokes]


def test_a_model_without_words_or_with_damaged_ones_is_refused_but_serves_an_exercise():
    model = load_model("cc0")
    bare = replace(model, arrays={name: array for name, array in model.arrays.items() if "words/" not in name})
    with pytest.raises(InputError, match="streamer train"):
        Transcriber(bare, engine="words")
    with pytest.raises(InputError, match="damaged"):
        Transcriber(
            replace(model, arrays={**model.arrays, "words/onsets": model.arrays["words/onsets"][::-1]}), engine="words"
        )
    transcriber = Transcriber(bare, engine="words", rhythms=BARS)
    for event in [*as_midi(strokes := play(tune_of(BARS))), End()]:
        transcriber.feed(event)
    assert places(transcriber.transcription().notes) == [stroke[3] for stroke in strokes]
