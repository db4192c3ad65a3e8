"""Plain synthetic singing. It shares no code with the voices that the network was trained on."""

import numpy as np

# (MIDI pitch, or None for a rest; quarters)
ODE_TO_JOY = [(p, 1) for p in (64, 64, 65, 67, 67, 65, 64, 62, 60, 60, 62, 64)] + [(62, 1.5), (60, 0.5), (60, 2)]
TIMBRES = {
    "voice": (0.6, 1, 0.7, 0.3, 0.35, 0.15, 0.1, 0.1, 0.05, 0.03),
    "hum": (1, 0.3, 0.08, 0.03),
    "whistle": (1,),
}


def onsets(tune, bpm=120, lead=0.3):
    starts = lead + np.cumsum([0] + [length for _, length in tune[:-1]]) * 60 / bpm
    return [float(start) for start, (pitch, _) in zip(starts, tune, strict=True) if pitch is not None]


def sing(tune, bpm=120, rate=16000, timbre="voice", shift=0.0, gap=0.06, vibrato=0.0, scoop=0.0, lead=0.3, tail=0.3):
    """float32 samples. `shift`, `vibrato` and `scoop` are semitones; with no `gap` the notes are joined."""
    time = np.arange(round((lead + sum(length for _, length in tune) * 60 / bpm + tail) * rate)) / rate
    notes = [(pitch, length * 60 / bpm) for pitch, length in tune if pitch is not None]
    pitches, loudness = np.full(len(time), float(notes[0][0])), np.zeros(len(time))
    for start, (pitch, seconds) in zip(onsets(tune, bpm, lead), notes, strict=True):
        since = time[time >= start] - start
        pitches[time >= start] = pitch - scoop * np.exp(-since / 0.04)
        loudness[(time >= start) & (time < start + seconds - gap)] = 1
    pitches = _smooth(pitches, 0.04 * rate) + shift + vibrato * np.sin(2 * np.pi * 5.5 * time)
    frequency = 440 * 2 ** ((pitches - 69) / 12)
    angle = 2 * np.pi * np.cumsum(frequency) / rate
    wave = sum(size * np.sin(k * angle) * (k * frequency < rate / 2) for k, size in enumerate(TIMBRES[timbre], 1))
    return (0.15 * wave * _smooth(loudness, 0.02 * rate)).astype(np.float32)


def clap(times, rate=16000, seed=0):
    rng = np.random.default_rng(seed)
    samples = rng.normal(0, 0.002, round((times[-1] + 0.5) * rate))
    for at in times:
        burst = samples[round(at * rate) :][: rate // 5]
        burst += rng.uniform(0.1, 0.3) * rng.standard_normal(len(burst)) * np.exp(-np.arange(len(burst)) / rate / 0.02)
    return samples.astype(np.float32)


def _smooth(values, samples):
    half = round(samples / 2)
    sums = np.cumsum(np.pad(values, half, "edge"))
    return (sums[2 * half :] - sums[: -2 * half]) / (2 * half)
