"""Fit the timing variances by EM with a Kalman smoother (Raphael 2002, section 3.2), positions held to the score.

Each step's manner is hidden too. A backward filter and a forward filter give its exact posterior given the other
steps' manners, from which it is drawn anew, so the E step is a Gibbs sweep with the tempo integrated out.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from streamer.arrays import Array
from streamer.decoder.kernels import multiply
from streamer.decoder.opening import USUAL_TEMPO
from streamer.decoder.timing import MANNER, SHORTEST_STEP, SPREAD, jitter_scale, variances
from streamer.engines.parse import chord_times
from streamer.jit import compiled
from streamer.training.corpus.labels import steps
from streamer.training.corpus.piece import beat_quarters, in_score

# Steady, rubato, a held note, and a new tempo. A variance that starts at zero stays there.
FIRST_GUESS = np.array(
    [
        (0.80, 0.0, 0.012**2, 0.05**2, 0.05**2, 0.0),
        (0.17, 0.0, 0.03**2, 0.15**2, 0.12**2, 0.0),
        (0.02, 0.4, 0.05**2, 0.45**2, 0.05**2, 0.0),
        (0.01, 0.0, 0.02**2, 0.10**2, 0.0, 0.4**2),
    ],
    MANNER,
)
ROUNDS = 25
VARIANCES = ("jitter", "noise", "wander", "jump")


@compiled
def _from_the_future(manners: Array, chosen: Array, seconds: Array, observed: Array) -> tuple[Array, Array]:
    """What later steps say of each step's tempo, as a mean and a precision."""
    mean, precision = np.zeros(len(seconds)), np.zeros(len(seconds))
    for n in range(len(seconds) - 1, 0, -1):
        drift, noise = variances(manners, chosen[n], seconds[n])
        joint = precision[n] + 1 / noise
        mean[n - 1] = (mean[n] * precision[n] + (observed[n] - manners[chosen[n]].bias) / noise) / joint
        precision[n - 1] = 1 / (1 / joint + drift)
    return mean, precision


@compiled
def _sweep(manners: Array, chosen: Array, seconds: Array, observed: Array, draws: Array, sums: Array) -> None:
    """Redraw `chosen`, and add each manner's expected count, bias and squared disturbances to `sums`."""
    later, later_precision = _from_the_future(manners, chosen, seconds, observed)
    mean, variance = USUAL_TEMPO, 1.0
    odds, moments = np.empty(len(manners)), np.ones(sums.shape)
    for n in range(len(seconds)):
        for k in range(len(manners)):
            manner, (drift, noise) = manners[k], variances(manners, k, seconds[n])
            ahead = variance + drift
            fit, rest_mean, rest_variance = multiply((0.0, mean, ahead), later[n], later_precision[n])
            miss, spread = observed[n] - manner.bias - rest_mean, rest_variance + noise
            odds[k] = (
                math.log(manner.share) + fit + 0.5 * math.log(rest_variance / ahead / spread) - 0.5 * miss**2 / spread
            )
            # The smoothed disturbances: a part of variance v has E[x²] = v + v² * excess.
            _, smooth_mean, smooth_variance = multiply(
                (0.0, rest_mean, rest_variance), observed[n] - manner.bias, 1 / noise
            )
            noise_excess = (miss / spread) ** 2 - 1 / spread
            drift_excess = ((smooth_mean - mean) ** 2 + smooth_variance - ahead) / ahead**2
            moments[k, 1] = manner.bias + manner.noise * miss / spread
            moments[k, 2] = manner.jitter * (1 + manner.jitter * jitter_scale(seconds[n]) * noise_excess)
            moments[k, 3] = manner.noise * (1 + manner.noise * noise_excess)
            moments[k, 4] = manner.wander * (1 + manner.wander * seconds[n] * drift_excess)
            moments[k, 5] = manner.jump * (1 + manner.jump * drift_excess)
        chances = np.exp(odds - odds.max())
        chances /= chances.sum()
        for k in range(len(manners)):
            sums[k] += chances[k] * moments[k]
        chosen[n] = min(np.searchsorted(np.cumsum(chances), draws[n]), len(manners) - 1)
        drift, noise = variances(manners, chosen[n], seconds[n])
        _, mean, variance = multiply((0.0, mean, variance + drift), observed[n] - manners[chosen[n]].bias, 1 / noise)


def fit_manners(runs: Sequence[tuple[Array, Array]], rng: Generator, manners: Array = FIRST_GUESS) -> Array:
    """From runs of steps, each as (seconds, beats)."""
    manners, chosen = manners.copy(), [np.zeros(len(seconds), np.int64) for seconds, _ in runs]
    for _ in range(ROUNDS):
        # A few imagined steps of each manner keep a small corpus from losing it.
        sums = 5 * np.column_stack([np.ones(len(manners)), *(manners[name] for name in ("bias", *VARIANCES))])
        for (seconds, beats), picks in zip(runs, chosen, strict=True):
            _sweep(manners, picks, seconds, np.log(seconds / beats), rng.random(len(seconds)), sums)
        manners["share"] = sums[:, 0] / sums[:, 0].sum()
        manners["bias"] = np.where(manners["bias"] != 0, sums[:, 1] / sums[:, 0], 0)
        for column, name in enumerate(VARIANCES, 2):
            manners[name] = sums[:, column] / sums[:, 0]
    return manners


def fit_spread(lags: Array) -> Array:
    """A mixture of exponentials for how long a chord's notes trail its first, by EM."""
    spread = np.array([(0.7, 0.01), (0.25, 0.04), (0.05, 0.2)], SPREAD)
    for _ in range(ROUNDS):
        odds = spread["share"] / spread["seconds"] * np.exp(-lags[:, None] / spread["seconds"]) + 1e-300
        chances = odds / odds.sum(axis=1, keepdims=True)
        counts = chances.sum(axis=0) + 1
        spread["seconds"], spread["share"] = (lags @ chances + spread["seconds"]) / counts, counts / counts.sum()
    return spread


def fit_timing(performances: Sequence[Array], rng: Generator) -> tuple[Array, Array]:
    """The manners and the chord spread of labelled performances."""
    runs, lags = [], []
    for notes in performances:
        notes = notes[in_score(notes)]
        notes = notes[steps(notes) >= 0]
        times, stepped = chord_times(notes["onset"]), np.append(True, steps(notes)[1:] > 0)
        lags.append((notes["onset"] - notes["onset"][stepped][np.cumsum(stepped) - 1])[~stepped])
        heads = notes[stepped]
        seconds, beats = np.diff(times[stepped]), np.diff(heads["quarter"]) / beat_quarters(heads)[:-1]
        usable = (seconds >= SHORTEST_STEP) & (beats > 0) & ~heads["swing"][1:]
        runs.append((seconds[usable], beats[usable]))
    return fit_manners(runs, rng), fit_spread(np.minimum(np.concatenate(lags), 1.0))
