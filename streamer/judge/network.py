"""Run the judge's network with numpy. `streamer.training.networks.fit_judge` defines the same layers in torch."""

import functools
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from streamer.arrays import Array
from streamer.judge import chain
from streamer.judge.chain import OUTPUTS, TIMING, gap_bins
from streamer.judge.context import CONTEXT_FEATURES, TEMPO_BINS, context_describer
from streamer.judge.families import FAMILIES, SLOTS
from streamer.judge.onsets import ONSET_FEATURES, Onsets
from streamer.judge.pulses import UNIT, Pulse
from streamer.judge.votes import metre_votes, tempo_votes

DILATIONS = 1, 2, 4
STEP_RANGE = -30.0, 20.0  # terms are kept within this, so that their exponentials fit a float32


class Chain(NamedTuple):
    """The terms of `streamer.judge.chain` for one pulse, with a row for each onset."""

    pulse: Pulse
    gaps: Array  # beats since the onset before
    slots: Array
    timed: Array
    untimed: Array
    moves: Array
    prior: Array  # for the tempo
    gains: Array  # how much each onset adds to the log sum over paths
    tempo: Array  # log seconds a beat
    votes: Array  # the other network's log chances of this tempo and of this metre
    bonus: float = 0.0  # log odds, from what the user has said or played before

    @property
    def mean_tempo(self) -> float:
        return float(self.tempo.sum() / len(self.tempo))

    def part(self, span: slice) -> "Chain":
        rows = {name: getattr(self, name)[span] for name in self._fields if name not in ("pulse", "moves", "bonus")}
        return self._replace(**rows)


def _normalised(x: Array) -> Array:
    centred = x - x.mean(axis=1, keepdims=True)
    return np.asarray(centred / np.sqrt((centred**2).mean(axis=1, keepdims=True) + 1e-5))


def exponentials(slots: Array, timed: Array, untimed: Array, moves: Array) -> tuple[Array, Array, Array]:
    """The terms as `chain.forward` takes them."""
    slot, on_time, off_time = (
        np.exp(np.minimum(np.maximum(part, STEP_RANGE[0]), STEP_RANGE[1])) for part in (slots, timed, untimed)
    )
    return slot, on_time + off_time, np.exp(moves)


class JudgeNetwork:
    def __init__(self, weights: Mapping[str, Array]) -> None:
        self._weights = {
            name: np.ascontiguousarray(array.T if array.ndim == 2 else array, np.float32)
            for name, array in weights.items()
        }
        own = self._weights
        sizes = len(own["onset_in.weight"]), len(own["context_in.weight"]), own["family_out"].shape[::2]
        tables = own["moves"].shape, own["tempo_prior"].shape, own["tempering"].shape
        if sizes != (ONSET_FEATURES, CONTEXT_FEATURES, (len(FAMILIES), OUTPUTS)) or tables != (
            (len(FAMILIES), SLOTS, SLOTS),
            (len(FAMILIES), 1, TEMPO_BINS),
            (2,),
        ):
            raise ValueError("the judge has other inputs or outputs")
        self._out = own["shared_out.weight"] + own["family_out"]
        # Raises ValueError now if the layers do not fit each other.
        self._scores(self._encode(np.zeros((1, ONSET_FEATURES), np.float32)), np.zeros((1, CONTEXT_FEATURES)), 0)

    def tempering(self, onsets: int) -> float:
        """The factor that turns a sum over so many onsets into log odds."""
        log_factor, power = self._weights["tempering"].tolist()
        return float(np.exp(log_factor) / onsets**power)

    def _dense(self, name: str, x: Array) -> Array:
        return np.asarray(x @ self._weights[f"{name}.weight"] + self._weights[f"{name}.bias"])

    def _encode(self, features: Array) -> Array:
        x = self._dense("onset_in", features)
        for k, reach in enumerate(DILATIONS):
            level = np.pad(_normalised(x), ((reach, reach), (0, 0)))
            around = np.hstack([level[reach:-reach], level[: -2 * reach], level[2 * reach :]])
            x += self._dense(f"mix.{k}", np.maximum(self._dense(f"gather.{k}", around), 0))
        return self._dense("onset_to_row", _normalised(x))

    def _scores(self, encoded: Array, context: Array, family: int) -> Array:
        own = self._weights
        x = np.maximum(encoded + context @ own["context_in.weight"] + own["family_in"][family], 0)
        return np.asarray(np.maximum(self._dense("hidden", x), 0) @ self._out[family] + own["shared_out.bias"])

    def scorer(self, onsets: Onsets, curves: Sequence[Array], heard: Array | None) -> Callable[[Pulse], Chain]:
        """`heard` are the other network's chances at each onset."""
        own, encoded, context_of = self._weights, self._encode(onsets.features), context_describer(onsets, curves)

        @functools.cache
        def tempo_of(curve: int, beat: int) -> tuple[Array, Array]:
            tempo = curves[curve] + np.log(beat / UNIT)
            return tempo, tempo_votes(heard, tempo)

        def score(pulse: Pulse) -> Chain:
            (context, gaps), family, (tempo, for_tempo) = context_of(pulse), pulse.family, tempo_of(*pulse[:2])
            out = self._scores(encoded, context, family)
            timed = out[:, SLOTS : 2 * SLOTS] + (out[:, None, 3 * SLOTS :] @ TIMING[family, gap_bins(gaps)])[:, 0]
            terms = out[:, :SLOTS].copy(), timed, out[:, 2 * SLOTS : 3 * SLOTS].copy(), own["moves"][family]
            gains = np.empty(len(gaps), np.float32)
            chain.forward(*exponentials(*terms), FAMILIES[family].bar_slots, np.zeros_like(timed), gains)
            prior, votes = context[:, :TEMPO_BINS] @ own["tempo_prior"][family, 0], [for_tempo, for_metres[:, family]]
            return Chain(pulse, gaps, *terms, prior, np.log(gains), tempo, np.array(votes).T)

        for_metres = metre_votes(heard, len(encoded))
        return score
