"""What the two-sided network says for or against a reading's bar lines, for a judge that cannot read its state."""

import numpy as np

from streamer.arrays import Array
from streamer.decoder.classes import HEADS, place_classes
from streamer.judge.families import FAMILIES, SLOTS

FLOOR = 0.02  # no vote is a veto
WEIGHTS = {"strength": -1.0, "count": 1.3}  # a note's count in the bar holds its strength, which the judge has too
_PLACES = [place_classes(np.arange(SLOTS) / slots, np.full(SLOTS, metre.beats)) for metre, slots, _ in FAMILIES]


def place_votes(heard: Array, family: int, path: Array) -> float:
    """In nats. Each class is measured against its chance at any onset, or the commonest would always win."""
    if _PLACES[family]["count"][path].min() < 0:  # the networks cannot count to five
        return 0.0
    votes = 0.0
    for name, weight in WEIGHTS.items():
        classes, chances = _PLACES[family][name][path], heard[:, HEADS[name]] + FLOOR
        votes += weight * float(np.log(chances[np.arange(len(path)), classes] / chances.mean(axis=0)[classes]).mean())
    return votes
