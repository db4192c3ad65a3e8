import json

import pytest

from streamer import Correct, End, InputError, Undo, export, transcribe
from streamer.cli import main
from support.performances import finals_only, write_midi
from support.tunes import BATTLE_HYMN, MY_BONNIE, TWINKLE, as_midi, delayed, play


def places(notes):
    return [(note.id, note.quarter, note.bar_position, note.metre) for note in notes]


@pytest.fixture
def waltz():
    """In two phrases."""
    transcriber = finals_only()
    for event in [*as_midi(delayed(play(MY_BONNIE.melody()), 2.5, since=20)), End()]:
        transcriber.feed(event)
    assert [final.notes[0].piece for final in transcriber.phrases()] == [0, 0]
    return transcriber


def test_alternatives_are_other_readings_of_all_the_piece_s_notes_likeliest_first(waltz):
    score = waltz.transcription(alternatives=3)
    chances = [each.probability for each in score.alternatives]
    assert chances == sorted(chances, reverse=True)
    assert sum(chances) < 1
    assert len({tuple(places(each.notes)) for each in [score, *score.alternatives]}) == 4
    assert all([note.id for note in each.notes] == [note.id for note in score.notes] for each in score.alternatives)


@pytest.mark.parametrize("number", range(3))
def test_taking_an_alternative_gives_the_reading_offered_and_one_undo_takes_it_back(waltz, number):
    before, offered = waltz.phrases(), waltz.transcription(alternatives=3).alternatives[number]
    brief = before[-1].alternatives[number]
    finals = waltz.feed(Correct(0, alternative=number))
    notes = [note for final in finals for note in final.notes]
    assert places(notes) == places(offered.notes)
    assert places(notes[:6]) == places(brief.notes[:6])
    assert places(before[0].notes[:6]) in [places(each.notes[:6]) for each in finals[-1].alternatives]
    assert waltz.feed(Undo()) == before


def test_an_alternative_is_about_one_piece():
    first, transcriber = play(TWINKLE), finals_only()
    for event in [*as_midi(first + play(BATTLE_HYMN, start=120)), End()]:
        transcriber.feed(event)
    before = transcriber.phrases()
    assert {each.piece for each in transcriber.transcription(alternatives=6).alternatives} == {0, 1}
    transcriber.feed(Correct(3, alternative=0))
    after = transcriber.phrases()
    assert places(after[0].notes) != places(before[0].notes)
    assert [note.bar_position for note in after[1].notes] == [note.bar_position for note in before[1].notes]


@pytest.mark.parametrize(
    ("correction", "cause"),
    [
        (Correct(0, alternative=9), "no alternative 9"),
        (Correct(0, alternative=-1), "no alternative -1"),
        (Correct(0, alternative=0, key="F"), "nothing else"),
    ],
)
def test_a_bad_alternative_changes_nothing(waltz, correction, cause):
    before = waltz.phrases()
    with pytest.raises(InputError, match=cause):
        waltz.feed(correction)
    assert waltz.phrases() == before


def test_the_command_line_adds_alternatives_only_when_asked(tmp_path, capsysbinary):
    path = write_midi(tmp_path / "take.mid", as_midi(play(TWINKLE)))
    assert "alternatives" not in json.loads(export(transcribe(path), "json"))
    assert main(["transcribe", str(path), "--alternatives", "2"]) == 0
    score = json.loads(capsysbinary.readouterr().out)
    assert [set(each["notes"][0]) for each in score["alternatives"]] == [{"id", "quarter", "bar_position", "metre"}] * 2
    assert set(score["notes"][0]["first"]) == {"step", "bar_position", "metre"}
    assert main(["transcribe", str(path), "--alternatives", "-1"]) == 2
