"""Tell a piano from a voice, by the peaks of the spectrum. It needs no model.

A piano's partials keep their frequency and fade, and those of several notes sound at once. A voice wavers, and a bowed
or blown note does not fade.
"""

import math

import numpy as np
import soxr

from streamer.arrays import Array

RATE, WINDOW, HOP = 8000, 512, 128
LATER = 4  # frames, after which a peak is looked at again
LOWEST_BIN = 3
STEADY_CENTS, FADING_DB, ENDED_DB = 3.0, 0.3, 6.0
FUNDAMENTALS = (80 * 2 ** np.arange(0, 4.2, 1 / 48)).astype(np.float32)
IN_TUNE, HARMONICS = 0.012, 12
# A logistic regression on the logs of the shares that fade steadily and that are no harmonic of one note.
FADING_WEIGHT, FOREIGN_WEIGHT, BIAS, SHARE_FLOOR = 12.7, 5.6, 24.4, 0.03
# A bass guitar fades as a piano does, but the loudest partial is hardly ever above this.
BASS_HERTZ, ABOVE_BASS = 180, 0.1
FEWEST_PEAKS = 50


class Timbre:
    """Gathers evidence from stretches of sound, each a second long or more."""

    def __init__(self, rate: int) -> None:
        self._rate, self._peaks = rate, 0
        self._sums = np.zeros((3, 2))  # parts and wholes: fading, foreign, above the bass

    @property
    def piano_odds(self) -> float:
        """Log odds."""
        fading, foreign, high = self._sums[:, 0] / np.maximum(self._sums[:, 1], 1e-30)
        if self._peaks < FEWEST_PEAKS or high < ABOVE_BASS:
            return -math.inf
        return FADING_WEIGHT * math.log(fading + SHARE_FLOOR) + FOREIGN_WEIGHT * math.log(foreign + SHARE_FLOOR) + BIAS

    def add(self, samples: Array) -> None:
        samples = soxr.resample(samples, self._rate, RATE)
        if len(samples) < WINDOW + 2 * LATER * HOP:
            return
        frames = np.lib.stride_tricks.sliding_window_view(samples, WINDOW)[::HOP]
        spectra = np.fft.rfft(frames * np.hanning(WINDOW).astype(np.float32))[:, LOWEST_BIN:]
        sizes, turns = np.abs(spectra[1:]) + 1e-12, np.angle(spectra[1:] * spectra[:-1].conj())
        frame, at = _peaks(sizes[:-LATER])
        weights, bins = np.sqrt(sizes[frame, at]), at + LOWEST_BIN
        hertz = bins * RATE / WINDOW + _as_hertz(turns[frame, at] - 2 * np.pi * bins * HOP / WINDOW)
        cents = 1200 / np.log(2) * np.abs(_as_hertz(turns[frame + LATER, at] - turns[frame, at])) * WINDOW / RATE / bins
        fall = 20 * np.log10(sizes[frame, at] / sizes[frame + LATER, at])
        lasting, high = fall < ENDED_DB, sizes.argmax(axis=1)[frame] + LOWEST_BIN > BASS_HERTZ * WINDOW / RATE
        self._peaks += len(frame)
        self._sums += [
            (weights[lasting & (fall > FADING_DB) & (cents < STEADY_CENTS)].sum(), weights[lasting].sum()),
            (weights.sum() - _of_one_note(frame, hertz, weights), weights.sum()),
            (weights[high].sum(), weights.sum()),
        ]


def _peaks(sizes: Array) -> tuple[Array, Array]:
    """The frames and bins of those that stand out, in their frame and in the whole."""
    floor = np.maximum(np.maximum(0.05 * sizes.max(axis=1), 4 * np.median(sizes, axis=1)), 0.02 * sizes.max())
    frame, at = np.nonzero(sizes[:, 1:-1] > np.maximum(np.maximum(sizes[:, :-2], sizes[:, 2:]), floor[:, None]))
    return frame, at + 1


def _as_hertz(turn: Array) -> Array:
    """The frequency that turns a phase by this much in a hop."""
    return np.asarray(((turn / (2 * np.pi) + 0.5) % 1 - 0.5) * RATE / HOP)


def _of_one_note(frame: Array, hertz: Array, weights: Array) -> float:
    """The weight of the peaks that are harmonics of their frame's best fundamental."""
    if not len(frame):
        return 0.0
    ratios = hertz.astype(np.float32)[:, None] / FUNDAMENTALS
    nearest = np.clip(np.rint(ratios), 1, HARMONICS)
    fits = (np.abs(ratios - nearest) < IN_TUNE * nearest) * weights[:, None]
    return float(np.add.reduceat(fits, np.flatnonzero(np.diff(frame, prepend=-1))).max(axis=1).sum())
