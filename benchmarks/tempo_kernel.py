"""A trial decoder whose kernels are in (onset, tempo), and the fit of its variances. `onset_tempo.py` runs it.

Beside u, the log of the seconds in a beat, a kernel holds e: how late the last step was played. A step then obeys

    u' = u + drift,    e' ~ N(0, lateness),    log(seconds / beats) = u' + (e' - e) / seconds + bias + noise

so a late note explains a long interval and the short one after it at once. With no lateness it is the shipped model.
"""

import math

import numpy as np
from scipy.optimize import minimize

from streamer.decoder import forward
from streamer.decoder.classes import STEP
from streamer.decoder.opening import USUAL_TEMPO
from streamer.decoder.timing import MANNER, SHORTEST_STEP, jitter_scale, log_peak, variances
from streamer.jit import compiled

LATE_MANNER = np.dtype([*MANNER.descr, ("lateness", "f8")])
# `mean` and `variance` are u's, with e maxed out; the decoder's thinning goes by those.
HYPOTHESIS = np.dtype(
    [*forward.HYPOTHESIS.descr, *[(name, "f8") for name in ("late", "late_variance", "covariance")], ("manner", "i8")]
)


@compiled
def observe(belief, drift, noise, lateness, scale, observed):
    """(u, e, their variances and covariance) after a step, with its miss and that miss's variance."""
    u, e, uu, ee, ue = belief
    uu += drift
    miss, with_u, with_e = observed - u + scale * e, uu - scale * ue, scale * lateness
    spread = uu - 2 * scale * ue + scale**2 * (ee + lateness) + noise
    gain_u, gain_e = with_u / spread, with_e / spread
    after = u + gain_u * miss, gain_e * miss, uu - gain_u * with_u, lateness - gain_e * with_e, -gain_u * with_e
    return after, miss, spread


@compiled
def _pull(belief, drift, centre, precision):
    """The belief after `drift` and a Gaussian factor on u, and the height that it loses."""
    u, e, uu, ee, ue = belief
    uu += drift
    gain, miss = precision / (1 + precision * uu), centre - u
    after = u + gain * uu * miss, e + gain * ue * miss, uu - gain * uu * uu, ee - gain * ue * ue, ue - gain * uu * ue
    return after, 0.5 * gain * miss * miss


@compiled
def _step(search, manners, predictive, parents, note, floor, pool):
    states, arcs, count = search.states, search.arcs, 0
    scores = forward.state_scores(states, note.step, note.pin) + note.step[STEP]
    most = scores.max() + note.step[forward.FIRST_LENGTH : forward.END_LENGTH].max()
    for k in range(len(manners)):
        for p in range(len(parents)):
            parent, manner, seconds = parents[p], manners[k], note.time - parents[p].anchor
            if seconds < SHORTEST_STEP:
                continue
            (drift, noise), scale = variances(manners, k, seconds), math.sqrt(jitter_scale(seconds))
            belief = parent.mean, parent.late, parent.variance, parent.late_variance, parent.covariance
            belief, lost = _pull(belief, drift, note.tempo, note.tempo_precision)
            observed = math.log(seconds) - manner.bias
            _, expected, spread = observe(belief, 0.0, noise, manner.lateness, scale, observed)
            if predictive:
                peak = math.log(manner.share) - 0.5 * math.log(2 * math.pi * spread)
            else:
                peak = log_peak(manner.share, drift + noise + scale**2 * manner.lateness)
            base = parent.height + peak - lost
            if not base + most > floor:
                continue
            for a in range(states[parent.state].first_arc, states[parent.state].end_arc):
                arc = arcs[a]
                height = base - 0.5 * (expected - arc.log_beats) ** 2 / spread
                height += search.arc_scores[a] + scores[arc.target] + note.step[arc.column]
                if height > floor:
                    child = pool[count]
                    child.mean, child.late, child.variance, child.late_variance, child.covariance = observe(
                        belief, 0.0, noise, manner.lateness, scale, observed - arc.log_beats
                    )[0]
                    child.height, child.anchor, child.drift, child.manner = height, note.time, drift, k
                    child.state, child.parent, child.arc, child.move = arc.target, p, a, STEP
                    floor, count = max(floor, height - search.beam), count + 1
                    if count == len(pool):
                        count, cut = forward._keep_highest(pool, count, len(pool) // 2)
                        floor = max(floor, cut)
    return count, floor


@compiled
def _sweep(search, manners, predictive, thinned, evidence, history, size):
    steps, survivors = np.empty(12 * history.shape[1], HYPOTHESIS), np.empty(13 * history.shape[1], HYPOTHESIS)
    for n in range(1, len(evidence)):
        parents = history[n - 1, :size]
        stays = forward._stay(search, parents, evidence, n, survivors)
        floor = survivors["height"][:stays].max() - search.beam if stays else -math.inf
        count, floor = _step(search, manners, predictive, parents, evidence[n], floor, steps)
        if thinned:
            count = forward._thin_by_state(search, steps[:count], floor, survivors[stays:])
        else:
            survivors[stays : stays + count] = steps[:count]
        size = forward.prune(survivors[: stays + count], search.beam, history[n])


def decode(search, manners, openings, evidence, capacity, predictive=False, thinned=True):
    """The best path, and the hypothesis that led after each note.

    `predictive` normalises a step by its hypothesis's own variance, not by the manner's alone.
    """
    first, note = np.zeros(len(openings), HYPOTHESIS), evidence[0]
    first["state"], first["anchor"], first["late_variance"] = openings["state"], note["time"], manners["lateness"][0]
    gain = note["tempo_precision"] / (1 + note["tempo_precision"] * openings["variance"])
    miss = note["tempo"] - openings["mean"]
    scores = forward.state_scores(search.states, note["step"], note["pin"])[openings["state"]]
    first["height"] = openings["height"] + scores - 0.5 * gain * miss**2
    first["mean"] = openings["mean"] + gain * openings["variance"] * miss
    first["variance"] = openings["variance"] * (1 - gain * openings["variance"])
    history, path, index = np.empty((len(evidence), capacity), HYPOTHESIS), np.empty(len(evidence), HYPOTHESIS), 0
    _sweep(search, manners, predictive, thinned, evidence, history, forward.prune(first, search.beam, history[0]))
    for n in reversed(range(len(evidence))):
        path[n] = history[n, index]
        index = path["parent"][n]
    return path, history[:, 0].copy()


@compiled
def log_likelihood(manners, seconds, observed, opens):
    """For each step of labelled runs, by a filter that merges the manners' beliefs after every step."""
    total, belief = 0.0, (0.0, 0.0, 0.0, 0.0, 0.0)
    for n in range(len(seconds)):
        if opens[n]:
            belief = USUAL_TEMPO, 0.0, 1.0, manners[0].lateness, 0.0
        scale, weight, u, e, uu, ee, ue = math.sqrt(jitter_scale(seconds[n])), 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
        for k in range(len(manners)):
            manner, (drift, noise) = manners[k], variances(manners, k, seconds[n])
            after, miss, spread = observe(belief, drift, noise, manner.lateness, scale, observed[n] - manner.bias)
            odds = manner.share * (math.exp(-0.5 * miss**2 / spread) + 1e-8) / math.sqrt(2 * math.pi * spread)
            weight, u, e = weight + odds, u + odds * after[0], e + odds * after[1]
            uu, ee = uu + odds * (after[2] + after[0] ** 2), ee + odds * (after[3] + after[1] ** 2)
            ue += odds * (after[4] + after[0] * after[1])
        u, e, total = u / weight, e / weight, total + math.log(weight)
        belief = u, e, uu / weight - u * u, ee / weight - e * e, ue / weight - u * e
    return total / len(seconds)


def fit(start, steps):
    """Maximum likelihood on `steps`, as `log_likelihood` takes them. What is zero in `start` stays zero."""
    table = start.view(float).copy()
    free = table > 0

    def manners(logs):
        table[free] = np.exp(logs)
        found = table.view(LATE_MANNER).copy()
        found["share"] /= found["share"].sum()
        return found

    logs, options = np.log(table[free]), {"maxiter": 40}
    bounds = [(-16, 1)] * len(logs)
    best = minimize(lambda x: -log_likelihood(manners(x), *steps), logs, bounds=bounds, options=options)
    return manners(best.x)
