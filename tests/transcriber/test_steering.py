"""The judge keeps the live reading on the pulse, and the player can name it beforehand."""

from concurrent.futures import Future
from itertools import pairwise

import pytest

from streamer import End, InputError, Provisional, Revise, Set, Transcriber, export, transcribe
from streamer.api import transcribe_under
from streamer.options import Options
from streamer.transcriber.pipeline import Pipeline
from streamer.transcriber.setup import Setup
from support.tunes import BATTLE_HYMN, MY_BONNIE, TWINKLE, as_midi, delayed, play, with_touch


def feed(transcriber, events):
    return [output for event in events for output in transcriber.feed(event)]


def announced(transcriber, events):
    return [output for output in feed(transcriber, events) if isinstance(output, Provisional)]


@pytest.mark.parametrize(("tune", "bar"), [(MY_BONNIE, 3), (BATTLE_HYMN, 4), (TWINKLE, 4)])
def test_after_eight_seconds_notes_are_announced_in_their_place_and_the_metre_holds(tune, bar):
    placed, changes = [], 0
    for seed in range(6):
        strokes = play(tune, seed)
        late = [
            pair
            for pair in zip(announced(Transcriber(), with_touch(strokes, seed)), strokes, strict=True)
            if pair[1][0] > 8
        ]
        placed += [(note.metre, note.bar_position) == (tune.metre, stroke[3] % bar) for note, stroke in late]
        changes += sum(one.metre != other.metre for (one, _), (other, _) in pairwise(late))
    assert sum(placed) >= 0.85 * len(placed)
    assert changes <= 1


def test_the_live_reading_finds_the_bar_line_again_after_a_stall_and_tells_listeners():
    found = 0
    for seed in range(6):
        strokes, transcriber, seen = delayed(play(MY_BONNIE, seed), 0.9, since=19), Transcriber(), {}
        for output in feed(transcriber, as_midi(strokes)):
            if isinstance(output, Provisional | Revise):
                seen |= {note.id: note.bar_position for note in getattr(output, "notes", [output])}
        assert seen == {note.id: note.bar_position for note in transcriber.provisional()}
        found += [seen[n] for n in range(len(strokes))][-20:] == [stroke[3] % 3 for stroke in strokes[-20:]]
    assert found >= 5


@pytest.mark.parametrize("answer", [None, Future()])
def test_no_note_waits_for_a_look_that_is_declined_or_never_answered(answer):
    looks, strokes = [], play(MY_BONNIE)
    pipeline = Pipeline(Setup(), submit_look=lambda look: looks.append(look) or answer)
    assert len(announced(pipeline, as_midi(strokes))) == len(strokes)
    assert len(looks) == 1 if answer else len(looks) > 8


def test_a_score_is_the_same_without_the_live_reading():
    events = as_midi(delayed(play(BATTLE_HYMN), 2.7, since=16))
    unread = transcribe_under(Setup(options=Options(live=False)), events)
    assert export(unread, "musicxml") == export(transcribe(events), "musicxml")


def test_what_is_set_holds_from_the_next_phrase_until_it_is_cleared():
    transcriber, events = Transcriber(key="G"), as_midi(play(TWINKLE)[:14])
    feed(transcriber, [*events[:6], Set("3/4", 52, "F"), *events[6:], End()])
    assert {note.metre for note in announced(transcriber, as_midi(play(TWINKLE, start=11)[:14]))} == {"3/4"}
    feed(transcriber, [End(), Set(), *as_midi(play(TWINKLE, start=90)), End()])
    written = [{(note.metre, note.key) for note in final.notes} for final in transcriber.phrases()]
    assert written == [{("4/4", "G")}, {("3/4", "F")}, {("4/4", "G")}]
    assert transcriber.phrases()[1].notes[5].bpm == pytest.approx(52, rel=0.15)


@pytest.mark.parametrize("named", [Set(metre="4/5"), Set(tempo=0), Set(key="H")])
def test_a_bad_setting_changes_nothing(named):
    transcriber = Transcriber()
    transcriber.feed(Set("5/4"))
    with pytest.raises(InputError):
        transcriber.feed(named)
    assert announced(transcriber, as_midi(play(TWINKLE)[:1]))[0].metre == "5/4"
