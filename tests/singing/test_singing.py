"""From samples to a score."""

from fractions import Fraction
from itertools import accumulate

import numpy as np
import pytest

import streamer
from streamer import Correct, End, Final, InputError, Midi, Provisional, Singer, Transcriber, Withdraw
from streamer.events import Hushed, Sung, SungPhrase
from support.voice import ODE_TO_JOY, clap, onsets, sing

SCALE = [(pitch, 0.5) for pitch in (60, 62, 64, 65, 67, 69, 71, 72, 71, 69, 67, 65, 64, 62)] + [(60, 1)]
WALTZ = [(pitch, length) for bar in (60, 64, 67, 65, 64, 62, 59) for pitch, length in ((bar, 2), (67, 1))] + [(60, 3)]
MINOR = list(zip((57, 59, 60, 62, 64, 60, 64, 65, 64, 62, 60, 59, 56, 59, 57), [1] * 14 + [2], strict=True))


def hear(samples, rate=16000, block=None, **options):
    singer, block = Singer(rate, **options), block or len(samples)
    events = [event for at in range(0, len(samples), block) for event in singer.feed(samples[at : at + block])]
    return events + singer.end()


def notes_of(samples, rate=16000, **options):
    return streamer.transcribe(hear(samples, rate, **options)).notes


def starts(tune):
    places = accumulate([0] + [Fraction(length) for _, length in tune[:-1]])
    return [place for place, (pitch, _) in zip(places, tune, strict=True) if pitch is not None]


def in_noise(samples, decibels):
    return samples + np.random.default_rng(0).normal(0, samples.std() * 10 ** (-decibels / 20), len(samples))


@pytest.mark.parametrize(
    "manner",
    [
        {},
        {"shift": -21},
        {"shift": 14, "vibrato": 0.6},
        {"timbre": "hum", "shift": -12, "gap": 0.03},
        {"timbre": "whistle", "shift": 24, "vibrato": 0.4},
        {"scoop": 2.0},
        {"rate": 8000},
        {"rate": 44100, "lead": 0, "tail": 0},
    ],
    ids=str,
)
@pytest.mark.parametrize("noise_down", [60, 10])
def test_a_tune_with_repeated_notes_is_written_as_sung(manner, noise_down):
    notes = notes_of(in_noise(sing(ODE_TO_JOY, 100, **manner), noise_down), manner.get("rate", 16000))
    pitches = [pitch + manner.get("shift", 0) for pitch, _ in ODE_TO_JOY]
    assert [note.pitch for note in notes] == pitches
    assert [note.sung_pitch for note in notes] == pytest.approx(pitches, abs=0.12)
    assert [note.onset for note in notes] == pytest.approx(onsets(ODE_TO_JOY, 100, manner.get("lead", 0.3)), abs=0.04)
    assert [note.quarter for note in notes] == starts(ODE_TO_JOY)
    assert {note.metre for note in notes} == {"4/4"}
    assert len({note.staff for note in notes}) == 1


def test_joined_notes_are_told_apart_by_pitch():
    notes = notes_of(sing(SCALE, 90, timbre="hum", gap=0, vibrato=0.3))
    assert [note.pitch for note in notes] == [pitch for pitch, _ in SCALE]


def test_a_long_note_with_wide_vibrato_is_one_note():
    notes = notes_of(sing([(60, 4), (67, 8)], vibrato=0.9))
    assert [note.sung_pitch for note in notes] == pytest.approx([60, 67], abs=0.1)


def test_triple_metre_is_inferred():
    notes = notes_of(sing(WALTZ, 130))
    assert {note.metre for note in notes} == {"3/4"}
    assert [note.bar_position for note in notes] == [0, 2] * 7 + [0]


def test_a_note_is_tied_over_the_bar_line_and_a_rest_is_kept():
    tune = [
        (60, 1),
        (62, 1),
        (64, 1),
        (65, 1),
        (67, 6),
        (65, 1),
        (64, 1),
        (62, 2),
        (None, 2),
        (64, 1),
        (62, 1),
        (60, 2),
    ]
    score = streamer.transcribe(hear(sing(tune, 100), metre="4/4", tempo=100))
    assert [note.quarter for note in score.notes] == starts(tune)
    assert [note.duration for note in score.notes] == [length for pitch, length in tune if pitch]
    assert b"<tie " in streamer.export(score, "musicxml")


def test_a_named_metre_and_key_hold():
    notes = notes_of(sing(ODE_TO_JOY, 100), metre="5/4", key="Am")
    assert {(note.metre, note.key) for note in notes} == {("5/4", "Am")}


def test_a_flat_singer_in_minor_is_written_in_one_key():
    notes = notes_of(sing(MINOR, 120, shift=-0.35))
    assert {note.key for note in notes} == {"Am"}
    assert [note.pitch for note in notes] == [pitch for pitch, _ in MINOR]
    assert notes[0].sung_pitch == pytest.approx(56.65, abs=0.05)
    assert notes[12].spelling == "G#"


@pytest.mark.parametrize("rate", [16000, 44100])
@pytest.mark.parametrize("percussive", [False, True])
def test_block_size_changes_nothing(rate, percussive):
    samples = clap([0.2, 0.7, 0.95, 1.2], rate) if percussive else in_noise(sing(ODE_TO_JOY[:6], 160, rate), 20)
    whole = hear(samples, rate, percussive=percussive)
    assert len(whole) > 8
    for block in (37, 1000):
        assert hear(samples, rate, block, percussive=percussive) == whole


@pytest.mark.parametrize("percussive", [False, True])
def test_silence_and_noise_give_no_notes(percussive):
    white = np.random.default_rng(1).normal(0, 0.1, 48000)
    hiss_comes_on = 0.02 * white * (np.arange(len(white)) > 9000)
    for samples in (0 * white, white, 0.001 * white, 0.02 * np.cumsum(white), 0.3 + 0 * white, hiss_comes_on):
        assert [event for event in hear(samples, percussive=percussive) if event != End()] == []


def test_notes_are_announced_while_they_sound_and_silence_ends_the_phrase():
    singer, transcriber, heard = Singer(16000), Transcriber(), []
    samples = sing(ODE_TO_JOY, 120, tail=3.5)
    for block in np.split(samples, len(samples) // 160):
        heard += [(singer.time, output) for event in singer.feed(block) for output in transcriber.feed(event)]
    announced = [(time, note) for time, note in heard if isinstance(note, Provisional)]
    assert [note.pitch for _, note in announced] == [pitch for pitch, _ in ODE_TO_JOY]
    assert max(time - note.onset for time, note in announced) < 0.15  # on the clock of the samples
    final = heard[-1][1]
    assert isinstance(final, Final)
    assert final.melody.intervals[:4] == [0, 1, 2, 0]
    assert final.melody.duration_ratios[-3:] == [Fraction(3, 2), Fraction(1, 3), 4]
    assert singer.end() == []


def test_singing_goes_on_after_the_end_of_a_phrase():
    singer, samples = Singer(16000, start=10.0), sing(ODE_TO_JOY[:8], 120)
    events = singer.feed(samples) + singer.end() + singer.feed(samples) + singer.end()
    notes = streamer.transcribe(events).notes
    assert [(note.id, note.phrase) for note in notes] == [(k, k // 8) for k in range(16)]
    assert notes[8].onset == pytest.approx(10.3 + len(samples) / 16000, abs=0.03)
    assert notes[8].quarter > notes[7].quarter


def test_singing_without_a_pause_is_cut_into_phrases_and_nothing_is_lost(monkeypatch):
    monkeypatch.setattr("streamer.singing.song.MOST_FRAMES", 330)
    notes = notes_of(sing(ODE_TO_JOY, 120))
    assert notes[-1].phrase == 2
    assert [note.pitch for note in notes] == [pitch for pitch, _ in ODE_TO_JOY]


@pytest.fixture(scope="module")
def ode():
    return hear(sing(ODE_TO_JOY, 100))


def outputs_of(events):
    transcriber = Transcriber()
    return [output for event in events for output in transcriber.feed(event)]


def test_a_note_announced_in_error_is_withdrawn(ode):
    *_, withdrawal, final = outputs_of([*ode[:-1], Sung(20.0, 70, 70.1, 80), Hushed(20.1, 70, 70.1), ode[-1]])
    assert withdrawal == Withdraw([15])
    assert [note.id for note in final.notes] == list(range(15))
    assert outputs_of([Sung(1.0, 70, 70.1, 80), SungPhrase([])])[-1] == Withdraw([0])


def test_a_note_found_late_is_announced_before_its_final(ode):
    outputs = outputs_of(ode[2:])
    assert [note.id for note in outputs if isinstance(note, Provisional)] == [note.id for note in outputs[-1].notes]
    assert len(outputs[-1].notes) == 15


def test_a_sung_phrase_can_be_corrected(ode):
    before, after = (streamer.transcribe(ode, pins=pins).notes for pins in ([], [Correct(0, Fraction(3))]))
    assert after[0].bar_position == 3
    assert [(note.sung_pitch, note.staff, note.key) for note in after] == [
        (n.sung_pitch, n.staff, n.key) for n in before
    ]


def test_keys_played_under_a_song_are_kept_with_it(ode):
    notes = streamer.transcribe([*ode[:4], Midi(ode[3].time, (0x90, 40, 80)), *ode[4:]]).notes
    assert len(notes) == 16
    assert [note.pitch for note in notes if not note.sung_pitch] == [40]


def test_claps_become_a_rhythm():
    tune = [(60, length) for length in (1, 0.5, 0.5, 1, 1, 0.5, 0.25, 0.25, 1, 2)]
    notes = streamer.transcribe(hear(clap(onsets(tune, 110)), percussive=True), tempo=110).notes
    assert [note.onset for note in notes] == pytest.approx(onsets(tune, 110), abs=0.01)
    assert [note.quarter - notes[0].quarter for note in notes] == starts(tune)


def test_the_meter_follows_the_level():
    singer = Singer(16000)
    assert singer.level == -100
    singer.feed(0.1 * np.sqrt(2) * np.sin(np.arange(8000) / 5))
    assert singer.level == pytest.approx(-20, abs=0.2)


@pytest.mark.parametrize("samples", [[0.0, np.nan], [np.inf], [1e30], [[0.0, 0.0]]])
def test_bad_samples_are_refused_and_change_nothing(samples):
    singer = Singer(16000)
    with pytest.raises(InputError, match="the samples must be"):
        singer.feed(np.array(samples))
    assert singer.time == 0


def test_a_bad_rate_is_refused():
    with pytest.raises(InputError, match="sample rate 0 is not between 4000 and 384000"):
        Singer(0)
