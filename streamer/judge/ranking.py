"""Rank the complete readings of some onsets, by the judge's scores and the two-sided network's answers."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from streamer.arrays import Array
from streamer.decoder.classes import HEADS, LOG_PERIODS, METRES, place_classes
from streamer.judge.candidates import ScoredPath, candidates_of, same_bar_lines
from streamer.judge.families import FAMILIES, family_of
from streamer.judge.network import Chain, JudgeNetwork
from streamer.viterbi import best_path

# About a pulse: the judge's score, the network's votes, and how slow its beat is. Then the same for a path under it.
CLUES = "pulse", "period", "metre", "slow", "compound", "path", "strength", "count", "starts_on_bar_line"
PATH_CLUES = slice(CLUES.index("path"), None)
USUAL_BEAT = 0.6  # seconds
MOST_PULSES, WORST_PULSE = 6, 7.0  # that get their paths worked out; nats below the best
MOST_READINGS, LEAST_PROBABILITY = 4, 0.001
SECTION_COST = 30.0  # for a change of pulse or metre, in nats before tempering
_IN_FAMILY = np.array([[family_of(metre) == k for k in range(len(FAMILIES))] for metre in METRES], float)


class Ranked(NamedTuple):
    candidate: ScoredPath
    probability: float


def _votes(chain: Chain, heard: Array | None) -> Array:
    """For each onset, the network's log chances of the pulse's tempo and of its metre."""
    if heard is None:
        return np.zeros((len(chain.gaps), 2))
    near = np.exp(-0.5 * ((chain.tempo[:, None] - LOG_PERIODS) / 0.15) ** 2)
    period, metre = (
        (heard[:, HEADS["period"]] * near).sum(axis=1),
        heard[:, HEADS["metre"]] @ _IN_FAMILY[:, chain.pulse.family],
    )
    # The network has no class for an uneven metre, and so no view on it.
    metre += 0.3 * ~_IN_FAMILY[:, chain.pulse.family].any()
    return np.asarray(np.log(np.column_stack([period, metre]) + 0.02))


def _place_votes(candidate: ScoredPath, heard: Array | None) -> list[float]:
    """The network's mean log chances of the path's places in the bar."""
    if heard is None:
        return [0.0, 0.0]
    index, (metre, beat_slots, _) = np.arange(len(heard)), candidate.family
    places = place_classes(candidate.path / beat_slots, np.full(len(heard), metre.beats))
    strength, count = (heard[:, HEADS[name]][index, places[name]] for name in ("strength", "count"))
    return [
        float(np.log(strength + 0.02).mean()),
        float(np.log(np.where(places["count"] < 0, 0.2, count) + 0.02).mean()),
    ]


def _log_sum(values: Array) -> float:
    return float(np.logaddexp.reduce(values))


def pulse_clues(network: JudgeNetwork, chains: Sequence[Chain], heard: Array | None) -> Array:
    """A row of `CLUES` for each chain, with those of paths left at 0."""
    factor, clues = network.tempering(len(chains[0].gaps)), np.zeros((len(chains), len(CLUES)))
    for row, chain in zip(clues, chains, strict=True):
        row[0], row[1:3] = factor * chain.gains.sum() + chain.prior.mean(), _votes(chain, heard).mean(axis=0)
        row[3:5] = max(0, np.median(chain.tempo) - np.log(USUAL_BEAT)), FAMILIES[chain.pulse.family].metre.compound
    return clues


def gather_clues(
    network: JudgeNetwork, chains: Sequence[Chain], heard: Array | None, weights: Array
) -> tuple[list[ScoredPath], Array]:
    """The candidates of the best pulses, and a row of `CLUES` for each."""
    by_pulse, factor = pulse_clues(network, chains, heard), network.tempering(len(chains[0].gaps))
    scores = by_pulse @ weights + [chain.bonus for chain in chains]
    found, rows = list[ScoredPath](), list[Array]()
    for k in np.argsort(-scores, kind="stable")[:MOST_PULSES]:
        if scores[k] >= scores.max() - WORST_PULSE:
            own: list[ScoredPath] = []
            for candidate in candidates_of(chains[k]):
                if all(np.mean(candidate.path == other.path) < 0.9 for other in own):
                    own.append(candidate)
            paths = factor * np.array([each.score for each in own])
            clues = np.tile(by_pulse[k], (len(own), 1))
            votes, starts = [_place_votes(each, heard) for each in own], [each.path[0] == 0 for each in own]
            clues[:, PATH_CLUES] = np.column_stack([paths - _log_sum(paths), votes, starts])
            found, rows = found + own, [*rows, clues]
    return found, np.concatenate(rows)


def rank(network: JudgeNetwork, chains: Sequence[Chain], heard: Array | None, weights: Array) -> list[Ranked]:
    """Readings with different bar lines, likeliest first. Each has the probability of all that are like it."""
    candidates, clues = gather_clues(network, chains, heard, weights)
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


def sections(network: JudgeNetwork, chains: Sequence[Chain], heard: Array | None, weights: Array) -> list[slice]:
    """The runs of onsets that keep to one pulse and metre. Most pieces are one."""
    count = len(chains[0].gaps)
    per_onset = 1 / (100 * network.tempering(100) * weights[0])
    gains = [chain.gains + per_onset * (_votes(chain, heard) @ weights[1:3] + chain.bonus) for chain in chains]
    line = best_path(np.column_stack(gains), SECTION_COST * (1 - np.eye(len(chains))))
    return [slice(*bounds) for bounds in pairwise([0, *(np.flatnonzero(np.diff(line)) + 1).tolist(), count])]
