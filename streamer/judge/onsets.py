"""What the judge sees of each onset, whatever the pulse and the metre. An onset is one cluster of notes."""

from typing import NamedTuple

import numpy as np

from streamer.arrays import Array, OnsetRows, PlayedNotes
from streamer.evidence.features import PAST_FEATURES, find_clusters, past_features
from streamer.evidence.hindsight import CLUSTER_FEATURES, cluster_features
from streamer.judge.repeats import REPEAT_FEATURES, find_twins, repeat_features

ONSET = np.dtype([(name, "f8") for name in ("time", "top", "bass", "top_held", "bass_held", "loudest", "size")])
ONSET_FEATURES = PAST_FEATURES + CLUSTER_FEATURES + 3 * 12 + 6 + REPEAT_FEATURES
SUNG_VELOCITY = 80  # in place of a voice's loudness, which says little
KEY_REACH = 48  # onsets either side
# Krumhansl and Kessler's (1982) key profiles. The minor one starts from the tonic of its relative major.
_PROFILES = np.array(
    [
        [6.35, 2.23, 3.48, 2.33, 4.38, 4.09, 2.52, 5.19, 2.39, 3.66, 2.29, 2.88],
        [5.38, 2.60, 3.53, 2.54, 4.75, 3.98, 2.69, 3.34, 3.17, 6.33, 2.68, 3.52],
    ]
)
_KEYS = np.array([np.roll((p - p.mean()) / p.std(), tonic) for p in _PROFILES for tonic in range(12)])


class Onsets(NamedTuple):
    rows: OnsetRows  # of ONSET
    chroma: Array  # for each onset, which pitch classes are struck
    of_note: Array
    features: Array
    twins: Array  # for each onset, the one with the most alike notes around it
    twin_trust: Array  # from 0 to 1


def as_sung(played: PlayedNotes) -> PlayedNotes:
    notes = played.copy()
    notes["velocity"] = SUNG_VELOCITY
    return notes


def describe_onsets(played: PlayedNotes, sung: bool) -> Onsets:
    """The pedal is left out, so that it cannot change a reading."""
    notes = as_sung(played) if sung else played.copy()
    notes["sustain"] = notes["offset"]
    heads, of_note, bounds = find_clusters(notes["onset"])
    rows, by_pitch = np.zeros(len(bounds) - 1, ONSET), np.lexsort((notes["pitch"], of_note))
    rows["size"] = np.diff(bounds)
    rows["time"] = np.add.reduceat(notes["onset"], bounds[:-1]) / rows["size"]
    rows["loudest"] = np.maximum.reduceat(notes["velocity"], bounds[:-1])
    for name, line in (("bass", notes[by_pitch[bounds[:-1]]]), ("top", notes[by_pitch[bounds[1:] - 1]])):
        rows[name], rows[f"{name}_held"] = line["pitch"], line["offset"] - line["onset"]
    chroma = np.zeros((len(rows), 12))
    chroma[of_note, notes["pitch"] % 12] = 1
    index = np.arange(len(rows))
    ends = np.column_stack([index == 0, index == 1, index[::-1] == 0, index[::-1] == 1, np.full(len(rows), sung)])
    parts = past_features(notes, heads, 0, len(notes))[bounds[1:] - 1], cluster_features(notes, bounds)
    twins, likeness = find_twins(rows, chroma @ 2.0 ** np.arange(12))
    repeats = repeat_features(rows["time"].copy(), twins, likeness)
    features = np.hstack([*parts, _degrees(rows, chroma), ends, repeats], dtype=np.float32)
    return Onsets(rows, chroma, of_note, features, twins[:, 0].copy(), likeness[:, 0].mean(axis=1) ** 2)


def _degrees(rows: OnsetRows, chroma: Array) -> Array:
    """The top note, the bass and the whole chord as degrees of the key around them, and whether that is minor."""
    index = np.arange(len(rows))
    sums = np.cumsum(np.vstack([np.zeros(12), chroma * np.sqrt(rows["top_held"].clip(0.1, 2))[:, None]]), axis=0)
    around = sums[np.minimum(index + KEY_REACH, len(rows))] - sums[np.maximum(index - KEY_REACH, 0)]
    minor, tonic = np.divmod((around @ _KEYS.T).argmax(axis=1), 12)
    lines = [np.eye(12)[(rows[name].astype(int) - tonic) % 12] for name in ("top", "bass")]
    return np.column_stack([*lines, chroma[index[:, None], (np.arange(12) + tonic[:, None]) % 12], minor])
