"""Rank the complete readings of some onsets, by the judge's scores and the two-sided network's answers."""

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

# About a pulse: the judge's score, the network's votes, and how slow its beat is. Then the same for a path under it.
CLUES = "pulse", "period", "metre", "slow", "compound", "path", "strength", "count", "starts_on_bar_line"
PATH_CLUES = slice(CLUES.index("path"), None)
SLOW_BEAT = 1.0  # seconds; most people count a slower beat in its parts
MOST_PULSES, WORST_PULSE = 6, 7.0  # that get their paths worked out; nats below the best
MOST_READINGS, LEAST_PROBABILITY = 4, 0.001
FEWEST_IN_SECTIONS = 48
SECTION_COST = 30.0  # for a change of pulse or metre, in nats before tempering


class Ranked(NamedTuple):
    candidate: ScoredPath
    probability: float


def _log_sum(values: Array) -> float:
    return float(np.logaddexp.reduce(values))


def pulse_clues(network: JudgeNetwork, chains: Sequence[Chain]) -> Array:
    """A row of `CLUES` for each chain, with those of paths left at 0."""
    factor, clues = network.tempering(len(chains[0].gaps)), np.zeros((len(chains), len(CLUES)))
    for row, chain in zip(clues, chains, strict=True):
        row[0], row[1:3] = factor * chain.gains.sum() + chain.prior.mean(), chain.votes.mean(axis=0)
        row[3:5] = max(0, chain.mean_tempo - np.log(SLOW_BEAT)), FAMILIES[chain.pulse.family].metre.compound
    return clues


def gather_clues(
    network: JudgeNetwork, chains: Sequence[Chain], heard: Array | None, weights: Array, most_pulses: int = MOST_PULSES
) -> tuple[list[ScoredPath], Array]:
    """The candidates of the best pulses, and a row of `CLUES` for each."""
    by_pulse, factor = pulse_clues(network, chains), network.tempering(len(chains[0].gaps))
    scores = by_pulse @ weights + [chain.bonus for chain in chains]
    found, rows = list[ScoredPath](), list[Array]()
    for k in np.argsort(-scores, kind="stable")[:most_pulses]:
        if scores[k] >= scores.max() - WORST_PULSE:
            own: list[ScoredPath] = []
            for candidate in candidates_of(chains[k]):
                if all(np.mean(candidate.path == other.path) < 0.9 for other in own):
                    own.append(candidate)
            paths = factor * np.array([each.score for each in own])
            clues = np.tile(by_pulse[k], (len(own), 1))
            votes = [place_votes(heard, each.chain.pulse.family, each.path) for each in own]
            starts = [each.path[0] == 0 for each in own]
            clues[:, PATH_CLUES] = np.column_stack([paths - _log_sum(paths), votes, starts])
            found, rows = found + own, [*rows, clues]
    return found, np.concatenate(rows)


def rank(
    network: JudgeNetwork, chains: Sequence[Chain], heard: Array | None, weights: Array, most_pulses: int
) -> list[Ranked]:
    """Readings with different bar lines, likeliest first. Each has the probability of all that are like it."""
    candidates, clues = gather_clues(network, chains, heard, weights, most_pulses)
    scores = clues @ weights + [each.chain.bonus for each in candidates]
    chances, groups = np.exp(scores - _log_sum(scores)), list[Ranked]()
    for k in np.argsort(-chances, kind="stable"):
        if len(groups) >= MOST_READINGS and chances[k] < LEAST_PROBABILITY:
            break
        like = next((g for g, group in enumerate(groups) if same_bar_lines(group.candidate, candidates[k])), None)
        if like is None:
            groups.append(Ranked(candidates[k], float(chances[k])))
        else:
            groups[like] = Ranked(groups[like].candidate, groups[like].probability + float(chances[k]))
    return sorted(groups, key=lambda group: -group.probability)[:MOST_READINGS]


def sections(network: JudgeNetwork, chains: Sequence[Chain], weights: Array) -> list[slice]:
    """The runs of onsets that keep to one pulse and metre. Most pieces are one."""
    if (count := len(chains[0].gaps)) < FEWEST_IN_SECTIONS:
        return [slice(0, count)]
    per_onset = 1 / (100 * network.tempering(100) * weights[0])
    gains = [chain.gains + per_onset * (chain.votes @ weights[1:3] + chain.bonus) for chain in chains]
    line = best_path(np.column_stack(gains), SECTION_COST * (1 - np.eye(len(chains))))
    return [slice(*bounds) for bounds in pairwise([0, *(np.flatnonzero(np.diff(line)) + 1).tolist(), count])]
