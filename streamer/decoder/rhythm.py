"""Smoothed probabilities of steps between places in the bar, for any metre, from counts."""

import numpy as np

from streamer.arrays import Array, StepCounts
from streamer.decoder.classes import METRES, metre_class
from streamer.metre import Metre

BEAT_GRID = 144  # places in a beat, fine enough for simple and compound metres
# `metre` indexes METRES; `place` and `length` are on the beat grid. A length of 0 counts a piece's first note.
COUNT = np.dtype([("metre", "i2"), ("place", "i2"), ("length", "i2"), ("weight", "f4")])
LEAST_PHASE_SHARE = 1.5e-4
SWING_PHASES = (0, 48, 72, 96)
BACK_OFF = 30.0  # how many observations the coarser estimate is worth


class Rhythm:
    """Counts back off from the place in the bar to the place in the beat, then to how common lengths and places are."""

    def __init__(self, counts: StepCounts) -> None:
        self._openings, self._steps = counts[counts["length"] == 0], counts[counts["length"] > 0]
        bars = np.array([metre.beats * BEAT_GRID for metre in METRES])[self._steps["metre"]]
        self._long_share = (self._steps["weight"][self._steps["length"] > bars].sum() + 1) / (
            self._steps["weight"].sum() + 100
        )
        self._compound = np.array([metre.compound for metre in METRES])[self._steps["metre"]]

    def chance_of_empty_bars(self, bars: int) -> float:
        return float(self._long_share * 0.5**bars if bars else 1 - self._long_share)

    def _phase_shares(self, metre: Metre) -> Array:
        alike = self._steps[self._compound == metre.compound]
        shares = np.bincount(alike["place"] % BEAT_GRID, alike["weight"], BEAT_GRID).astype(float)
        # The plainest divisions exist even if the corpus lacks them.
        shares[:: BEAT_GRID // 6] += 0.5
        shares[:: BEAT_GRID // (6 if metre.compound else 4)] += 1
        return np.asarray(shares / shares.sum())

    def places(self, metre: Metre) -> Array:
        """Where notes may fall in a bar of `metre`, on the beat grid."""
        phases = (
            np.array(SWING_PHASES) if metre.swing else np.flatnonzero(self._phase_shares(metre) >= LEAST_PHASE_SHARE)
        )
        phases = phases[phases * metre.beat_ticks % BEAT_GRID == 0]
        return np.asarray((BEAT_GRID * np.arange(metre.beats)[:, None] + phases).ravel())

    @staticmethod
    def _own(counts: StepCounts, metre: Metre) -> Array:
        return np.asarray(counts[counts["metre"] == metre_class(Metre(metre.numerator, metre.denominator))])

    def initial(self, metre: Metre) -> Array:
        """The chance that a piece starts at each of `places`."""
        places, own = self.places(metre), self._own(self._openings, metre)
        guess = self._phase_shares(metre)[places % BEAT_GRID] * np.where(places == 0, 2 * metre.beats, 1)
        seen = np.bincount(own["place"], own["weight"], metre.beats * BEAT_GRID)[places]
        return _smooth(seen, guess / guess.sum())

    def transitions(self, metre: Metre, places: Array | None = None) -> Array:
        """The chance of each step between `places`. The diagonal is a whole bar: chords are not counted here."""
        places, bar = self.places(metre) if places is None else places, metre.beats * BEAT_GRID
        lengths = (places - places[:, None] - 1) % bar + 1
        alike = self._steps[(self._compound == metre.compound) & (self._steps["length"] <= bar)]
        by_phase = np.zeros((BEAT_GRID, bar + 1))
        np.add.at(by_phase, (alike["place"] % BEAT_GRID, alike["length"]), alike["weight"])
        shares = np.maximum(self._phase_shares(metre)[places % BEAT_GRID], 1e-9)
        guess = (by_phase.sum(axis=0)[lengths] + 10 / lengths) * np.sqrt(shares)
        guess = _smooth(by_phase[places[:, None] % BEAT_GRID, lengths], guess / guess.sum(axis=1, keepdims=True))
        own, seen = self._own(self._steps, metre), np.zeros_like(guess)
        target = (own["place"] + own["length"]) % bar
        known = np.isin(own["place"], places) & np.isin(target, places)
        cells = np.searchsorted(places, own["place"][known]), np.searchsorted(places, target[known])
        np.add.at(seen, cells, own["weight"][known])
        return _smooth(seen, guess)


def _smooth(counts: Array, guess: Array) -> Array:
    return np.asarray((counts + BACK_OFF * guess) / (counts.sum(axis=-1, keepdims=True) + BACK_OFF))
