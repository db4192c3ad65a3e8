"""Rank the complete readings of some onsets, by the judge's scores."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from streamer.arrays import Array
from streamer.judge.candidates import ScoredPath, candidates_of, same_bar_lines
from streamer.judge.families import FAMILIES
from streamer.judge.network import Chain, JudgeNetwork
from streamer.judge.votes import place_votes
from streamer.viterbi import best_path

MOST_PULSES, WORST_PULSE = 6, 7.0  # that get their paths worked out; nats below the best
# The sum over onsets was balanced against the prior on excerpts up to this length. A longer sum would drown it.
MOST_COUNTED_ONSETS = 300
MOST_READINGS, LEAST_PROBABILITY = 4, 0.001
COUNTED_BEATS = np.log([0.3, 1.0])  # seconds; most people count a slower beat in its parts, and quicker ones in groups
# Nats for each log unit outside. Without the first, amateurs' waltzes are read as 6/8. The second only chooses the note
# values, among readings with the same bar lines.
ODD_BEAT_COST, ODD_VALUES_COST = 10.0, 20.0
COMPOUND_NATS = 0.7  # a compound beat is slower by nature
FIRST_DOWNBEAT_NATS = 1.3  # for starting on a bar line, which the excerpts in training do less often than people
FEWEST_IN_SECTIONS = 48
SECTION_COST = 60.0  # for a change of pulse or metre, in nats before tempering
ODDS_AN_ONSET = 0.1  # the share of a pulse's log odds that each onset adds to those nats


class Ranked(NamedTuple):
    candidate: ScoredPath
    probability: float


def _log_sum(values: Array) -> float:
    return float(np.logaddexp.reduce(values))


def pulse_odds(network: JudgeNetwork, chains: Sequence[Chain]) -> Array:
    """The log odds of each chain's pulse."""
    count = min(len(chains[0].gaps), MOST_COUNTED_ONSETS)
    factor = network.tempering(count) * count
    odds = [factor * chain.gains.mean() + chain.prior.mean() + chain.bonus for chain in chains]
    compound = np.array([FAMILIES[chain.pulse.family].metre.compound for chain in chains])
    return np.asarray(odds - ODD_BEAT_COST * _oddness(chains) + COMPOUND_NATS * compound)


def _oddness(chains: Sequence[Chain]) -> Array:
    """How far each one's beat is from those that people count."""
    tempi = np.array([chain.mean_tempo for chain in chains])
    return np.asarray(np.abs(tempi - tempi.clip(*COUNTED_BEATS)))


def gather_candidates(
    network: JudgeNetwork, chains: Sequence[Chain], most_pulses: int
) -> tuple[list[ScoredPath], Array]:
    """The candidates of the best pulses, and their log odds."""
    by_pulse, factor = pulse_odds(network, chains), network.tempering(len(chains[0].gaps))
    found, odds = list[ScoredPath](), list[Array]()
    for k in np.argsort(-by_pulse, kind="stable")[:most_pulses]:
        if by_pulse[k] >= by_pulse.max() - WORST_PULSE:
            own: list[ScoredPath] = []
            for candidate in candidates_of(chains[k]):
                if all(np.mean(candidate.path == other.path) < 0.9 for other in own):
                    own.append(candidate)
            paths = factor * np.array([each.score for each in own])
            repeats = factor * np.array([each.repeats for each in own])
            found, odds = found + own, [*odds, by_pulse[k] + paths - _log_sum(paths) + repeats]
    return found, np.concatenate(odds)


def rank(
    network: JudgeNetwork, chains: Sequence[Chain], most_pulses: int, opens: bool, heard: Array | None
) -> list[Ranked]:
    """Readings with different bar lines, likeliest first. Each has the probability of all that are like it.

    `opens` says that the first onset is where the player began. `heard` are the other network's chances.
    """
    candidates, scores = gather_candidates(network, chains, most_pulses)
    scores += opens * FIRST_DOWNBEAT_NATS * np.array([each.path[0] == 0 for each in candidates])
    if heard is not None:
        scores += [place_votes(heard, each.chain.pulse.family, each.path) for each in candidates]
    chances, groups = np.exp(scores - _log_sum(scores)), list[list[int]]()
    for k in np.argsort(-chances, kind="stable").tolist():
        if len(groups) >= MOST_READINGS and chances[k] < LEAST_PROBABILITY:
            break
        if like := next((group for group in groups if same_bar_lines(candidates[group[0]], candidates[k])), None):
            like.append(k)
        else:
            groups.append([k])
    plain = scores - ODD_VALUES_COST * _oddness([each.chain for each in candidates])
    ranked = (Ranked(candidates[max(group, key=plain.__getitem__)], float(chances[group].sum())) for group in groups)
    return sorted(ranked, key=lambda each: -each.probability)[:MOST_READINGS]


def sections(chains: Sequence[Chain]) -> list[slice]:
    """The runs of onsets that keep to one pulse and metre. Most pieces are one."""
    if (count := len(chains[0].gaps)) < FEWEST_IN_SECTIONS:
        return [slice(0, count)]
    gains = [chain.gains + ODDS_AN_ONSET * (chain.prior + chain.bonus) for chain in chains]
    line = best_path(np.column_stack(gains), SECTION_COST * (1 - np.eye(len(chains))))
    return [slice(*bounds) for bounds in pairwise([0, *(np.flatnonzero(np.diff(line)) + 1).tolist(), count])]
