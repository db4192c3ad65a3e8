"""How well each place in the bar suits each onset, once the metre and the tempo are settled."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from streamer.arrays import Array, PlayedNotes
from streamer.engines.parse import quick_question
from streamer.evidence.features import find_clusters
from streamer.judge.chain import TIMED_SLOTS, gap_bins, timing_error
from streamer.judge.families import FAMILIES, SWUNG_SLOT, family_of
from streamer.judge.network import Chain
from streamer.metre import Metre
from streamer.model import Model

BEAT_SLOTS = 12  # in a metre that the judge does not know
# Nats for each of those slots, in simple and in compound time.
_PLAINNESS = -np.array([[0, 7, 5, 2, 3, 7, 0.7, 7, 3, 2, 5, 7], [0, 7, 2, 6, 0.7, 7, 2, 7, 0.7, 6, 2, 7]])
TIMING_SPREAD, EARLY_FACTOR = 0.1, 1.5  # a player is late more often than early
UNJUDGED_COST = 10.0  # for a step that is neither of the judge's two kinds


@dataclass(frozen=True)
class PlaceScores:
    """In nats, with a row for each onset. They are the judge's where it knows the metre, and else go by timing."""

    metre: Metre
    of_note: Array
    times: Array
    tempo: Array  # log seconds a beat
    chain: Chain | None

    @property
    def beat_slots(self) -> int:
        return FAMILIES[self.chain.pulse.family].beat_slots if self.chain else BEAT_SLOTS

    @property
    def size(self) -> int:
        return self.beat_slots * self.metre.beats

    def slots_at(self, ticks: Array) -> Array:
        """The slots from a bar line to notes that are written so many ticks after it."""
        slots = np.rint(ticks / self.metre.beat_ticks * self.beat_slots).astype(int)
        swung = self.metre.swing & (slots % self.beat_slots == self.beat_slots // 2)
        return np.asarray(slots + swung * (SWUNG_SLOT - self.beat_slots // 2))

    def of_place(self, onset: Array | int, slot: Array) -> Array:
        if self.chain:
            return np.asarray(self.chain.slots[onset, slot % self.size])
        return np.asarray(_PLAINNESS[int(self.metre.compound), slot % BEAT_SLOTS])

    def of_move(self, slot: Array, length: Array) -> Array:
        """For going on from a slot by `length` slots, whatever the timing."""
        return self.chain.moves[slot % self.size, length % self.size] if self.chain else np.zeros(np.shape(length))

    def of_timing(self, onset: Array | int, seconds: Array | float, length: Array) -> Array:
        """For taking `seconds` over the `length` slots up to an onset, by the tempo alone."""
        error = timing_error(seconds / np.exp(self.tempo[onset]), length / self.beat_slots)
        return np.asarray(-np.log1p((error / TIMING_SPREAD) ** 2) * np.where(error < 0, 1.5 * EARLY_FACTOR, 1.5))

    def of_step(self, onset: Array | int, length: Array) -> Array:
        """For the `length` slots from the onset before."""
        timing = self.of_timing(onset, self.times[onset] - self.times[np.maximum(onset - 1, 0)], length)
        if not (chain := self.chain):
            return timing
        step = length % self.size
        fits = TIMED_SLOTS[chain.pulse.family, gap_bins(chain.gaps[onset]), step] == length
        timed = np.where(fits, chain.timed[onset, step], -np.inf)
        untimed = np.where((length > 0) & (length <= self.size), chain.untimed[onset, step], -np.inf)
        return np.asarray(np.maximum(np.maximum(timed, untimed), timing - UNJUDGED_COST))


class PlaceScorer:
    """Scores one run of notes in any metre, at any tempo."""

    def __init__(self, model: Model, notes: PlayedNotes, sung: bool) -> None:
        _, self.of_note, bounds = find_clusters(notes["onset"])
        self.times: Array = np.add.reduceat(notes["onset"], bounds[:-1]) / np.diff(bounds)
        self._judge, self._question = model.judge, quick_question(model, notes, sung)

    def __call__(self, pulses: Sequence[tuple[Metre, Array]]) -> list[PlaceScores]:
        """Each pulse is a metre, and a tempo for each onset."""
        known = [(family, tempo) for metre, tempo in pulses if (family := family_of(metre)) is not None]
        chains = iter(self._judge.chains_under(self._question, known) if self._judge and known else [])
        return [
            PlaceScores(
                metre, self.of_note, self.times, tempo, None if family_of(metre) is None else next(chains, None)
            )
            for metre, tempo in pulses
        ]
