"""The ways in which a query may be cut into notes.

No one segmentation of humming can be trusted, so the tune is left to choose. The cuts are the notes that were heard,
and weaker ones wherever the voice starts or moves. A segment joins two cuts, and is a candidate for one note.
"""

import math
from typing import NamedTuple

import numpy as np

from streamer.jit import Array

FRAME = 0.01  # seconds
MOST_NOTES = 40  # of a longer query, the latest
LONGEST_SECONDS = 20.0
MOST_CUTS_SPANNED = 8
CLOSEST_CUTS = 7  # frames
GRID = 0.1  # semitones
USUAL_SECONDS = 0.3

# Costs are in nats.
GLIDE = 0.1  # semitones a frame at which a frame counts half
LEAST_MOVE = 0.5  # semitones, for a weak cut
MISFIT = 6.0  # for a second that is a semitone from its segment's pitch
MISFIT_CAP = 2.0
MERGE = 1.5  # for passing over the start of a heard note
SPLIT = 1.5  # for using a weak cut
SKIP = 3.0  # for leaving out a note of the usual weight, at either end
PITCH_WEIGHT = 2.0
LENGTH_WEIGHT = 2.5
WEIGHT_POWER = 0.5
BREATH = 0.5
KEY_GAIN = 0.35
TEMPO_GAIN = 0.25

SEGMENT = np.dtype(
    [("first", "i4"), ("last", "i4")]
    + [
        (name, "f4")
        for name in ("pitch", "log_length", "cost", "pitch_weight", "length_weight", "key_gain", "tempo_gain")
    ]
    + [(name, "f4") for name in ("cost_before", "cost_after", "detour")]
)


class Lattice(NamedTuple):
    segments: Array  # in order of their last cut. `detour` is how much worse the best path through each one is
    nothing: float  # the cost of leaving every note out
    seconds: float

    def score(self, cost: float) -> float:
        """Roughly the chance that a tune which fits at this cost is the one that was meant."""
        return 0.5 + 0.5 * math.tanh(0.1 * (0.7 * self.nothing - cost) - 2)

    def likeliest(self, share: float) -> Array:
        """About `share` segments for each note."""
        best = np.count_nonzero(self.segments["detour"] < 1e-3)
        return self.segments[np.sort(np.argsort(self.segments["detour"], kind="stable")[: round(share * best)])]


def build_lattice(pitch: Array, onsets: Array) -> Lattice | None:
    """`pitch` has a MIDI pitch or NaN for each frame, and `onsets` are in seconds. None if nothing is sung."""
    sung = np.flatnonzero(np.isfinite(pitch))
    if not len(sung):
        return None
    heard = np.unique(np.rint(onsets / FRAME).astype(int).clip(0))
    heard = heard[(heard < sung[-1]) & (heard >= sung[-1] - LONGEST_SECONDS / FRAME)][-MOST_NOTES:]
    if not len(heard):
        return None
    pitch, heard = pitch[heard[0] : sung[-1] + 1], heard - heard[0]
    voiced = np.isfinite(pitch)
    contour = np.interp(np.arange(len(pitch)), np.flatnonzero(voiced), pitch[voiced])
    cuts = _cuts(contour, voiced, heard)
    strong = np.isin(cuts, [*heard, len(pitch)])
    steadiness = voiced / (1 + (np.gradient(_smooth(contour, 5)) / GLIDE) ** 2)

    last, first = np.tril_indices(len(cuts), -1)
    mass = _up_to(FRAME * steadiness, cuts)
    usable = (last - first <= MOST_CUTS_SPANNED) & ((mass[last] > mass[first]) | (last - first == 1))
    first, last = first[usable], last[usable]
    grid = np.arange(contour.min(), contour.max() + GRID, GRID, dtype=np.float32)
    distances = np.abs(contour.astype(np.float32)[:, None] - grid).clip(max=MISFIT_CAP)
    misfits = _up_to((FRAME * steadiness)[:, None] * distances, cuts)
    misfits = misfits[last] - misfits[first]

    segments = np.zeros(len(first), SEGMENT)
    segments["first"], segments["last"], segments["pitch"] = first, last, grid[misfits.argmin(axis=1)]
    seconds = FRAME * (cuts[last] - cuts[first])
    segments["log_length"] = np.log(seconds)
    passed = np.cumsum(strong)
    segments["cost"] = (
        MISFIT * misfits.min(axis=1) + MERGE * (passed[last - 1] - passed[first]) + SPLIT * ~strong[first]
    )

    weight = ((mass[last] - mass[first]) / USUAL_SECONDS) ** WEIGHT_POWER
    silence = _up_to(FRAME * ~voiced, cuts)
    timing = (seconds / USUAL_SECONDS).clip(max=1) ** TIME_POWER / (1 + (silence[last] - silence[first]) / BREATH)
    timing[last == len(cuts) - 1] = 0  # the last note is cut short, or held on
    segments["pitch_weight"], segments["length_weight"] = PITCH_WEIGHT * weight, LENGTH_WEIGHT * timing
    # The key and the tempo are running means at first, and then forget.
    segments["key_gain"] = np.maximum((mass[last] - mass[first]) / (mass[last] + 1e-6), KEY_GAIN * weight.clip(max=1.5))
    segments["tempo_gain"] = np.maximum(seconds / (FRAME * cuts[last]), TEMPO_GAIN * timing)

    note_weights = (np.diff(mass[strong]) / USUAL_SECONDS) ** WEIGHT_POWER
    skipped = SKIP * np.interp(cuts, cuts[strong], np.cumsum([0, *(SKIP_BASE + note_weights)]))
    segments["cost_before"] = np.where(
        strong[first] & ((passed[last - 1] == passed[first]) | (first == 0)), skipped[first], np.inf
    )
    segments["cost_after"] = skipped[-1] - skipped[last]
    segments["detour"] = _detours(segments, len(cuts))
    return Lattice(segments, float(skipped[-1]), FRAME * len(pitch))


TIME_POWER = 0.5
SKIP_BASE = 0.3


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


def _detours(segments: Array, cut_count: int) -> Array:
    links = segments[["first", "last", "cost"]].tolist()
    before, after = [0.0] + [np.inf] * (cut_count - 1), [np.inf] * (cut_count - 1) + [0.0]
    for first, last, cost in links:
        before[last] = min(before[last], before[first] + cost)
    for first, last, cost in reversed(links):
        after[first] = min(after[first], after[last] + cost)
    return np.array([before[first] + cost + after[last] - before[-1] for first, last, cost in links])
