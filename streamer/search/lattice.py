"""The ways in which a query may be cut into notes.

No one segmentation of humming can be trusted, so the tune is left to choose. The cuts are the notes that were heard,
and weaker ones wherever the voice starts or moves. A segment joins two cuts, and is a candidate for one note.
"""

import math
from typing import NamedTuple

import numpy as np

from streamer.arrays import Array
from streamer.search.spans import motion

FRAME = 0.01  # seconds
MOST_NOTES, LONGEST_SECONDS = 40, 20.0  # of a longer query, the latest
SEGMENTS_A_NOTE = 2.0
MOST_CUTS_SPANNED = 6
CLOSEST_CUTS = 7  # frames
LEAST_MOVE = 0.5  # semitones, for a weak cut
GRID, MISFIT_CAP = 0.1, 3.0  # semitones
GLIDE = 0.1  # semitones a frame at which a frame counts half
SCOOP = 0.08  # seconds that a voice takes to reach its note
USUAL_SECONDS = 0.3  # of a note whose weight is 1

# Costs, fitted on hummed queries.
MISFIT = 4.0  # for a second that is a semitone from its segment's pitch
MERGE = 2.1  # for passing over the start of a heard note
SPLIT = 4.3  # for using a weak cut
SKIP = 2.4  # for leaving out a note at either end
PITCH_WEIGHT, MOTION_WEIGHT, LENGTH_WEIGHT = 0.95, 2.5, 2.0
LEAP = 5.0  # semitones, after which the pitch counts half
KEY_GAIN, TEMPO_GAIN = 0.65, 0.55  # the share of a note's error that is put down to drift
SURENESS = 1.09  # log odds for each unit of cost

SEGMENT = np.dtype(
    [(name, "i4") for name in ("first", "last")]  # cuts
    + [(name, "f4") for name in ("pitch", "log_length", "motion", "pitch_weight", "length_weight", "motion_weight")]
    + [(name, "f4") for name in ("key_gain", "tempo_gain", "cost", "cost_before", "cost_after")]
)


class Lattice(NamedTuple):
    segments: Array  # in order of their last cut
    nothing: float  # the cost of leaving every note out
    seconds: float


def build_lattice(pitch: Array, onsets: Array) -> Lattice | None:
    """`pitch` has a MIDI pitch or NaN for each frame, and `onsets` are in seconds. None if nothing is sung."""
    end = np.flatnonzero(np.isfinite(pitch)).max(initial=0)
    heard = np.unique(np.rint(onsets / FRAME).astype(int).clip(0))
    heard = heard[(heard < end) & (heard >= end - LONGEST_SECONDS / FRAME)][-MOST_NOTES:]
    if not len(heard):
        return None
    pitch, heard = pitch[heard[0] : end + 1], heard - heard[0]
    voiced = np.isfinite(pitch)
    contour = np.interp(np.arange(len(pitch)), np.flatnonzero(voiced), pitch[voiced])
    steady = FRAME * voiced * _steadiness(contour, heard)
    cuts = _cuts(contour, voiced, heard)
    strong = np.isin(cuts, [*heard, len(pitch)])
    segments = _likeliest(_segments(contour, steady, cuts, strong), len(cuts))

    first, last, mass = segments["first"], segments["last"], _up_to(steady, cuts)
    _weigh(segments, mass[last] - mass[first], mass[last], FRAME * cuts[last])
    # A path may start or stop inside the query: the singer may fumble, or know more of the tune than the library has.
    skipped = SKIP * np.interp(cuts, cuts[strong], np.cumsum([0, *_weight(np.diff(mass[strong]))]))
    segments["cost_before"] = np.where(
        strong[first] & (segments["cost"] < MERGE) | (first == 0), skipped[first], np.inf
    )
    segments["cost_after"] = skipped[-1] - skipped[last]
    return Lattice(segments, float(skipped[-1]), FRAME * len(pitch))


def _steadiness(contour: Array, heard: Array) -> Array:
    """How much each frame says about its note's pitch, from 0 to 1."""
    age = FRAME * (1 + np.arange(len(contour)) - np.repeat(heard, np.diff(heard, append=len(contour))))
    steadiness: Array = (1 - np.exp(-age / SCOOP)) / (1 + (np.gradient(_smooth(contour, 5)) / GLIDE) ** 2)
    return steadiness


def _segments(contour: Array, steady: Array, cuts: Array, strong: Array) -> Array:
    """Every short run of cuts, with the pitch that fits it best and its cost as one note."""
    last, first = np.tril_indices(len(cuts), -1)
    last, first = last[last - first <= MOST_CUTS_SPANNED], first[last - first <= MOST_CUTS_SPANNED]
    grid = np.arange(contour.min(), contour.max() + GRID, GRID)
    misfits = _up_to((steady[:, None] + 1e-9) * np.abs(contour[:, None] - grid).clip(max=MISFIT_CAP), cuts)
    misfits, passed = misfits[last] - misfits[first], np.cumsum(strong)
    segments = np.zeros(len(first), SEGMENT)
    segments["first"], segments["last"] = first, last
    segments["pitch"], segments["log_length"] = grid[misfits.argmin(axis=1)], np.log(FRAME * (cuts[last] - cuts[first]))
    segments["cost"] = (
        MISFIT * misfits.min(axis=1) + MERGE * (passed[last - 1] - passed[first]) + SPLIT * ~strong[first]
    )
    return segments


def _likeliest(segments: Array, cut_count: int) -> Array:
    """Those on the cheapest paths through the query. `motion` is left as the leap from the likeliest one before."""
    links = segments[["first", "last", "cost"]].tolist()
    before, after = [0.0] + [math.inf] * (cut_count - 1), [math.inf] * (cut_count - 1) + [0.0]
    for first, last, cost in links:
        before[last] = min(before[last], before[first] + cost)
    for first, last, cost in reversed(links):
        after[first] = min(after[first], after[last] + cost)
    detours = np.array([before[first] + cost + after[last] - before[-1] for first, last, cost in links])
    ranked = np.argsort(detours, kind="stable")
    arrivals = np.full(cut_count, segments["pitch"][0])
    arrivals[segments["last"][ranked[::-1]]] = segments["pitch"][ranked[::-1]]
    segments["motion"] = segments["pitch"] - arrivals[segments["first"]]
    return segments[np.sort(ranked[: round(SEGMENTS_A_NOTE * np.count_nonzero(detours < 1e-3))])]


def _weigh(segments: Array, steady_seconds: Array, steady_so_far: Array, seconds_so_far: Array) -> None:
    """Say how far each segment's pitch and length are to be trusted."""
    weight, leaps, seconds = _weight(steady_seconds), segments["motion"].copy(), np.exp(segments["log_length"])
    timing = np.sqrt(seconds / USUAL_SECONDS).clip(max=1)
    timing[segments["last"] == segments["last"][-1]] = 0  # the last note is cut short, or held on
    segments["motion"], segments["motion_weight"] = motion(leaps), MOTION_WEIGHT * weight
    segments["pitch_weight"] = PITCH_WEIGHT * weight / (1 + np.abs(leaps) / LEAP)
    segments["length_weight"] = LENGTH_WEIGHT * timing
    # The key and the tempo are running means at first, and then forget.
    segments["key_gain"] = np.maximum(steady_seconds / (steady_so_far + 1e-6), KEY_GAIN * weight).clip(max=1)
    segments["tempo_gain"] = np.maximum(seconds / seconds_so_far, TEMPO_GAIN * timing)


def _weight(steady_seconds: Array) -> Array:
    return np.cbrt(steady_seconds / USUAL_SECONDS)


def _cuts(contour: Array, voiced: Array, heard: Array) -> Array:
    level = np.pad(_smooth(contour, 7), 4, "edge")
    move = np.abs(level[8:] - level[:-8])
    peaks = np.flatnonzero((move > LEAST_MOVE) & (move >= np.roll(move, 1)) & (move > np.roll(move, -1)))
    entries = np.flatnonzero(voiced[1:] & ~voiced[:-1]) + 1
    cuts = [*heard, len(contour)]
    for frame in [*entries, *peaks[np.argsort(-move[peaks])]]:
        if voiced[frame] and len(cuts) <= 3 * MOST_NOTES and min(abs(frame - cut) for cut in cuts) >= CLOSEST_CUTS:
            cuts.append(frame)
    return np.sort(cuts)


def _smooth(values: Array, width: int) -> Array:
    return np.convolve(np.pad(values, width // 2, "edge"), np.full(width, 1 / width), "valid")


def _up_to(values: Array, cuts: Array) -> Array:
    """The sum over the frames before each cut."""
    between = np.add.reduceat(values, cuts[:-1])
    return np.concatenate([np.zeros_like(between[:1]), between]).cumsum(axis=0)
