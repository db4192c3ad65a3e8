from fractions import Fraction

import pytest

from streamer import InputError, Singer, Transcriber
from streamer.events import Correct, End, Undo
from support.tunes import BATTLE_HYMN, MY_BONNIE, Tune, as_midi, play
from support.voice import ODE_TO_JOY, sing


def played(*takes, end=True, **options):
    transcriber = Transcriber(**options)
    for event in [*as_midi([stroke for take in takes for stroke in take]), *[End()] * end]:
        transcriber.feed(event)
    return transcriber


def test_one_pin_moves_every_bar_line():
    transcriber = played(play(BATTLE_HYMN.melody()), metre="4/4")
    before = transcriber.transcription().notes
    moved = next(note for note in before if note.bar_position == 2)
    (final,) = transcriber.feed(Correct(moved.id, bar_position=Fraction(0)))
    assert [note.bar_position for note in final.notes] == [(note.bar_position + 2) % 4 for note in before]
    assert [note.first for note in final.notes] == [note.first for note in before]


def test_a_pin_that_agrees_changes_no_position():
    transcriber = played(play(MY_BONNIE))
    before = transcriber.transcription().notes
    (final,) = transcriber.feed(Correct(20, bar_position=before[20].bar_position))
    assert [note.quarter for note in final.notes] == [note.quarter for note in before]


def test_a_pin_on_any_note_of_a_chord_moves_the_chord():
    transcriber = played(play(MY_BONNIE))
    chord = [note.id for note in transcriber.transcription().notes if note.quarter == 7]
    (final,) = transcriber.feed(Correct(chord[-1], bar_position=Fraction(0)))
    assert {final.notes[note].bar_position for note in chord} == {0}


def test_corrections_add_up_and_undo_takes_them_back_in_turn():
    transcriber = played(play(MY_BONNIE))
    history = [transcriber.transcription()]
    for correction in [
        Correct(1, metre="6/8"),
        Correct(0, staff=2),
        Correct(0, key="F"),
        Correct(9, bar_position=Fraction(1)),
    ]:
        transcriber.feed(correction)
        history.append(transcriber.transcription())
    notes = history.pop().notes
    assert ({n.metre for n in notes}, {n.key for n in notes}, notes[0].staff, notes[9].bar_position) == (
        {"6/8"},
        {"F"},
        2,
        1,
    )
    while history:
        transcriber.feed(Undo())
        assert transcriber.transcription() == history.pop()
    with pytest.raises(InputError, match="no correction to undo"):
        transcriber.feed(Undo())


@pytest.mark.parametrize(("word", "factor"), [("half", Fraction(1, 2)), ("double", 2)])
def test_halving_or_doubling_the_tempo_scales_the_note_values(word, factor):
    transcriber = played(play(BATTLE_HYMN))
    before = transcriber.transcription().notes
    (final,) = transcriber.feed(Correct(0, tempo=word))
    assert [n.quarter - final.notes[0].quarter for n in final.notes] == [
        (n.quarter - before[0].quarter) * factor for n in before
    ]
    assert final.notes[20].bpm == pytest.approx(before[20].bpm * factor, rel=0.05)


@pytest.mark.parametrize("end", [True, False])
@pytest.mark.parametrize(
    ("correction", "cause"),
    [
        (Correct(3, bar_position=Fraction(1, 7)), "not a position"),
        (Correct(3, bar_position=Fraction(-1)), "not a position"),
        (Correct(3, bar_position=Fraction(3), metre="3/4"), "a bar of 3/4"),
        (Correct(3, staff=3), "staff 3"),
        (Correct(3, metre="fast"), "metre 'fast'"),
        (Correct(3, key="Q"), "key"),
        (Correct(3), "needs one of"),
    ],
)
def test_a_pin_that_cannot_hold_changes_nothing(correction, cause, end):
    transcriber = played(play(MY_BONNIE), end=end)
    before = transcriber.draft(), transcriber.provisional()
    with pytest.raises(InputError, match=cause):
        transcriber.feed(correction)
    assert (transcriber.draft(), transcriber.provisional()) == before


def test_pins_that_contradict_each_other_are_refused():
    transcriber = played(play(MY_BONNIE))
    transcriber.feed(Correct(0, bar_position=Fraction(7, 2)))
    before = transcriber.transcription()
    with pytest.raises(InputError, match="note 0"):
        transcriber.feed(Correct(0, metre="3/4"))
    assert transcriber.transcription() == before


def test_correcting_the_open_phrase_ends_it():
    transcriber = played(play(MY_BONNIE), end=False)
    (final,) = transcriber.feed(Correct(4, staff=2))
    assert (final.notes[4].staff, transcriber.provisional(), transcriber.phrases()) == (2, [], [final])


def test_later_phrases_follow_a_corrected_one_and_keep_their_own_reading():
    transcriber = played(play(BATTLE_HYMN), play(BATTLE_HYMN, start=60))
    before = transcriber.phrases()
    first, second = transcriber.feed(Correct(0, tempo="double"))
    assert second.notes[0].quarter > first.notes[-1].quarter > before[1].notes[0].quarter
    assert [note.bar_position for note in second.notes] == [note.bar_position for note in before[1].notes]
    assert transcriber.feed(Undo()) == before


def test_a_corrected_metre_is_the_next_phrase_s_prior():
    even = Tune("4/4", 120, "G4:1 " * 10)
    transcriber = played(play(even))
    transcriber.feed(Correct(0, metre="5/4"))
    for event in [*as_midi(play(even, start=9)), End()]:
        transcriber.feed(event)
    assert {note.metre for note in transcriber.phrases()[1].notes} == {"5/4"}


@pytest.mark.parametrize("bpm", [84, 100, 116, 132, 148])
def test_a_key_or_a_hand_moves_no_note_of_a_sung_or_played_take(bpm):
    singer, sung = Singer(16000), Transcriber()
    for event in singer.feed(sing(ODE_TO_JOY, bpm)) + singer.end():
        sung.feed(event)
    for transcriber in (sung, played(play(BATTLE_HYMN, bpm, unsteadiness=3))):
        before = transcriber.transcription()
        transcriber.feed(Correct(2, key=before.notes[0].key))
        assert transcriber.transcription() == before
        transcriber.feed(Correct(2, key="F#"))
        transcriber.feed(Correct(2, staff=3 - before.notes[2].staff))
        after = transcriber.transcription()
        assert [(n.quarter, n.metre) for n in after.notes] == [(n.quarter, n.metre) for n in before.notes]
        assert after.beats == before.beats
