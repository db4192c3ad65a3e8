"""How well a stretch of frames is explained by one note and then a rest."""

import math

import numpy as np

from streamer.arrays import Array
from streamer.jit import compiled
from streamer.singing.analysis import Frame
from streamer.singing.frames import FRAME_SECONDS
from streamer.singing.network import OFFSET, VOICED
from streamer.singing.parameters import SingingWeights
from streamer.singing.templates import LOWEST, PITCHES, STEPS_PER_SEMITONE

MOST_FRAMES = round(150 / FRAME_SECONDS)
SHORTEST_NOTE = 6  # frames
WAVER = 4  # steps of pitch that a held note may stray by, at a small cost
WAVER_COST, WORST_MISFIT, SUREST = 0.05, 0.25, 6.0
ROW = np.dtype([(name, "f8") for name in ("pitch", "level", "foreign", "voiced", "closing")])


class Track:
    """The frames of one phrase. Scores are log odds against a rest, so a rest's frames score nothing."""

    def __init__(self, weights: SingingWeights) -> None:
        self._weights = weights
        # Memory that is never written is never taken.
        self._sums, self._rows = np.empty((MOST_FRAMES + 1, len(PITCHES)), np.float32), np.empty(MOST_FRAMES, ROW)
        self._sums[0] = self.count = 0

    @property
    def rows(self) -> Array:
        return self._rows[: self.count]

    def add(self, frame: Frame, odds: list[float]) -> None:
        weights, voicing = self._weights, min(max(odds[VOICED], -SUREST), SUREST)
        voiced, closing = 1 / (1 + math.exp(-voicing)), weights.offset * min(max(odds[OFFSET], -SUREST), 0.0)
        self._rows[self.count] = frame.pitch, frame.level, frame.foreign, voiced, closing
        _accumulate(self._sums, self.count, frame.fits, weights.voiced * voicing, weights.pitch * voiced)
        self.count += 1

    def best_note(self, onset: int, until: int) -> tuple[float, int, float]:
        """The score, offset and pitch of the best note that starts at `onset` and is over by `until`."""
        return _best_note(self._sums, self._rows, onset, until)


@compiled
def _accumulate(sums: Array, frame: int, fits: Array, voicing: float, weight: float) -> None:
    best = 0.0
    for fit in fits:
        best = max(best, fit)
    for p in range(len(fits)):
        misfit = WORST_MISFIT
        for near in range(max(0, p - WAVER), min(len(fits), p + WAVER + 1)):
            misfit = min(misfit, best - fits[near] + WAVER_COST * (near - p) ** 2)
        sums[frame + 1, p] = sums[frame, p] + voicing - weight * misfit


@compiled
def _best_note(sums: Array, rows: Array, onset: int, until: int) -> tuple[float, int, float]:
    """Pitches are independent, so each stretch takes its best one, as in section 3."""
    best, offset, pitch = -math.inf, until, 0
    for end in range(min(onset + SHORTEST_NOTE, until), until + 1):
        closing = rows[min(end, until - 1)].closing
        for p in range(sums.shape[1]):
            if sums[end, p] - sums[onset, p] + closing > best:
                best, offset, pitch = sums[end, p] - sums[onset, p] + closing, end, p
    return best, offset, LOWEST + pitch / STEPS_PER_SEMITONE
