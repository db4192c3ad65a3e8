"""Measures of a transcription, as pure functions of reference and estimate."""

import numpy as np

from streamer.arrays import Array
from streamer.jit import compiled

# The ratios between plain, dotted and triplet note values.
SCALES = np.array([1, 1 / 6, 1 / 4, 1 / 3, 3 / 8, 1 / 2, 2 / 3, 3 / 4, 4 / 3, 3 / 2, 2, 8 / 3, 3, 4, 6])
BEAT_WINDOW = 0.07
USABLE_SHARE = 0.9  # of the notes placed


@compiled
def correction_cost(true: Array, found: Array) -> int:
    """The fewest edits that turn the `found` intervals into the `true` ones. NaN stands for a missing interval.

    An edit either shifts one interval, or rescales all from there on. This is the dynamic programme of Nakamura,
    Yoshii and Sagayama, "Rhythm transcription of polyphonic piano music based on merged-output HMM for multiple
    voices" (2017), Eqs. 26 to 28, with both weights 1.
    """
    cost = np.ones(len(SCALES), np.int64)
    cost[0] = 0
    for n in range(len(true)):
        rescaled = cost.min() + 1
        for k in range(len(SCALES)):
            cost[k] = min(cost[k], rescaled) + (not abs(found[n] * SCALES[k] - true[n]) < 1e-6)
    return int(cost.min())


@compiled
def matched_beats(true: Array, found: Array) -> int:
    """How many of the sorted times pair off within `BEAT_WINDOW` seconds."""
    matched, k = 0, 0
    for time in true:
        while k < len(found) and found[k] < time - BEAT_WINDOW:
            k += 1
        if k < len(found) and found[k] <= time + BEAT_WINDOW:
            matched, k = matched + 1, k + 1
    return matched


def beat_f(true: Array, found: Array) -> float:
    """The F-measure of beat times."""
    return 2 * matched_beats(np.sort(true), np.sort(found)) / max(1, len(true) + len(found))


def metre_family(numerator: Array) -> Array:
    """Duple, triple, compound duple and compound triple metres each sound alike."""
    return np.select([np.isin(numerator, (1, 4, 8)), np.isin(numerator, (12, 24))], [2, 6], numerator)


def placed_share(true: Array, found: Array) -> float:
    """The share of notes at their true place in the bar, in a metre that sounds alike. Both have a row for each note.

    All values may be halved or doubled, and two bars may be written as one.
    """
    true_bar, found_bar = (4 * each["numerator"] / np.maximum(each["denominator"], 1) for each in (true, found))
    alike, shares = metre_family(true["numerator"]) == metre_family(found["numerator"]), []
    for scale in 2.0 ** np.arange(-2, 3):
        shorter = np.minimum(true_bar, scale * found_bar).clip(1e-9)
        bars_fit = np.isin(np.maximum(true_bar, scale * found_bar) / shorter, (1, 2))
        apart = (scale * found["bar_position"] - true["bar_position"] + 1e-6) % shorter
        shares.append(np.mean(alike & bars_fit & (apart < 1e-5)))
    return float(max(shares))


def calibration_error(confidence: Array, right: Array) -> float:
    """The mean gap between confidence and accuracy, over ten equal bands of confidence weighted by their notes."""
    band = np.minimum(confidence * 10, 9).astype(int)
    return float(np.abs(np.bincount(band, confidence - right)).sum() / len(right))
