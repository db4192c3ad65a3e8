"""Find an upbeat that a file has put on its first bar line, as abc2midi and some score editors do."""

from collections.abc import Sequence

import numpy as np

from streamer.arrays import Array
from streamer.inputs.files.lines import Line
from streamer.metre import TICKS, Metre

STEP = TICKS // 4
FEWEST_BARS, JUDGED_BARS = 4, 64
# Log odds for each of `_clues`, by a logistic regression on printed songs, hymns and piano pieces.
WEIGHTS = np.array([-1.7, -1.8, 7.6, 6.5, 0.7, 1.7, 4.1, 1.4, 0.5, 0.3, 0.5])
MARGIN = 4.0  # by which another place must beat the file's own bar line
ACCENTS = 12.0  # for a place that alone has the loudest notes


def upbeat_ticks(lines: Sequence[Line], ticks_per_quarter: int, metre: Metre, until: float) -> int:
    """How far the first bar line should be from the file's start, in the score's ticks. `until` is in quarters."""
    end = min(until, JUDGED_BARS * metre.bar_ticks / TICKS) * ticks_per_quarter
    rows = [(n.tick, n.pitch, n.velocity) for line in lines if not line.drums for n in line.notes if n.tick < end]
    times, pitches, velocities = np.array(sorted(rows)).reshape(-1, 3).T
    ticks = np.rint(times * TICKS / ticks_per_quarter / 2).astype(int) * 2
    if not rows or ticks[0] or ticks[-1] < (FEWEST_BARS - 1) * metre.bar_ticks or metre.bar_ticks % STEP:
        return 0
    scores = _clues(ticks, pitches, metre) @ WEIGHTS
    loudest = np.unique(ticks[velocities == velocities.max()]) % metre.bar_ticks
    counts = np.bincount(loudest, minlength=metre.bar_ticks)[::STEP]
    if counts.max() >= max(0.8 * len(loudest), 0.7 * ticks[-1] / metre.bar_ticks):
        scores[counts.argmax()] += ACCENTS
    scores[0] += MARGIN
    return STEP * int(scores.argmax())


def _clues(ticks: Array, pitches: Array, metre: Metre) -> Array:
    """A row for each sixteenth of the file's bar: how much it is like a downbeat."""
    bar, places = metre.bar_ticks, np.arange(0, metre.bar_ticks, STEP)
    onsets, first, sizes = np.unique(ticks, return_index=True, return_counts=True)
    lows, highs = np.minimum.reduceat(pitches, first), np.maximum.reduceat(pitches, first)
    accompanied = sizes.mean() > 1.2
    upper, bars = highs >= np.median(highs) - 5 if accompanied else highs > 0, onsets[-1] / bar + 1
    gaps, tune_gaps = np.diff(onsets, append=onsets[-1] + metre.beat_ticks), np.zeros(len(onsets))
    tune_gaps[upper] = np.diff(onsets[upper], append=onsets[-1] + metre.beat_ticks)
    deepest = np.array([lows[np.abs(onsets - onset) < 0.6 * bar].min() for onset in onsets])

    def by_place(values: Array) -> Array:
        return np.asarray(np.bincount(onsets % bar, values, bar)[::STEP] / bars)

    struck = by_place(np.ones(len(onsets)))
    evidence = [
        struck,
        np.log(1.02 - struck),
        by_place(np.minimum(gaps, bar) / bar),
        by_place(np.minimum(tune_gaps, bar) / bar),
        by_place(np.sign(gaps - np.roll(gaps, 1))),
        by_place(sizes / sizes.mean()) * accompanied,
        by_place(lows == deepest) * accompanied,
    ]
    entry = onsets[np.argmax(sizes > 1)] if accompanied and sizes[0] == 1 else -1
    hints = [
        places <= metre.beat_ticks,
        np.isin(places, onsets),
        places == onsets[-1] % bar,
        (places == entry % bar) & (entry > 0),
    ]
    return np.column_stack([*(each * min(bars, 16) / 16 for each in evidence), *hints])
