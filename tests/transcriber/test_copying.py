"""What a copyist expects of a transcription: no slips, and like written alike."""

from collections import defaultdict
from fractions import Fraction

import pytest

from streamer import Correct, Midi, export
from support.performances import transcribe
from support.tunes import MY_BONNIE, Tune, as_midi, play, with_touch

WALTZ = play(MY_BONNIE)
ONSET, _, PITCH, *_ = next(stroke for stroke in WALTZ if stroke[3] == 18 and stroke[4] == 1)
# The opening of Mozart's K. 331, whose repeated E lies between the hands.
THEME = Tune(
    "6/8",
    66,
    "C#5:3/4 D5:1/4 C#5:1/2 E5:1 E5:1/2 | B4:3/4 C#5:1/4 B4:1/2 D5:1 D5:1/2 | A4:1 A4:1/2 B4:1 B4:1/2 | C#5:3/2 B4 "
    * 3,
    "A3+E4:3/4 B3:1/4 A3+E4:1/2 C#4+E4:1 C#4+E4:1/2 | G#3+E4:3/4 A3:1/4 G#3+E4:1/2 B3+E4:1 B3+E4:1/2 |"
    "F#3+E4:1 F#3+E4:1/2 G#3+E4:1 G#3+E4:1/2 | A3+E4:3/2 E3+G#4 " * 3,
)
BALLAD = Tune(
    "4/4",
    84,
    "E5:2 D5:1 C5 | D5:4 | C5:2 B4:1 A4 | A4:4 " * 2,
    "C3:1/2 G3 C4 E4 C3 G3 C4 E4 | G2 D3 G3 B3 G2 D3 G3 B3 | A2 E3 A3 C4 A2 E3 A3 C4 | F2 C3 F3 A3 F2 C3 F3 A3 " * 2,
)


def with_stroke(wait, step, held, velocity):
    stroke = [Midi(ONSET + wait, (0x90, PITCH + step, velocity)), Midi(ONSET + wait + held, (0x80, PITCH + step, 0))]
    return sorted(as_midi(WALTZ) + stroke, key=lambda event: event.time)


def written(score):
    return [(n.pitch, n.quarter, n.duration, n.staff, n.voice) for n in score.notes if not n.omitted]


@pytest.mark.parametrize(
    "wait, step, held, velocity",
    [(0.01, 1, 0.03, 80), (-0.02, -2, 0.06, 45), (-0.07, 1, 0.05, 25), (-0.09, 0, 0.04, 30)],
)
def test_a_brushed_or_bounced_key_is_left_out_and_can_be_brought_back(wait, step, held, velocity):
    events = with_stroke(wait, step, held, velocity)
    score = transcribe(events)
    (slip,) = (note for note in score.notes if note.omitted)
    assert (slip.omitted, slip.onset) == ("slip", ONSET + wait)
    assert written(score) == written(transcribe(as_midi(WALTZ)))
    assert f'id="n{slip.id}"'.encode() not in export(score, "musicxml")
    restored = transcribe(events, pins=[Correct(slip.id, delete=False), Correct(0, tempo="double")])
    assert f'id="n{slip.id}"'.encode() in export(restored, "musicxml")


def test_a_firm_grace_note_and_a_held_second_are_no_slips():
    for stroke in ((-0.08, 2, 0.07, 74), (0.005, -2, 0.5, 50)):
        assert not any(note.omitted for note in transcribe(with_stroke(*stroke)).notes)


def test_the_hands_end_together():
    for seed in range(10):
        assert len({note.duration for note in transcribe(as_midi(play(MY_BONNIE, seed))).notes[-4:]}) == 1


def test_a_repeat_keeps_its_hands_voices_and_values():
    alike = 0
    for seed in range(10):
        strokes, ways = play(THEME, seed), defaultdict(set)
        notes = transcribe(with_touch(strokes, seed), metre="6/8", tempo=44).notes
        for (_, _, pitch, quarter, _), note in zip(strokes, notes, strict=True):
            if quarter % 12 < 9:
                ways[pitch, quarter % 12].add((note.staff, note.voice, note.duration))
        alike += all(len(each) == 1 for each in ways.values())
    assert alike >= 9


def test_a_broken_chord_whose_keys_stay_down_is_written_plainly():
    for seed in range(5):
        strokes = play(BALLAD, seed)
        ends = {quarter: off for _, off, _, quarter, staff in strokes if staff == 2}
        held = [
            (on, ends[q - q % 2 + Fraction(3, 2)] if staff == 2 else off, p, q, staff)
            for on, off, p, q, staff in strokes
        ]
        score = transcribe(with_touch(held, seed), metre="4/4", tempo=84)
        plain = [
            note.duration == 0.5
            for note, stroke in zip(score.notes, held, strict=True)
            if stroke[4] == 2 and stroke[3] % 2
        ]
        assert sum(plain) >= 0.9 * len(plain)
        assert b"<tie " not in export(score, "musicxml")
