"""Restarts, pieces, and the phrases of one piece being read together."""

from fractions import Fraction

import pytest

from streamer import Correct, End, Final
from streamer.metre import parse_metre
from streamer.transcriber.pending import at_once
from streamer.transcriber.phrases.phrase_store import PhraseStore
from streamer.transcriber.pipeline import Pipeline
from streamer.transcriber.setup import Setup
from streamer.transcriber.transcriber import feed_and_wait
from support.performances import finals_only, transcribe
from support.tunes import BATTLE_HYMN, HAPPY_BIRTHDAY, MY_BONNIE, TWINKLE, Tune, as_midi, delayed, play, with_touch

SEEDS = range(10)


def feed(transcriber, events):
    return [output for event in events for output in transcriber.feed(event) if isinstance(output, Final)]


def retaken(tune, seed, broken_at, again_at):
    """The player stops before quarter `broken_at`, and after a moment starts again from `again_at`."""
    first = [stroke for stroke in play(tune, seed) if stroke[3] < broken_at]
    first = [(on, min(off, first[-1][0] + 0.4), *rest) for on, off, *rest in first]
    second = [stroke for stroke in play(tune, seed + 100) if stroke[3] >= again_at]
    return first, delayed(second, first[-1][0] + 1.4 - second[0][0])


@pytest.mark.parametrize(
    ("tune", "broken_at", "again_at"), [(MY_BONNIE, 17, 12), (BATTLE_HYMN, 18, 8), (TWINKLE, 19, 0)]
)
def test_both_sides_of_a_restart_are_barred_rightly(tune, broken_at, again_at):
    right, bar = 0, parse_metre(tune.metre).bar
    for seed in SEEDS:
        first, second = retaken(tune, seed, broken_at, again_at)
        notes = transcribe(with_touch(first + second, seed)).notes
        right += [(n.bar_position, n.metre) for n in notes] == [(s[3] % bar, tune.metre) for s in first + second]
    assert right >= 8


@pytest.mark.parametrize("again_at", [13, 14])
def test_downbeat_on_a_retake_leaves_the_bars_before_it(again_at):
    for seed in SEEDS:
        first, second = retaken(MY_BONNIE, seed, 23, again_at)
        transcriber = finals_only()
        feed(transcriber, [*as_midi(first + second), End()])
        before = transcriber.transcription().notes[: len(first)]
        feed(transcriber, [Correct(len(first), bar_position=Fraction(0))])
        notes = transcriber.transcription().notes
        assert [(n.quarter, n.metre) for n in notes[: len(first)]] == [(n.quarter, n.metre) for n in before]
        assert notes[len(first)].bar_position == 0


def test_another_piece_after_a_pause_is_written_as_if_played_alone():
    same = 0
    for seed in SEEDS:
        first = play(TWINKLE, seed)
        second = play(HAPPY_BIRTHDAY, seed, start=first[-1][1] + 4.5)
        alone = transcribe(as_midi(second)).notes
        before, after = (notes := transcribe(as_midi(first + second)).notes)[: len(first)], notes[len(first) :]
        assert after[0].quarter - after[0].bar_position > before[-1].quarter
        written = [[(n.bar_position, n.metre, n.key, n.duration) for n in each] for each in (alone, after)]
        same += written[0] == written[1] and ({n.piece for n in before}, {n.piece for n in after}) == ({0}, {1})
    assert same >= 9


def test_a_piece_goes_on_after_a_pause_for_thought():
    strokes = [delayed(play(MY_BONNIE, seed), 4.5, since=21) for seed in SEEDS]
    takes = [transcribe(with_touch(each)).notes for each in strokes]
    assert all(notes[-1].phrase == 1 for notes in takes)
    assert sum(notes[-1].piece == 0 for notes in takes) >= 9


def opening_then_the_rest(seed):
    """Four even notes say nothing of a waltz, until it goes on."""
    waltz = Tune("3/4", 140, f"C5:1 C5 C5 | C5 r {MY_BONNIE.right}", f"r:5 {MY_BONNIE.left}")
    strokes = delayed(play(waltz, seed), 2.6, since=5)
    return as_midi(strokes[:4]), as_midi(strokes[4:])


def test_a_later_phrase_improves_an_earlier_one_and_announces_it():
    improved = 0
    for seed in SEEDS:
        transcriber, (opening, rest) = finals_only(), opening_then_the_rest(seed)
        (early,) = feed(transcriber, [*opening, End()])
        finals = feed(transcriber, [*rest, End()])
        assert [note.first for note in transcriber.phrases()[0].notes] == [note.first for note in early.notes]
        assert [*[early][: 2 - len(finals)], *finals] == transcriber.phrases()
        improved += early.notes[0].metre != "3/4" and {note.metre for f in finals for note in f.notes} == {"3/4"}
    assert improved >= 8


def test_a_corrected_phrase_is_left_as_the_user_had_it():
    transcriber, (opening, rest) = finals_only(), opening_then_the_rest(0)
    *_, corrected = feed(transcriber, [*opening, End(), Correct(0, metre="2/4")])
    assert [final.phrase for final in feed(transcriber, [*rest, End()])] == [1]
    assert transcriber.phrases()[0] == corrected


def test_a_daemon_that_is_behind_writes_only_the_new_phrase():
    setup, store, (opening, rest) = Setup(), PhraseStore(), opening_then_the_rest(0)
    pipeline = Pipeline(setup, store, lambda task: at_once(setup.finaliser.write, task.lightened()))
    finals = [
        out for e in (*opening, End(), *rest, End()) for out in feed_and_wait(pipeline, e) if isinstance(out, Final)
    ]
    assert [final.phrase for final in finals] == [0, 1]
    assert [note.id for final in finals for note in final.notes] == list(range(pipeline.note_count))
    assert finals[1].notes[0].metre == "3/4"
