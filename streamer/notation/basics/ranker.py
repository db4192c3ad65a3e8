"""A small network that scores each note's options, for both written values and spellings."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from streamer.arrays import Array
from streamer.errors import InputError


class Options(NamedTuple):
    """What each note may become. Note `i` owns the options from `first[i]` up to `first[i + 1]`."""

    first: Array
    values: Array
    note_features: Array
    option_features: Array

    @property
    def owners(self) -> Array:
        return np.repeat(np.arange(len(self.first) - 1), np.diff(self.first))


class Ranker(NamedTuple):
    """Two hidden layers. The first sees a note's features and one option's; each ends in a constant 1."""

    note: Array
    option: Array
    hidden: Array
    out: Array

    def layers(self, options: Options) -> tuple[Array, Array]:
        lower = options.option_features @ self.option
        lower += np.repeat(options.note_features @ self.note, np.diff(options.first), axis=0)
        upper = np.maximum(lower, 0, out=lower) @ self.hidden
        return lower, np.maximum(upper, 0, out=upper)

    def scores(self, options: Options) -> Array:
        """Log odds among each note's options."""
        try:
            return np.asarray(self.layers(options)[1] @ self.out)
        except ValueError:
            raise InputError("the model's notation tables do not fit this release; train it again") from None

    def tables(self, name: str) -> dict[str, Array]:
        return {f"{name}_{field}": weights for field, weights in zip(self._fields, self, strict=True)}


def stored_ranker(tables: Mapping[str, Array], name: str) -> Ranker | None:
    """The inverse of `Ranker.tables`, if the model has one of that name."""
    if any(f"{name}_{field}" not in tables for field in Ranker._fields):
        return None
    return Ranker(*(np.asarray(tables[f"{name}_{field}"], np.float32) for field in Ranker._fields))


def probabilities(options: Options, scores: Array) -> Array:
    """The softmax over each note's options."""
    starts, counts = options.first[:-1], np.diff(options.first)
    odds = np.exp(np.maximum(scores - np.repeat(np.maximum.reduceat(scores, starts), counts), -30))
    return np.asarray(odds / np.repeat(np.add.reduceat(odds, starts), counts))


def best_values(options: Options, scores: Array) -> Array:
    """Each note's option with the highest score."""
    return np.asarray(options.values[np.lexsort((-scores, options.owners))[options.first[:-1]]])
