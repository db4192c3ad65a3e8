"""The decoder's model, written for clarity alone: try every reading, and solve each for its best tempo curve."""

import math

import numpy as np

from streamer.decoder.classes import CHORD, EXTRA, GRACE, STEP
from streamer.decoder.forward import UNPINNED
from streamer.decoder.timing import SHORTEST_STEP, log_peak, log_spread, variances


def best_reading(search, openings, evidence):
    """(score, states, tempo curve) of the most likely reading, or None if the pins allow none."""
    solved = []
    for opening in openings:
        score = opening["height"] + _place(search, opening["state"], evidence[0], "step")
        factors = [(0, opening["mean"], 1 / opening["variance"]), _pull(0, evidence[0])]
        for reading in _continuations(
            search, evidence, score, [opening["state"]], [0], evidence["time"][0], factors, []
        ):
            solved.append(_solve(*reading))
    return max(solved, key=lambda each: each[0], default=None)


def _place(search, state, note, row):
    if note["pin"] not in (UNPINNED, search.states["position"][state]):
        return -math.inf
    return note[row][search.states["columns"][state]].sum()


def _pull(variable, note):
    return variable, note["tempo"], note["tempo_precision"]


def _continuations(search, evidence, score, states, variables, anchor, factors, drifts):
    """`variables` says which tempo variable each note has; `factors` are (variable, centre, precision)."""
    if score == -math.inf:
        return
    if len(states) == len(evidence):
        yield score, states, variables, factors, drifts
        return
    note, here, fresh = evidence[len(states)], states[-1], variables[-1] + 1
    seconds = note["time"] - anchor
    stays = [note["stay"][CHORD] + search.spread_weight * log_spread(search.spread, seconds)]
    stays += [note["stay"][GRACE], note["stay"][EXTRA]] if note["pin"] == UNPINNED else []
    stayed = score + max(stays) + _place(search, here, note, "stay")
    yield from _continuations(
        search, evidence, stayed, [*states, here], [*variables, fresh - 1], anchor, factors, drifts
    )
    for a in np.flatnonzero(search.arcs["source"] == here) if seconds >= SHORTEST_STEP else ():
        arc = search.arcs[a]
        gain = (
            search.arc_scores[a]
            + note["step"][[STEP, arc["column"]]].sum()
            + _place(search, arc["target"], note, "step")
        )
        for k, manner in enumerate(search.manners):
            drift, noise = variances(search.manners, k, seconds)
            heard = fresh, math.log(seconds) - arc["log_beats"] - manner["bias"], 1 / noise
            yield from _continuations(
                search,
                evidence,
                score + gain + log_peak(manner["share"], drift + noise),
                [*states, arc["target"]],
                [*variables, fresh],
                note["time"],
                [*factors, heard, _pull(fresh, note)],
                [*drifts, drift],
            )


def _solve(score, states, variables, factors, drifts):
    """Maximise the Gaussian part, a least-squares problem in the tempo variables."""
    unit = np.eye(variables[-1] + 1)
    rows = [unit[variable] * math.sqrt(precision) for variable, _, precision in factors]
    rows += [(unit[k + 1] - unit[k]) / math.sqrt(drift) for k, drift in enumerate(drifts)]
    targets = np.array([centre * math.sqrt(precision) for _, centre, precision in factors] + [0] * len(drifts))
    rows = np.array(rows)
    tempo = np.linalg.solve(rows.T @ rows, rows.T @ targets)
    return score - 0.5 * np.sum((rows @ tempo - targets) ** 2), states, tempo[variables]
