"""Keys and a voice as two parts of one score."""

import json
from fractions import Fraction

import mido
import numpy as np
import pytest
import soundfile

from streamer import Midi, transcribe
from streamer.cli import main
from streamer.events import SungNote
from streamer.listening.duet import with_voice
from support.voice import ODE_TO_JOY, onsets, sing

BPM = 100
PLACES = np.cumsum([0] + [length for _, length in ODE_TO_JOY[:-1]]).tolist()
TUNE = [(Fraction(place), pitch) for place, (pitch, _) in zip(PLACES, ODE_TO_JOY, strict=True)]


def accompaniment(path, first_bar=0):
    """Halves, whose top note is the tune's first."""
    track = mido.MidiTrack([mido.MetaMessage("set_tempo", tempo=mido.bpm2tempo(BPM))])
    for half in range(2 * first_bar, 8):
        rest = 1920 * first_bar * (half == 2 * first_bar)
        track += [mido.Message("note_on", note=pitch, time=rest * (pitch == 48)) for pitch in (48, 55, 64)]
        track += [mido.Message("note_off", note=pitch, time=960 * (pitch == 48)) for pitch in (48, 55, 64)]
    mido.MidiFile(tracks=[track]).save(path)
    return path


@pytest.mark.parametrize("first_bar", [0, 1])
def test_a_late_singer_shares_the_keys_bar_lines(tmp_path, capsys, first_bar):
    soundfile.write(sung := tmp_path / "sung.wav", sing(ODE_TO_JOY, BPM, lead=0.08), 16000)
    assert main(["transcribe", str(accompaniment(tmp_path / "keys.mid", first_bar)), "--voice", str(sung)]) == 0
    notes = json.loads(capsys.readouterr().out)["notes"]
    assert [(Fraction(n["quarter"]), n["pitch"]) for n in notes if n["part"] == "voice"] == TUNE
    keys = [Fraction(n["quarter"]) for n in notes if n["part"] == "keys" and not n["omitted"]]
    assert keys == [2 * half for half in range(2 * first_bar, 8) for _ in range(3)]


def test_an_unsteady_singer_is_written_with_the_chords():
    right = 0
    for seed in range(5):
        rng = np.random.default_rng(seed)
        chords = [(1 + 0.6 * beat + rng.normal(0, 0.015), pitch) for beat in range(16) for pitch in (48, 55)]
        keys = [Midi(time + 0.5 * up, (144, pitch, 0 if up else 70)) for time, pitch in chords for up in (0, 1)]
        rest = {"velocity": 70, "metre": "4/4", "tick": 0, "position": 0, "tempo": 0.0, "confidence": 1.0}
        times = np.array(onsets(ODE_TO_JOY, BPM, lead=1.05)) + rng.normal(0, 0.04, len(TUNE))
        sung = [
            SungNote(onset=time, offset=time + 0.25, pitch=pitch, sung_pitch=pitch, **rest)
            for time, (_, pitch) in zip(times.tolist(), TUNE, strict=True)
        ]
        notes = transcribe(with_voice(sorted(keys, key=lambda midi: midi.time), sung)).notes
        beats = [note.quarter for note in notes if note.pitch == 48]
        voice = [note.quarter for note in notes if note.part == "voice"]
        right += sum(quarter == beats[int(at)] for quarter, at in zip(voice, PLACES, strict=True) if at % 1 == 0)
    assert right >= 0.95 * 5 * 14


def test_a_silent_voice_is_refused(tmp_path, capsys):
    soundfile.write(sung := tmp_path / "sung.wav", np.zeros(8000), 8000)
    assert main(["transcribe", str(accompaniment(tmp_path / "keys.mid")), "--voice", str(sung)]) == 2
    assert "sung.wav: no singing was heard" in capsys.readouterr().err
