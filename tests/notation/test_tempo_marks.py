import io
import re
import xml.etree.ElementTree as ET

import mido
import numpy as np
import pytest
from msgspec.structs import replace
from written import exported, line, musicxml, note, read_back

from streamer.notation.layout.lay_out import lay_out
from streamer.notation.layout.pieces import written_pieces
from streamer.notation.layout.view import WHOLE_SCORE
from streamer.notation.marks.tempo_curve import fit_tempo
from support.performances import transcribe
from support.tunes import FRANKIE_AND_JOHNNY, as_midi, play


def played(bpm, jitter=0.015, seed=0, wander=0.0):
    """A quarter note in 4/4 for each tempo in `bpm`, and a last one."""
    rng = np.random.default_rng(seed)
    seconds = 60 / np.array(bpm) * np.exp(rng.normal(0, wander, len(bpm)).cumsum())
    times = np.append(0, seconds.cumsum()) + rng.normal(0, jitter, len(bpm) + 1)
    notes = line([60 + k % 8 for k in range(len(times))], duration=1)
    return [replace(each, onset=time, offset=time + 0.2) for each, time in zip(notes, times.tolist(), strict=True)]


def marks(notes):
    """Each mark with its bar, from 1."""
    (sheet,) = lay_out([WHOLE_SCORE.show(piece) for piece in written_pieces(notes)])
    words = ([each.mark.value for each in bar.staves[0].marks if each.mark.kind == "pace"] for bar in sheet.bars)
    return [
        (bar.number, mark) for bar, own in zip(sheet.bars, words, strict=True) for mark in [bar.tempo, *own] if mark
    ]


def about(bar, mark):
    return pytest.approx(bar, abs=1), mark if isinstance(mark, str) else pytest.approx(mark, rel=0.04)


def slope(start, end, beats):
    return np.geomspace(start, end, beats).tolist()


def test_no_word_stands_on_the_first_note():
    assert [mark for _, mark in marks(played(slope(140, 90, 16) + [90] * 48)) if isinstance(mark, str)] == []
    assert marks(played(slope(140, 70, 48)))[1] == (2, "rit.")


def test_a_very_slow_beat_is_counted_in_its_parts():
    notes = [note(60 + k, 3 * k, 3, metre="6/8", onset=k * 120 / 14, duration=3) for k in range(6)]
    score = musicxml(notes)
    assert (score.findtext(".//beat-unit"), score.findtext(".//per-minute")) == ("eighth", "42")
    assert b"Q:1/8=42" in exported(notes, "abc")


def test_swing_in_a_midi_file_needs_few_changes_of_tempo():
    for seed in range(10):
        notes = transcribe(as_midi(play(FRANKIE_AND_JOHNNY, seed)), metre="4/4", tempo=112).notes
        file = mido.MidiFile(file=io.BytesIO(exported(notes, "midi")))
        assert notes[0].swing and sum(each.type == "set_tempo" for each in file.tracks[0]) <= 8
        assert file.length == pytest.approx(notes[-1].offset, abs=2)


def test_the_fit_finds_the_change_points_and_the_slope():
    paces = np.concatenate([np.zeros(30), np.full(20, -0.3), np.linspace(0, 0.5, 12)])
    stretches = fit_tempo(paces + np.random.default_rng(0).normal(0, 0.02, len(paces)))
    assert [stretch[:2] for stretch in stretches] == [(0, 30), (30, 50), (50, 62)]
    assert np.array([each[2:] for each in stretches]) == pytest.approx(
        np.array([(0, 0), (-0.3, -0.3), (0, 0.5)]), abs=0.04
    )


@pytest.mark.parametrize(("bpm", "jitter"), [(60, 0.04), (100, 0.03), (160, 0.02), (220, 0.02)])
def test_steady_playing_has_one_mark_however_it_jitters(bpm, jitter):
    for seed in range(12):
        assert marks(played([bpm] * (8 + 12 * seed), jitter, seed, wander=0.004)) == [(1, pytest.approx(bpm, rel=0.06))]


@pytest.mark.parametrize(
    ("bpm", "expected"),
    [
        ([90] * 32 + [120] * 32, [(1, 90), (9, 120)]),
        ([100] * 32 + slope(100, 60, 8), [(1, 100), (9, "rit.")]),
        ([100] * 32 + slope(100, 60, 8) + [100] * 32, [(1, 100), (9, "rit."), (11, "a tempo")]),
        ([80] * 32 + slope(80, 130, 24) + [130] * 32, [(1, 80), (9, "accel."), (15, 130)]),
        (slope(70, 120, 16) + [120] * 32, [(1, 70), (1, "accel."), (5, 120)]),
        ([100] * 20 + [30] + [100] * 20 + [40], [(1, 100)]),  # fermatas
        ([100] * 32 + [75] * 6 + [100] * 32, [(1, 100)]),  # too short to be a tempo
        (100 * np.exp(0.15 * np.sin(np.arange(160) * np.pi / 8)), [(1, 100)]),  # rubato
        (([100] * 10 + slope(100, 65, 6)) * 10 + [100] * 10, [(1, 95)]),  # every phrase ends alike
    ],
)
def test_changes_that_stand_out_are_written_and_others_are_not(bpm, expected):
    assert marks(played(bpm)) == [about(*each) for each in expected]


def test_a_pause_between_phrases_is_no_change_of_tempo():
    notes = [
        replace(note, phrase=note.id // 2, onset=note.onset + 5 * (note.id // 2)) for note in played([100] * 39, 0.005)
    ]
    assert marks(notes) == [about(1, 100)]


def test_every_format_has_the_marks_and_midi_keeps_the_performed_times():
    notes = played([80] * 34 + slope(80, 50, 6) + [80] * 24 + slope(80, 130, 16) + [130] * 32, jitter=0)
    score, words = musicxml(notes), ["rit.", "a tempo", "accel."]
    assert len(read_back(score)) == len(notes)
    assert [each.text for each in score.iter("words")] == words
    assert [each.text for each in score.iter("per-minute")] == ["80", "130"]
    abc = exported(notes, "abc").decode()
    assert (re.findall(r'"\^(.*?)"', abc), re.findall(r"Q:1/4=(\d+)", abc)) == (words, ["80", "130"])
    drawn = "".join(ET.fromstring(exported(notes, "svg")).itertext())
    assert re.findall(r"rit\.|a tempo|accel\.|= \d+", drawn) == ["= 80", *words, "= 130"]
    messages = list(mido.MidiFile(file=io.BytesIO(exported(notes, "midi"))))
    times = np.cumsum([each.time for each in messages])[[each.type == "note_on" for each in messages]]
    assert times == pytest.approx([note.onset for note in notes], abs=0.02)


@pytest.mark.parametrize(("metre", "mark"), [("2/2", "= 60"), ("6/4", ". = 40")])
def test_a_half_note_in_a_mark_is_drawn_so_that_it_needs_no_font(metre, mark):
    svg = ET.fromstring(exported(line([60] * 24, duration=1, metre=metre), "svg"))
    (drawn,) = [group for group in svg.iter() if group.get("class") == "tempo"]
    assert [part.tag.rpartition("}")[2] for part in drawn] == ["path", "text"]
    assert "".join(drawn.itertext()).strip() == mark
