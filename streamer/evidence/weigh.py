"""Turn the networks' logits into the decoder's evidence."""

import math

import numpy as np

from streamer.arrays import Array, EvidenceRows
from streamer.decoder.classes import CHORD, COLUMNS, EXTRA, GRACE, HEADS, LOG_PERIODS
from streamer.decoder.forward import EVIDENCE, UNPINNED
from streamer.decoder.opening import USUAL_TEMPO
from streamer.evidence.weights import Weights
from streamer.jit import compiled

HEAD_BOUNDS = np.array([(head.start, head.stop) for head in HEADS.values()])
FIRST_PERIOD, END_PERIOD = HEADS["period"].start, HEADS["period"].stop
LEAST_CHANCE = 1e-4  # no answer of the network's is final
MODE_REACH = 2  # tempo bins either side of the likeliest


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
    count, width = values.shape
    sums, totals = np.zeros((count, width)), np.zeros(count)
    for backwards in range(2):
        running, total = np.zeros(width), 0.0
        for step in range(count):
            n = count - 1 - step if backwards else step
            fade, weight = math.exp(-weights[n] / reach), weights[n] + 1e-6
            total = fade * total + weight
            totals[n] += total
            for k in range(width):
                running[k] = fade * running[k] + weight * values[n, k]
                sums[n, k] += running[k]
                if backwards:
                    sums[n, k] /= totals[n]
    return sums


@compiled
def _log_ratios(chance: Array, log_shares: Array, factor: float, head: int, out: Array) -> None:
    """A head's weighted log ratios, less their maximum, so that no head favours stepping over staying."""
    (start, end), top = HEAD_BOUNDS[head], -math.inf
    for k in range(start, end):
        out[k] = factor * (math.log(chance[k] + LEAST_CHANCE) - log_shares[k])
        top = max(top, out[k])
    for k in range(start, end):
        out[k] -= top


@compiled
def _likeliest_tempo(chance: Array) -> float:
    """The mean of the main mode. The whole distribution's would fall between a tempo and its double."""
    top, total, weighted = int(chance.argmax()), 0.0, 0.0
    for k in range(max(0, top - MODE_REACH), min(len(LOG_PERIODS), top + MODE_REACH + 1)):
        total, weighted = total + chance[k], weighted + chance[k] * LOG_PERIODS[k]
    return weighted / total


@compiled
def add_tempo(evidence: EvidenceRows, tempo: float, precision: float) -> None:
    """Multiply in a Gaussian factor on log seconds a beat."""
    for note in evidence:
        note.tempo_precision += precision
        note.tempo += (tempo - note.tempo) * precision / (note.tempo_precision + 1e-12)


@compiled
def _add_network(
    evidence: EvidenceRows, chance: Array, log_shares: Array, factors: Array, period: float, trust: Array
) -> None:
    for n in range(len(evidence)):
        note = evidence[n]
        for head in range(len(factors)):
            _log_ratios(chance[n], log_shares, factors[head] * (trust[n] if head else 1.0), head, note.step)
        for move in (CHORD, GRACE, EXTRA):
            note.stay[move] += note.step[move]
        add_tempo(evidence[n : n + 1], _likeliest_tempo(chance[n, FIRST_PERIOD:END_PERIOD]), period * trust[n])


class Weigher:
    """Makes evidence under one set of weights."""

    def __init__(self, weights: Weights, class_shares: Array | None = None) -> None:
        self._weights, self._blank = weights, np.zeros(1, EVIDENCE)
        self._blank["pin"] = UNPINNED
        self._blank["tempo"], self._blank["tempo_precision"] = USUAL_TEMPO, weights.usual_tempo
        self._blank["stay"][0, HEADS["move"]] = 0, 0, weights.ornament_bonus, weights.ornament_bonus
        self._blank["stay"][0, HEADS["move"]] -= weights.step_bonus
        self._factors = np.array([getattr(weights, name) for name in list(HEADS)[: list(HEADS).index("period")]], float)
        self._log_shares = np.zeros(COLUMNS) if class_shares is None else weights.prior_power * np.log(class_shares)
        self._log_shares[HEADS["move"]] = 0

    def _start(self, times: Array) -> Array:
        evidence = self._blank.repeat(len(times))
        evidence["time"] = times
        return evidence

    def from_moves(self, times: Array, log_chances: Array) -> Array:
        """From the four moves' log chances alone."""
        evidence = self._start(times)
        for row in ("step", "stay"):
            evidence[row][:, HEADS["move"]] += log_chances
        return evidence

    def from_network(self, times: Array, chance: Array, trust: Array) -> Array:
        """`trust` scales, for each note, the heads that depend on which pulse is the beat."""
        evidence = self._start(times)
        _add_network(evidence, chance, self._log_shares, self._factors, float(self._weights.period), trust)
        return evidence
