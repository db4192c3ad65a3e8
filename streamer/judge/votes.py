"""What the note-by-note networks say for or against a reading, as log chances. Without them, all votes are 0."""

import numpy as np

from streamer.arrays import Array
from streamer.decoder.classes import HEADS, LOG_PERIODS, METRES, place_classes
from streamer.judge.families import FAMILIES, SLOTS, family_of

FLOOR = 0.02  # no vote is a veto
_IN_FAMILY = np.array([[family_of(metre) == k for k in range(len(FAMILIES))] for metre in METRES], float)
_PLACES = [place_classes(np.arange(SLOTS) / slots, np.full(SLOTS, metre.beats)) for metre, slots, _ in FAMILIES]


def tempo_votes(heard: Array | None, tempo: Array) -> Array:
    if heard is None:
        return np.zeros(len(tempo))
    near = np.exp(-0.5 * ((tempo[:, None] - LOG_PERIODS) / 0.15) ** 2)
    return np.asarray(np.log((heard[:, HEADS["period"]] * near).sum(axis=1) + FLOOR))


def metre_votes(heard: Array | None, onsets: int) -> Array:
    """By onset and family. The networks have no class for an uneven metre, and so no view on it."""
    if heard is None:
        return np.zeros((onsets, len(FAMILIES)))
    return np.asarray(np.log(heard[:, HEADS["metre"]] @ _IN_FAMILY + 0.3 * ~_IN_FAMILY.any(axis=0) + FLOOR))


def place_votes(heard: Array | None, family: int, path: Array) -> list[float]:
    """The mean votes for the strength of the path's slots, and for their beat in the bar.

    Each is measured against that class's chance at any onset, or the commonest classes would always win.
    """
    if heard is None or _PLACES[family]["count"][path].min() < 0:  # the networks cannot count to five
        return [0.0, 0.0]
    votes = []
    for name in ("strength", "count"):
        classes, chances = _PLACES[family][name][path], heard[:, HEADS[name]] + FLOOR
        votes.append(float(np.log(chances[np.arange(len(path)), classes] / chances.mean(axis=0)[classes]).mean()))
    return votes
