from dataclasses import replace
from fractions import Fraction
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

from streamer import InputError, Transcriber, export, transcribe
from streamer.evaluation.metrics import correction_cost
from streamer.events import Correct, End, Provisional
from streamer.model import load_model
from support.polyrhythms import cross_rhythm
from support.tunes import BATTLE_HYMN, MY_BONNIE, as_midi, play

OLD_MODEL = Path(__file__).parents[2] / "fixtures/model-v1.npz"
both_engines = pytest.mark.parametrize("engine", ["metrical", "voices"])


def played(strokes, **options):
    transcriber = Transcriber(**options)
    outputs = [output for event in [*as_midi(strokes), End()] for output in transcriber.feed(event)]
    return transcriber, outputs


def correction_rate(strokes, quarters):
    true, found = np.array(sorted(zip((stroke[3] for stroke in strokes), quarters, strict=True)), float).T
    return 100 * correction_cost(np.diff(true), np.diff(found)) / (len(true) - 1)


def swapped_passage():
    """Three against four, with some notes played after one that the score has later."""
    strokes = cross_rhythm(9, bars=4)
    late = [n for n in range(1, len(strokes)) if strokes[n][3] < strokes[n - 1][3]]
    assert late
    return strokes, late


@both_engines
@pytest.mark.parametrize("against", [2, 4])
def test_cross_rhythms_with_loose_hands_need_few_corrections(engine, against):
    rates = []
    for seed in range(4):
        strokes = cross_rhythm(seed, against, bars=4, plain_share=0.2)
        rates.append(correction_rate(strokes, [n.quarter for n in transcribe(as_midi(strokes), engine=engine).notes]))
    assert np.mean(rates) <= 5


@both_engines
def test_a_note_that_comes_late_is_written_in_its_place(engine):
    strokes, _ = swapped_passage()
    score = transcribe(as_midi(strokes), engine=engine, metre="4/4")
    assert [(n.onset, n.quarter, n.bar_position, n.staff) for n in score.notes] == [
        (onset, quarter, quarter % 4, staff) for onset, _, _, quarter, staff in strokes
    ]
    assert [beat.quarter for beat in score.beats] == list(range(17))
    assert all(a.time < b.time for a, b in pairwise(score.beats))
    assert export(score, "abc").count(b"(3") == 16


@both_engines
def test_a_pin_moves_the_bar_lines_and_keeps_the_cross_rhythm(engine):
    strokes, late = swapped_passage()
    transcriber, _ = played(strokes, engine=engine, metre="4/4")
    second_beat = next(n for n, stroke in enumerate(strokes) if stroke[3] == 5)
    for note in (second_beat, late[0]):
        (final,) = transcriber.feed(Correct(note, bar_position=(strokes[note][3] - 1) % 4))
        assert [note.bar_position for note in final.notes] == [(stroke[3] - 1) % 4 for stroke in strokes]


@both_engines
def test_doubling_the_tempo_keeps_the_cross_rhythm(engine):
    strokes, _ = swapped_passage()
    (final,) = played(strokes, engine=engine, metre="4/4")[0].feed(Correct(0, tempo="double"))
    assert [note.quarter - final.notes[0].quarter for note in final.notes] == [2 * stroke[3] for stroke in strokes]


def test_voices_announces_cross_rhythms_live_and_never_steps_back():
    strokes = cross_rhythm(0, bars=6, looseness=0.5)
    transcriber, outputs = played(strokes, engine="voices")
    live = [output for output in outputs if isinstance(output, Provisional)]
    assert correction_rate(strokes, np.cumsum([note.step for note in live])) < 15
    assert min(note.step for note in live) == 0
    assert np.mean([note.staff == stroke[4] for note, stroke in zip(live, strokes, strict=True)]) > 0.95
    assert transcriber.transcription() == transcribe(as_midi(strokes), engine="voices")


@pytest.mark.parametrize("model", ["default", "cc0"])
def test_voices_reads_plain_playing_in_a_named_metre_and_tempo(model):
    strokes = play(MY_BONNIE)
    notes = transcribe(as_midi(strokes), engine="voices", model=model, metre="3/4", tempo=140).notes
    assert [(note.quarter, note.metre) for note in notes] == [(stroke[3], "3/4") for stroke in strokes]


def test_voices_takes_a_named_tempo_over_its_own():
    strokes = play(BATTLE_HYMN.melody())
    notes = transcribe(as_midi(strokes), engine="voices", tempo=208).notes
    assert [note.quarter - notes[0].quarter for note in notes] == [2 * stroke[3] for stroke in strokes]
    assert {note.staff for note in notes} == {1}


def test_voices_gives_a_note_to_the_hand_that_the_user_names():
    transcriber, _ = played(play(MY_BONNIE), engine="voices")
    bass = next(note.id for note in transcriber.transcription().notes if note.staff == 2)
    (final,) = transcriber.feed(Correct(bass, staff=1, bar_position=Fraction(0)))
    assert (final.notes[bass].staff, final.notes[bass].bar_position) == (1, 0)


def test_a_model_without_the_tables_says_so_only_under_voices():
    strokes = cross_rhythm(0, bars=1)
    assert len(transcribe(as_midi(strokes), model=OLD_MODEL).notes) == len(strokes)
    with pytest.raises(InputError, match="no tables for the engine 'voices'"):
        Transcriber(load_model(OLD_MODEL), engine="voices")


@pytest.mark.parametrize("name", ["values", "counts"])
def test_misshapen_tables_are_refused(tmp_path, name):
    model = load_model("cc0")
    replace(model, arrays={**model.arrays, f"voices/{name}": np.full((3, 3), 0.5)}).save(tmp_path / "odd")
    with pytest.raises(InputError, match=f"damaged.*voices/{name}"):
        load_model(tmp_path / "odd")


def even_hands(pace, right, left):
    """Each hand is a list of (pitch, length), played exactly at `pace` seconds to the quarter."""
    strokes = []
    for staff, notes in enumerate((right, left), 1):
        quarter = Fraction(0)
        for pitch, length in notes:
            strokes.append((1 + pace * quarter, 1 + pace * (quarter + 0.7 * length), pitch, quarter, staff))
            quarter += length
    return sorted(strokes)


@both_engines
def test_a_slow_cross_rhythm_keeps_the_beat_of_the_bars_before_it(engine):
    scale = [60, 62, 64, 65, 67, 69, 71, 72, 71, 69, 67, 65, 64, 62, 60, 62]
    right = [(pitch, Fraction(1, 2)) for pitch in scale + [60, 64, 67, 72] * 12] + [(60, 2)]
    left = [(pitch, 1) for pitch in [36, 40, 43, 36] * 2] + [(pitch, Fraction(2, 3)) for pitch in [36, 40, 43] * 12]
    strokes = even_hands(0.65, right, [*left, (36, 2)])
    notes = transcribe(as_midi(strokes), engine=engine).notes
    assert [note.quarter - notes[0].quarter for note in notes] == [stroke[3] for stroke in strokes]


QUICK_THREE = pytest.mark.xfail(reason="it is read as a very quick 3/4, in which `voices` mixes the hands", strict=True)


@pytest.mark.parametrize("engine", ["metrical", pytest.param("voices", marks=QUICK_THREE)])
def test_crossing_hands_that_come_close_keep_their_staves(engine):
    scale = [67, 69, 71, 72, 74, 76, 78, 79, 78, 76, 74, 72, 71, 69] * 7
    alberti = [50, 57, 54, 57, 55, 62, 59, 62, 57, 64, 61, 64, 50, 57, 54, 57] * 4
    right, left = [(pitch, Fraction(1, 3)) for pitch in scale[:97]], [(pitch, Fraction(1, 2)) for pitch in alberti]
    strokes = even_hands(0.7, right, left)
    assert [note.staff for note in transcribe(as_midi(strokes), engine=engine).notes] == [each[4] for each in strokes]
