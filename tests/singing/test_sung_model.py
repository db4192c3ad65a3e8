"""The parts of the sung model, against known answers."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from streamer import InputError, Singer, load_model
from streamer.decoder.rhythm import Rhythm
from streamer.metre import Metre
from streamer.notation import parse_key
from streamer.singing.analysis import Frame
from streamer.singing.frames import FRAME_SECONDS, Framer
from streamer.singing.joint import JointDecoder
from streamer.singing.parameters import SingingModel, SingingWeights, singing_arrays
from streamer.singing.rhythm import METRES, chain_with_tie
from streamer.singing.templates import PITCHES, log_templates
from streamer.singing.tonic import tune
from support.voice import ODE_TO_JOY, sing

TUNE = np.array([pitch for pitch, _ in ODE_TO_JOY * 2], float)


def test_each_template_is_a_distribution():
    assert np.exp(log_templates()).mean(axis=0) == pytest.approx(np.ones(len(PITCHES)), abs=1e-4)


@pytest.mark.parametrize("pitch", [38.3, 52.0, 69.45, 81.8])
def test_a_frame_finds_its_pitch_without_bias(pitch):
    frames = Framer().feed(sing([(pitch, 1)], lead=0))
    assert frames.pitch[15:30] == pytest.approx(pitch, abs=0.03)


@pytest.mark.parametrize("metre", [*METRES, Metre(7, 8)], ids=str)
def test_a_note_crosses_the_bar_line_only_through_the_tie(metre):
    chain = chain_with_tie(Rhythm(singing_arrays(None)["counts"]), metre)
    assert chain.sum(axis=1) == pytest.approx(1)
    assert not np.tril(chain[:-1, :-1])[:, 1:].any()
    assert (chain[:, -1] > 0).all()


def decode(onset_odds, frames):
    """One steady pitch, with these odds of an onset at these frames."""
    decoder = JointDecoder(SingingModel(singing_arrays(None), SingingWeights()), METRES, None, None)
    fits = (PITCHES == 60).astype(np.float32)
    for n in range(frames):
        decoder.add(Frame(n, fits, 60.0, -20.0, 0.0), [onset_odds.get(n, -9.0), -1.0, 4.0])
    return [note.onset for note in decoder.notes()]


def test_rhythm_decides_a_doubtful_onset():
    beat = round(0.6 / FRAME_SECONDS)
    clear = dict.fromkeys(itertools.chain(range(0, 6 * beat, beat), range(7 * beat, 12 * beat, beat)), 3.0)
    assert decode(clear | {6 * beat: -0.5}, 12 * beat) == sorted([*clear, 6 * beat])
    assert decode(clear | {6 * beat - 23: -0.5}, 12 * beat) == sorted(clear)


def test_a_tonic_between_two_semitones_is_found():
    noisy = TUNE + 2.45 + np.random.default_rng(0).normal(0, 0.15, len(TUNE))
    tuning = tune(noisy)
    assert len(set(np.rint(noisy) - TUNE)) == 2
    assert (str(tuning.key), set(tuning.pitches - TUNE)) in (("D", {2}), ("Eb", {3}))


@pytest.mark.parametrize("shift, key", [(-1, "B"), (-0.65, "C"), (-0.4, "C"), (0.6, "C"), (1, "Db"), (6.4, "G")])
def test_a_tune_between_two_keys_is_written_in_the_easier(shift, key):
    assert str(tune(TUNE + shift).key) == key


def test_slow_drift_is_followed():
    tuning = tune(TUNE - np.linspace(0, 1.2, len(TUNE)))
    assert (str(tuning.key), tuning.pitches) == ("C", TUNE.tolist())


def test_a_doubtful_pitch_is_nudged_into_the_key_and_a_clear_one_is_not():
    sung = TUNE.copy()
    sung[[5, 20]] = 65.53, 66.0
    pitches = tune(sung).pitches
    assert (pitches[5], pitches[20]) == (65, 66)


def test_a_named_key_settles_the_tuning():
    assert tune(TUNE + 0.5, parse_key("Db")).pitches == (TUNE + 1).tolist()
    assert tune(TUNE + 0.5, parse_key("C")).pitches == TUNE.tolist()


def test_a_model_without_a_voice_borrows_one_and_a_damaged_voice_is_refused():
    model = load_model()
    bare = replace(model, arrays={name: each for name, each in model.arrays.items() if not name.startswith("singing/")})
    singer = Singer(16000, model=bare)
    singer.feed(sing(ODE_TO_JOY[:4]))
    assert [note.pitch for note in singer.end()[-1].notes] == [64, 64, 65, 67]
    with pytest.raises(InputError, match="singing arrays have the wrong layout"):
        Singer(16000, model=replace(model, arrays={**model.arrays, "singing/layers": np.zeros((2, 2))}))
