"""Run the judge's network with numpy. `streamer.training.networks.judge_layers` has its layers in torch."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from streamer.arrays import Array
from streamer.evidence.network import VIEW_WIDTH
from streamer.judge import chain
from streamer.judge.chain import OUTPUTS, TIMING, gap_bins
from streamer.judge.context import CONTEXT_FEATURES, TEMPO_BINS, TWIN_FEATURES, context_describer
from streamer.judge.families import FAMILIES, SLOTS
from streamer.judge.onsets import ONSET_FEATURES, Onsets
from streamer.judge.pulses import UNIT, Pulse
from streamer.judge.repeats import REPEAT_FEATURES

DILATIONS = 1, 2, 4
TWIN_NATS = 1.5  # for an onset that is barred as it was in an exact repeat
STEP_RANGE = -30.0, 20.0  # terms are kept within this, so that their exponentials fit a float32


class Chain(NamedTuple):
    """The terms of `streamer.judge.chain` for one pulse, with a row for each onset."""

    pulse: Pulse
    gaps: Array  # beats since the onset before
    slots: Array
    timed: Array
    untimed: Array
    moves: Array
    prior: Array  # log odds for the tempo and the metre
    gains: Array  # how much each onset adds to the log sum over paths
    tempo: Array  # log seconds a beat
    twin_lags: Array  # onsets to where the same notes were played another time
    twin_nats: Array  # for having the same slot as there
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


def with_all_inputs(weights: Mapping[str, Array]) -> dict[str, Array]:
    """A judge of model format 2 sees neither repeats nor the two-sided network. Their weights are then zero."""
    if "view_in.weight" in weights:
        return dict(weights)
    width, dtype = len(weights["onset_in.weight"]), weights["onset_in.weight"].dtype
    return {
        **{name: array for name, array in weights.items() if name != "clue_weights"},
        "onset_in.weight": np.pad(weights["onset_in.weight"], ((0, 0), (0, REPEAT_FEATURES))),
        "context_in.weight": np.pad(weights["context_in.weight"], ((0, 0), (0, TWIN_FEATURES))),
        "view_in.weight": np.zeros((width, VIEW_WIDTH), dtype),
        "pulse_out.weight": np.zeros((len(FAMILIES) * TEMPO_BINS, width), dtype),
    }


def without_view(weights: Mapping[str, Array]) -> dict[str, Array]:
    """For another model's networks, whose view means nothing to this judge."""
    own = with_all_inputs(weights)
    return own | {"view_in.weight": np.zeros_like(own["view_in.weight"])}


class JudgeNetwork:
    def __init__(self, weights: Mapping[str, Array]) -> None:
        self._weights = {
            name: np.ascontiguousarray(array.T if array.ndim == 2 else array, np.float32)
            for name, array in with_all_inputs(weights).items()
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
        self.sees_view = bool(own["view_in.weight"].any())
        self._out = own["shared_out.weight"] + own["family_out"]
        # Raises ValueError now if the layers do not fit each other.
        encoded, _ = self._encode(np.zeros((1, ONSET_FEATURES), np.float32), np.zeros((1, VIEW_WIDTH), np.float32))
        self._scores(encoded, np.zeros((1, CONTEXT_FEATURES)), 0)

    def tempering(self, onsets: int) -> float:
        """The factor that turns a sum over so many onsets into log odds."""
        log_factor, power = self._weights["tempering"].tolist()
        return float(np.exp(log_factor) / onsets**power)

    def _dense(self, name: str, x: Array) -> Array:
        return np.asarray(x @ self._weights[f"{name}.weight"] + self._weights[f"{name}.bias"])

    def _encode(self, features: Array, view: Array | None) -> tuple[Array, Array]:
        """Each onset's input to the rows, and its log odds by family and tempo."""
        own, x = self._weights, self._dense("onset_in", features)
        if view is not None and self.sees_view:
            x += view @ own["view_in.weight"]
        for k, reach in enumerate(DILATIONS):
            level = np.pad(_normalised(x), ((reach, reach), (0, 0)))
            around = np.hstack([level[reach:-reach], level[: -2 * reach], level[2 * reach :]])
            x += self._dense(f"mix.{k}", np.maximum(self._dense(f"gather.{k}", around), 0))
        x = _normalised(x)
        priors = (x @ own["pulse_out.weight"]).reshape(len(x), len(FAMILIES), TEMPO_BINS) + own["tempo_prior"][:, 0]
        return self._dense("onset_to_row", x), priors

    def _scores(self, encoded: Array, context: Array, family: int) -> Array:
        own = self._weights
        x = np.maximum(encoded + context @ own["context_in.weight"] + own["family_in"][family], 0)
        return np.asarray(np.maximum(self._dense("hidden", x), 0) @ self._out[family] + own["shared_out.bias"])

    def scorer(self, onsets: Onsets, curves: Sequence[Array], view: Array | None) -> Callable[[Pulse], Chain]:
        """`view` is the two-sided network's, at each onset."""
        own, context_of = self._weights, context_describer(onsets, curves)
        encoded, priors = self._encode(onsets.features, view)
        twins = onsets.twins - np.arange(len(encoded)), TWIN_NATS * onsets.twin_trust**2

        def score(pulse: Pulse) -> Chain:
            (context, gaps), family = context_of(pulse), pulse.family
            out = self._scores(encoded, context, family)
            timed = out[:, SLOTS : 2 * SLOTS] + (out[:, None, 3 * SLOTS :] @ TIMING[family, gap_bins(gaps)])[:, 0]
            terms = out[:, :SLOTS].copy(), timed, out[:, 2 * SLOTS : 3 * SLOTS].copy(), own["moves"][family]
            gains = np.empty(len(gaps), np.float32)
            chain.forward(*exponentials(*terms), FAMILIES[family].bar_slots, np.zeros_like(timed), gains)
            prior = (context[:, :TEMPO_BINS] * priors[:, family]).sum(axis=1)
            tempo = curves[pulse.curve] + np.log(pulse.beat / UNIT)
            return Chain(pulse, gaps, *terms, prior, np.log(gains), tempo, *twins)

        return score
