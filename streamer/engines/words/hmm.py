"""A vocabulary as a network of HMM states, section 3.1: one for each note, shared by words that begin alike.

A second tree holds the words' endings, through which a phrase can start in mid-bar.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from streamer.arrays import Array
from streamer.engines.words.vocabulary import Vocabulary

PART = -1  # in place of a word's index, for a part of a bar
STATE = np.dtype(
    [
        *[(name, "i4") for name in ("metre", "position", "place", "word", "first_child", "end_child")],
        ("beats", "f8"),  # from the bar line
        ("log_chance", "f8"),  # given the parent state, or for a root the metre
        ("log_end", "f8"),  # that the bar has no more notes
    ]
)
METRE = np.dtype([("first_root", "i4"), ("end_root", "i4"), ("beats", "f8"), ("log_empty", "f8")])
PLACE = np.dtype([("metre", "i8"), ("position", "i8")])
PICKUP_CHANCE = 0.3


class WordHmm(NamedTuple):
    """The roots of whole words come first in `states`, then those of pickups, which end at `openings`."""

    states: Array
    metres: Array
    places: Array  # every position that some word has
    openings: int


@dataclass
class _Branch:
    metre: int
    position: int
    chance: float = 0.0
    ending: float = 0.0
    word: int = PART
    children: dict[int, "_Branch"] = field(default_factory=dict)

    def add(self, onsets: Iterable[int], chance: float, word: int) -> None:
        branch = self
        for onset in onsets:
            branch = branch.children.get(onset) or branch.children.setdefault(onset, _Branch(self.metre, onset))
            branch.chance += chance
        branch.ending, branch.word = branch.ending + chance, word


def build_network(vocabulary: Vocabulary) -> WordHmm:
    whole, pickups = ([_Branch(k, 0) for k in range(len(vocabulary.metres))] for _ in range(2))
    for k, ((metre, onsets), chance) in enumerate(zip(vocabulary.words, vocabulary.chances.tolist(), strict=True)):
        index = vocabulary.metres.index(metre)
        whole[index].add(onsets, chance, k)
        for skipped in range(1, len(onsets)):
            pickups[index].add(onsets[skipped:], PICKUP_CHANCE * chance / (len(onsets) - 1), PART)
    queue = [(root, 1.0) for tree in (*whole, *pickups) for root in tree.children.values()]
    openings, rows, places = len(queue), [], dict[tuple[int, int], int]()
    for branch, parents_chance in queue:  # it grows as it is read, so that a state's children lie together
        place = places.setdefault((branch.metre, branch.position), len(places))
        children = len(queue), len(queue) + len(branch.children)
        beats = branch.position / vocabulary.metres[branch.metre].beat_ticks
        chances = _log(branch.chance / parents_chance), _log(branch.ending / branch.chance)
        rows.append((branch.metre, branch.position, place, branch.word, *children, beats, *chances))
        queue += [(child, branch.chance) for child in branch.children.values()]
    ends = np.cumsum([len(tree.children) for tree in whole])
    metres = [
        (end - len(tree.children), end, metre.beats, _log(empty))
        for end, tree, metre, empty in zip(ends, whole, vocabulary.metres, vocabulary.empty_chances, strict=True)
    ]
    return WordHmm(np.array(rows, STATE), np.array(metres, METRE), np.array(list(places), PLACE), openings)


def _log(chance: float) -> float:
    return math.log(chance) if chance else -math.inf
