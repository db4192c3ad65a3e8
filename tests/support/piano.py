"""A plain synthetic piano: stiff strings whose partials fade, struck by a hammer."""

import numpy as np

from streamer.piano.weights import HOW_TO_FETCH, is_fetched
from support.parts import missing

# (onset, offset, pitch): a tune over chords
TUNE = [(0.3 + 0.5 * k, 0.75 + 0.5 * k, pitch) for k, pitch in enumerate((76, 74, 72, 74, 76, 77, 79, 72))]
CHORDS = [(0.3, 2.2, 48), (0.3, 2.2, 55), (2.3, 4.2, 45), (2.3, 4.2, 53)]
PIECE = sorted(TUNE + CHORDS)


def need_piano_model():
    if not is_fetched():
        missing(f"the piano model is missing: {HOW_TO_FETCH}")


def strike(notes, rate=16000, tail=0.5, levels=None):
    """float32 samples."""
    rng, samples = np.random.default_rng(0), np.zeros(round((max(offset for _, offset, _ in notes) + tail) * rate))
    for (onset, offset, pitch), level in zip(notes, levels or [1] * len(notes), strict=True):
        span = samples[round(onset * rate) : round((offset + 0.3) * rate)]
        time = np.arange(len(span)) / rate
        wave = 0.2 * np.convolve(rng.standard_normal(len(time)), np.ones(8) / 8, "same") * np.exp(-time / 0.015)
        for k in range(1, 16):
            hertz = 440 * 2 ** ((pitch - 69) / 12) * k * np.sqrt(1 + 3e-4 * k * k)
            if hertz < rate / 2:
                size = np.exp(-hertz / (1500 * level**0.5)) / k**0.7
                wave += size * np.sin(2 * np.pi * hertz * time + rng.uniform(0, 6)) * np.exp(-time * (1 + hertz / 700))
        span += 0.15 * level * wave * np.minimum(time / 0.003, 1) * np.exp(-np.maximum(time + onset - offset, 0) / 0.04)
    return (samples + rng.normal(0, 1e-4, len(samples))).astype(np.float32)
