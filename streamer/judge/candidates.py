"""The complete readings that one pulse offers: its best path through the bar, and that path's rivals."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from streamer.arrays import Array
from streamer.judge.barring import Barring, barring_at
from streamer.judge.chain import TIMED_SLOTS, backward, best_path, forward, gap_bins
from streamer.judge.families import FAMILIES, Family
from streamer.judge.network import Chain, exponentials
from streamer.metre import Metre

PULL = 1.5  # nats an onset: enough to hold a path to other bar lines, and yet let it mend single steps
PUSHES = 0.15, 0.5  # nats an onset, away from the best path: a weak one moves only the part that was least sure
SAME_SHARE = 0.9  # of the onsets, for two readings to count as one


class ScoredPath(NamedTuple):
    chain: Chain
    path: Array
    score: float  # the path's, in nats

    @property
    def family(self) -> Family:
        return FAMILIES[self.chain.pulse.family]

    @property
    def repeats(self) -> float:
        """Nats for barring repeated passages alike, which a chain cannot see, as they lie far apart."""
        own, twins = _twins(self.chain)
        return float(self.chain.twin_nats[own] @ (self.path[own] == self.path[twins]))

    def barring(self, metre: Metre, of_note: Array) -> Barring:
        """Written in `metre`, for notes that belong to these onsets."""
        chain, path, (_, beat_slots, _), size = self.chain, self.path, self.family, self.family.bar_slots
        index, step = np.arange(len(path)), np.diff(path, prepend=path[0]) % size
        timed = chain.timed[index, step] >= chain.untimed[index, step]
        slots = np.where(timed, TIMED_SLOTS[chain.pulse.family, gap_bins(chain.gaps), step], (step - 1) % size + 1)
        reached = path[0] + np.append(0, np.cumsum(slots[1:]))
        return barring_at(reached, metre, beat_slots, chain.tempo, self._posterior()[index, path], of_note)

    def _posterior(self) -> Array:
        """Each slot's chance, among the paths that have much the same bar lines as this one."""
        chain, size = self.chain, self.family.bar_slots
        terms = exponentials(_drawn_to(chain, self.path, PULL / 3), chain.timed, chain.untimed, chain.moves)
        shares, gains = np.zeros_like(chain.slots), np.empty(len(self.path), np.float32)
        forward(*terms, size, shares, gains)
        backward(*terms, size, shares, gains)
        return shares


def _twins(chain: Chain) -> tuple[Array, Array]:
    """The onsets that have a twin in the chain, and those twins."""
    twins = np.arange(len(chain.twin_lags)) + chain.twin_lags
    own = np.flatnonzero((twins >= 0) & (twins < len(twins)))
    return own, twins[own]


def _drawn_to(chain: Chain, path: Array, nats: float) -> Array:
    slots = chain.slots.copy()
    slots[np.arange(len(path)), path] += nats
    return slots


def candidates_of(chain: Chain) -> Iterator[ScoredPath]:
    """The best path first. Then that path with its bar lines moved, with other steps where it is in doubt, and with
    each repeated passage barred as it was the first time, or the last.
    """
    (metre, beat_slots, _), size = FAMILIES[chain.pulse.family], FAMILIES[chain.pulse.family].bar_slots
    steps, index = np.maximum(chain.timed, chain.untimed), np.arange(len(chain.gaps))

    def best(slots: Array) -> ScoredPath:
        path = best_path(slots, steps, chain.moves, size)
        step = np.diff(path) % size
        score = chain.slots[index, path].sum() + steps[index[1:], step].sum() + chain.moves[path[:-1], step].sum()
        return ScoredPath(chain, path, float(score))

    yield (first := best(chain.slots))
    part = beat_slots // (3 if metre.compound else 2)
    shifts = {*range(beat_slots, size, beat_slots), part, size - part}
    if metre.beats == 2:
        shifts |= {beat_slots + part, beat_slots - part}
    for shift in sorted(shifts):
        yield best(_drawn_to(chain, (first.path + shift) % size, 4 * PULL))
    for push in PUSHES:
        yield best(_drawn_to(chain, first.path, -push))
    own, twins = _twins(chain)
    earlier, later = np.minimum(own, twins), np.maximum(own, twins)
    for model, copy in ((earlier, later), (later, earlier)):
        slots = chain.slots.copy()
        np.add.at(slots, (copy, first.path[model]), 2 * chain.twin_nats[own])
        np.add.at(slots, (model, first.path[model]), chain.twin_nats[own])
        yield best(slots)


def same_bar_lines(one: ScoredPath, other: ScoredPath) -> bool:
    """Whether two readings differ at most in halved or doubled values, or in writing two bars as one."""
    own, theirs = one.family, other.family
    doublings = (other.chain.mean_tempo - one.chain.mean_tempo) / np.log(2)
    scale = 2.0 ** round(doublings)
    bars = own.metre.beats, theirs.metre.beats * scale
    if own.metre.compound != theirs.metre.compound or max(bars) / min(bars) not in (1, 2):
        return False
    if own.metre.beats % 2 and bars[0] != bars[1]:  # two bars of 3/4 are not one of 3/2
        return False
    apart = (one.path / own.beat_slots - scale * other.path / theirs.beat_slots + 0.2) % min(bars)
    return bool(abs(doublings - round(doublings)) < 0.2 and np.mean(apart < 0.4) >= SAME_SHARE)
