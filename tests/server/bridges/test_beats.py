from fractions import Fraction
from itertools import pairwise
from types import SimpleNamespace

import pytest

from streamer import Final, Provisional, Transcriber
from streamer.metre import parse_metre
from streamer.server.bridges.beats import BeatPredictor
from streamer.server.bridges.midi_clock import CLOCK, FASTEST, SLOWEST, START, STOP, Cue, MidiClock
from support.performances import perform


def readings(onsets, step=Fraction(1), metre="4/4", bpm=120):
    fixed = {"pitch": 60, "velocity": 80, "swing": False, "confidence": 1, "staff": 1, "metre": metre, "bpm": bpm}
    bar = parse_metre(metre).bar
    return [Provisional(id=k, onset=t, step=step, bar_position=k * step % bar, **fixed) for k, t in enumerate(onsets)]


def follow(events, predictor=None):
    predictor = predictor or BeatPredictor()
    return [beat for event in events for beat in predictor.feed(event)]


def test_each_beat_foretells_the_next_of_a_real_transcription():
    transcriber, played = Transcriber(tempo=120, metre="4/4"), perform()
    beats = follow(output for event in played for output in transcriber.feed(event))
    assert 27 <= len(beats) <= 29  # 31 up to the last note, less the count-in; some have no note
    assert all(abs(beat.next - after.time) < 0.06 for beat, after in pairwise(beats))
    assert all(after.beat == beat.beat % 4 + 1 for beat, after in pairwise(beats[8:]))


def test_compound_time_has_two_beats_to_the_bar():
    beats = follow(readings([k / 4 for k in range(13)], Fraction(1, 2), "6/8", bpm=80))
    assert [(beat.time, beat.beat, beat.downbeat) for beat in beats] == [
        (0.75, 2, False),
        (1.5, 1, True),
        (2.25, 2, False),
        (3, 1, True),
    ]


@pytest.mark.parametrize("onset", [1.9, 2.04])
def test_a_beat_comes_once_and_with_its_note_when_that_is_early_or_late(onset):
    beats = follow(readings([0, 0.5, 1, 1.5, onset]))
    assert [beat.time for beat in beats] == [1, 1.5, onset]
    assert beats[-1].next == pytest.approx(onset + 0.5, abs=0.02)


def test_the_pulse_coasts_through_a_rest_and_then_stops():
    follow(readings([0, 0.5, 1]), predictor := BeatPredictor())
    assert [beat.time for beat in predictor.advance(predictor.deadline)] == [1.5]
    assert predictor.advance(1e9)[-1].time == 5
    assert predictor.pulse is None


def test_only_the_final_of_the_latest_note_stops_the_pulse():
    follow(readings([0, 0.5, 1, 1.5]), predictor := BeatPredictor())
    predictor.feed(Final(0, [SimpleNamespace(id=1)], []))
    assert predictor.pulse
    predictor.feed(Final(1, [SimpleNamespace(id=3)], []))
    assert predictor.pulse is None


def run_clock(clock, until):
    sent = []
    while (now := clock.due) < until:
        sent += [(now, status) for status in clock.pulse(now)]
    return sent


def test_the_clock_starts_on_a_downbeat_with_24_pulses_to_the_quarter():
    clock = MidiClock()
    clock.steer(Cue(time=10, period=0.75, pulses=36, place=1, beats=2), now=9.8)
    sent = run_clock(clock, 13)
    assert [time for time, status in sent if status == START] == [pytest.approx(10.75)]
    pulses = [time for time, status in sent if status == CLOCK]
    assert pulses[::36] == pytest.approx([10 + 0.75 * k for k in range(len(pulses[::36]))])
    assert (clock.steer(None, 13), clock.due) == ([STOP], None)


@pytest.mark.parametrize("shift", [-0.2, 0.05, 0.24])
def test_the_clock_bends_to_a_moved_beat_without_a_lurch_or_a_lost_pulse(shift):
    clock = MidiClock()
    clock.steer(Cue(0, 0.5, 24, 0, 4), now=-0.1)
    sent = run_clock(clock, 1.2)
    clock.steer(Cue(1.5 + shift, 0.5, 24, 3, 4), now=1.2)
    pulses = [time for time, status in sent + run_clock(clock, 4) if status == CLOCK]
    assert pulses[6 * 24] == pytest.approx(3 + shift)
    assert all(FASTEST - 1e-9 <= (b - a) * 48 <= SLOWEST + 1e-9 for a, b in pairwise(pulses))


def test_the_pattern_starts_again_when_the_bar_line_has_moved_for_good():
    clock = MidiClock()
    clock.steer(Cue(0, 0.5, 24, 0, 4), now=-0.1)
    run_clock(clock, 0.2)
    clock.steer(Cue(0.5, 0.5, 24, 0, 4), now=0.2)
    others = [(round(time, 6), status) for time, status in run_clock(clock, 9) if status != CLOCK]
    assert others == [(2.5, STOP), (2.5, START)]
