"""Turn the networks' logits into the decoder's evidence."""

import math

import numpy as np

from streamer.decoder.forward import EVIDENCE, UNPINNED
from streamer.decoder.opening import USUAL_TEMPO
from streamer.evidence.classes import CHORD, EXTRA, GRACE, HEADS, LOG_PERIODS, STEP
from streamer.evidence.weights import Weights
from streamer.jit import Array, compiled

HEAD_BOUNDS = np.array([(head.start, head.stop) for head in HEADS.values()])
LEAST_CHANCE = 1e-4  # no answer of the network's is final
MODE_REACH = 2  # tempo bins either side of the likeliest
POOL_STEPS = 100.0


@compiled
def chances(logits: Array) -> Array:
    """The softmax of each head."""
    out = np.empty(logits.shape)
    for n in range(len(logits)):
        for start, end in HEAD_BOUNDS:
            top, total = logits[n, start:end].max(), 0.0
            for k in range(start, end):
                out[n, k] = math.exp(logits[n, k] - top)
                total += out[n, k]
            for k in range(start, end):
                out[n, k] /= total
    return out


@compiled
def pooled(values: Array, weights: Array, reach: float) -> Array:
    """A weighted mean around each row, fading over `reach` units of weight on both sides."""
    sums = np.zeros((len(values), values.shape[1] + 1))
    for order in (np.arange(len(values)), np.arange(len(values))[::-1].copy()):
        running = np.zeros(values.shape[1] + 1)
        for n in order:
            running *= math.exp(-weights[n] / reach)
            running[:-1] += (weights[n] + 1e-6) * values[n]
            running[-1] += weights[n] + 1e-6
            sums[n] += running
    return sums[:, :-1] / sums[:, -1:]


@compiled
def _log_ratios(chance: Array, log_shares: Array, factors: Array, trust: Array, out: Array) -> None:
    """Each head's weighted log ratios, less their maximum, so that no head favours stepping over staying."""
    for n in range(len(chance)):
        for head in range(len(factors)):
            start, end = HEAD_BOUNDS[head]
            factor, top = factors[head] * (trust[n] if head else 1.0), -math.inf
            for k in range(start, end):
                out[n, k] = factor * (math.log(chance[n, k] + LEAST_CHANCE) - log_shares[k])
                top = max(top, out[n, k])
            for k in range(start, end):
                out[n, k] -= top


@compiled
def _likeliest_tempo(chance: Array) -> Array:
    """The mean of each row's main mode. The whole row's would fall between a tempo and its double."""
    tempo = np.empty(len(chance))
    for n in range(len(chance)):
        top, total, weighted = chance[n].argmax(), 0.0, 0.0
        for k in range(max(0, top - MODE_REACH), min(len(LOG_PERIODS), top + MODE_REACH + 1)):
            total, weighted = total + chance[n, k], weighted + chance[n, k] * LOG_PERIODS[k]
        tempo[n] = weighted / total
    return tempo


def blank_evidence(times: Array, weights: Weights) -> Array:
    evidence = np.zeros(len(times), EVIDENCE)
    evidence["time"], evidence["pin"] = times, UNPINNED
    evidence["tempo"], evidence["tempo_precision"] = USUAL_TEMPO, weights.usual_tempo
    return evidence


def add_moves(evidence: Array, scores: Array, weights: Weights) -> None:
    evidence["step"][:, STEP] = scores[:, STEP] + weights.step_bonus
    evidence["stay"][:, CHORD] = scores[:, CHORD]
    evidence["stay"][:, GRACE : EXTRA + 1] = scores[:, GRACE : EXTRA + 1] + weights.ornament_bonus


def add_tempo(evidence: Array, tempo: Array | float, precision: Array | float) -> None:
    """Multiply in a Gaussian factor on log seconds a beat."""
    total = evidence["tempo_precision"] + precision
    evidence["tempo"] += (tempo - evidence["tempo"]) * precision / (total + 1e-12)
    evidence["tempo_precision"] = total


def add_network(evidence: Array, chance: Array, class_shares: Array, weights: Weights, trust: Array) -> None:
    """`trust` scales, for each note, the heads that depend on which pulse is the beat."""
    factors = np.array(
        [weights.move, weights.step, weights.phase, weights.strength, weights.count, weights.metre], float
    )
    log_shares = weights.prior_power * np.log(class_shares)
    log_shares[HEADS["move"]] = 0
    _log_ratios(chance, log_shares, factors, trust, evidence["step"])
    add_moves(evidence, evidence["step"][:, HEADS["move"]].copy(), weights)
    add_tempo(evidence, _likeliest_tempo(chance[:, HEADS["period"]]), weights.period * trust)
