"""The pulses and metres that are worth scoring.

A tempo curve gives each onset the log seconds in some unit of score time. Timing alone finds such a curve, but not
which multiple of its unit is the beat. A pulse is one such multiple, with one family of metres.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from streamer.arrays import Array
from streamer.decoder.forward import Search
from streamer.decoder.opening import openings_after
from streamer.decoder.timing import MANNER
from streamer.decoder.trellis import decode
from streamer.evidence.sketch import Sketcher, timing_evidence
from streamer.judge.families import FAMILIES

UNIT = 48  # beats are counted in this many parts of a curve's unit
BEATS = np.array([6, 8, 9, 12, 16, 18, 24, 32, 36, 48, 64, 72, 96, 108, 128, 144, 192, 216, 288, 384])
SAME_CURVE = 0.06  # curves whose log ratio strays less than this from a constant are one
WORST_MISFIT = 1.1  # nats an onset, against the pulse whose plain note values fit best
STEADY_BEAM, STEADY_CAPACITY = 8.5, 30
# The tempo may hardly drift, and a gap that does not fit is put down to a hesitation.
_STEADY = np.array(
    [
        (0.85, 0.0, 0.02**2, 0.07**2, 0.022**2, 0.0),
        (0.12, 0.0, 0.03**2, 0.2**2, 0.04**2, 0.0),
        (0.03, 0.5, 0.05**2, 0.6**2, 0.02**2, 0.0),
    ],
    MANNER,
)
# Common steps in twelfths of a beat, with rough shares: in simple time, and in compound or swung time.
_SIMPLE = {0: 5, 1.5: 3, 2: 3, 3: 14, 4: 5, 6: 28, 8: 1, 9: 3, 12: 28, 18: 3, 24: 6, 36: 2, 48: 2}
_COMPOUND: dict[float, int] = {0: 5, 1: 2, 2: 12, 4: 40, 6: 3, 8: 16, 12: 12, 16: 1, 20: 2, 24: 3, 36: 1, 48: 1}


class Pulse(NamedTuple):
    curve: int
    beat: int  # in parts of the curve's UNIT
    family: int
    misfit: float  # how badly plain note values fit, in nats an onset more than the best pulse


class SteadyTempo:
    """Finds a tempo curve from timing alone, for a player who tries to keep time."""

    def __init__(self, arrays: Mapping[str, Array]) -> None:
        sketcher = Sketcher(arrays)
        self._search: Search = sketcher.search._replace(manners=_STEADY, beam=STEADY_BEAM)
        self._openings = openings_after(sketcher.graph, 0.0, None).hypotheses

    def __call__(self, times: Array) -> Array:
        return decode(self._search, self._openings, timing_evidence(times), STEADY_CAPACITY).tempo


def gaps_in_units(times: Array, curve: Array) -> Array:
    """Each onset's distance from the one before. The first has none."""
    return np.asarray(np.diff(times, prepend=times[0]) / np.exp(curve))


def tempo_along(times: Array, beats: Array, reach: float = 5.0) -> Array:
    """The log seconds a beat around onsets whose steps are known, over `reach` onsets or so. Stalls hardly count."""
    seconds, apart = np.diff(times, prepend=times[0]), np.arange(-8 * int(reach), 8 * int(reach) + 1)
    weights = np.sqrt(np.minimum(beats, 1)) * (seconds > 0)
    observed = np.log(np.maximum(seconds, 0.01) / np.maximum(beats, 0.01))
    usual = np.median(observed[weights > 0])
    around, near = (sliding_window_view(np.pad(each, apart[-1]), len(apart)) for each in (observed - usual, weights))
    near, curve = near * np.exp(-np.abs(apart) / reach), np.zeros(len(times))
    for scale in (1.0, 0.3, 0.15):
        trusted = near / (1 + ((around - curve[:, None]) / scale) ** 2)
        curve = (trusted * around).sum(axis=1) / (trusted.sum(axis=1) + 1e-9)
    return np.asarray(usual + curve)


def distinct_curves(curves: Sequence[Array]) -> list[Array]:
    """Without those that only repeat an earlier one in another unit."""
    kept: list[Array] = []
    for curve in curves:
        ratios = (curve - other for other in kept)
        if not any(_is_one_multiple(ratio) for ratio in ratios):
            kept.append(curve)
    return kept


def _is_one_multiple(log_ratio: Array) -> bool:
    nearest = np.log(BEATS / UNIT)[np.abs(np.log(BEATS / UNIT) - np.median(log_ratio)).argmin()]
    return bool(np.quantile(np.abs(log_ratio - nearest), 0.9) < SAME_CURVE)


def _misfits(steps: Mapping[float, int]) -> Array:
    """By `_LOG_GAPS`: the negative log density of a gap of that many beats."""
    lengths, shares = np.array(list(steps.items())).T
    miss = _LOG_GAPS[:, None] - np.log(lengths / 12 + _SOFTENING)
    return np.asarray(-np.log(np.exp(-0.5 * (miss / 0.1) ** 2) @ (shares / shares.sum()) + 0.003))


_SOFTENING, _LOG_GAPS = 0.1, np.linspace(-2.4, 2.4, 240)
_MISFITS = _misfits(_SIMPLE), _misfits(_COMPOUND)


def plausible_pulses(times: Array, curves: Sequence[Array], worst: float = WORST_MISFIT) -> list[Pulse]:
    """Those at a possible tempo, under which the gaps are not much stranger than under the best."""
    pulses = []
    for index, curve in enumerate(curves):
        log_gaps = np.log(gaps_in_units(times, curve) * UNIT / BEATS[:, None] + _SOFTENING)
        simple, compound = (np.interp(log_gaps, _LOG_GAPS, table).mean(axis=1) for table in _MISFITS)
        seconds = np.exp(np.median(curve)) * BEATS / UNIT
        for k, (metre, _, (shortest, longest)) in enumerate(FAMILIES):
            misfits = compound if metre.compound else np.minimum(simple, compound + 0.5 * (not metre.swing))
            possible = np.flatnonzero((seconds >= shortest) & (seconds <= longest))
            pulses += [Pulse(index, int(BEATS[b]), k, float(misfits[b])) for b in possible]
    best = min((pulse.misfit for pulse in pulses), default=0.0)
    return [pulse._replace(misfit=pulse.misfit - best) for pulse in pulses if pulse.misfit - best <= worst]
