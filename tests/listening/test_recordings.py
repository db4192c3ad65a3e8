"""A recording is told to be a piano, a voice or speech, and is heard as that."""

import json

import numpy as np
import pytest
import soundfile

import streamer
from streamer.cli import main
from streamer.listening.recording import survey
from support.piano import PIECE, TUNE, need_piano_model, strike
from support.voice import ODE_TO_JOY, TIMBRES, clap, sing


@pytest.fixture
def saved(tmp_path):
    def save(samples, rate=16000):
        soundfile.write(tmp_path / "take.wav", samples, rate)
        return tmp_path / "take.wav"

    return save


def test_a_piano_is_told_from_other_sounds_at_any_level_and_rate(saved):
    bass = [(onset, offset, pitch - 44) for onset, offset, pitch in TUNE]
    for rate, level in ((8000, 0.02), (44100, 1)):
        for notes in (PIECE, TUNE):
            assert survey(saved(level * strike(notes, rate), rate)).piano
        others = [sing(ODE_TO_JOY[:8], rate=rate, timbre=timbre) for timbre in TIMBRES]
        others += [sing(ODE_TO_JOY[:8], rate=rate, vibrato=0.4, scoop=1), clap([0.5, 1, 1.5], rate), np.zeros(rate)]
        for samples in (*others, strike(bass, rate), np.zeros(10)):
            assert not survey(saved(level * samples, rate)).piano


def test_a_recorded_piano_has_its_notes_releases_and_dynamics(saved):
    need_piano_model()
    levels, told = [0.25 if pitch in (74, 77) else 1 for *_, pitch in PIECE], []
    notes = streamer.transcribe(saved(strike(PIECE, levels=levels)), progress=lambda *now: told.append(now)).notes
    heard = sorted(notes, key=lambda note: (round(note.onset, 1), note.pitch))
    played = sorted(PIECE, key=lambda note: (note[0], note[2]))
    assert [note.pitch for note in heard] == [pitch for *_, pitch in played]
    assert [note.onset for note in heard] == pytest.approx([onset for onset, *_ in played], abs=0.02)
    assert np.median([abs(note.sustain - end) for note, (_, end, _) in zip(heard, played, strict=True)]) < 0.08
    soft, loud = ([note.velocity for note in notes if note.pitch in pitches] for pitches in ((74, 77), (72, 76, 79)))
    assert max(soft) < min(loud)
    assert (told[0], told[-1]) == ((0, 4.75), (4.75, 4.75))


def test_without_the_model_a_piano_is_told_how_to_get_it(saved, tmp_path, monkeypatch, caplog, capsys):
    monkeypatch.setenv("STREAMER_MODELS", str(tmp_path))
    path = str(saved(strike(PIECE)))
    assert main(["transcribe", path, "--sound", "voice"]) == 0
    assert "fetch" not in caplog.text
    assert all("sung_pitch" in note for note in json.loads(capsys.readouterr().out)["notes"])
    assert main(["transcribe", path]) == 0
    assert "streamer models fetch piano" in caplog.text
    assert main(["transcribe", path, "--sound", "piano"]) == 2
    assert "streamer models fetch piano" in capsys.readouterr().err


@pytest.mark.parametrize("options", [{"sound": "organ"}, {"sound": "piano", "percussive": True}])
def test_a_sound_that_cannot_be_is_refused(options):
    with pytest.raises(streamer.InputError, match="sound"):
        streamer.transcribe([], **options)


def test_speech_gets_a_word_and_quick_singing_does_not(saved, caplog):
    streamer.transcribe(saved(sing(ODE_TO_JOY, 260, scoop=0.5)))
    assert not caplog.text
    rng, time = np.random.default_rng(0), np.arange(2600) / 16000
    glides = (rng.uniform(140, 200) * 2 ** (rng.choice([-1.5, 1.5]) * time) for _ in range(14))
    vowels = (sum(np.sin(2 * np.pi * k * np.cumsum(hertz) / 16000) / k for k in range(1, 9)) for hertz in glides)
    streamer.transcribe(saved(np.concatenate([np.pad(0.2 * each * np.hanning(2600) ** 0.3, 500) for each in vowels])))
    assert "sounds like speech" in caplog.text
