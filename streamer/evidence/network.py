"""Run the evidence networks with numpy and numba.

`streamer.training.networks.evidence_layers` defines the same layers in torch.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np

from streamer.arrays import Array, PlayedNotes
from streamer.decoder.classes import COLUMNS
from streamer.errors import InputError
from streamer.evidence.features import PAST_FEATURES, cluster_heads, find_clusters, past_features
from streamer.evidence.hindsight import CLUSTER_FEATURES, cluster_features, note_features
from streamer.evidence.sketch import Sketcher
from streamer.jit import vectorised

COMBS, VIEW_WIDTH = 2, 192


@vectorised
def _tanh(x: np.float32) -> np.float32:
    """A Padé approximant, within 1e-4 of tanh, which unlike the real one runs on SIMD lanes."""
    f = np.float32
    x = min(max(x, f(-4.97)), f(4.97))
    s = x * x
    return (
        x * (f(135135) + s * (f(17325) + s * (f(378) + s))) / (f(135135) + s * (f(62370) + s * (f(3150) + s * f(28))))
    )


@vectorised
def _recur(gates: Array, recurrent: Array, hidden: Array, cell: Array, backwards: bool | np.bool_) -> Array:
    """An LSTM's hidden states, given the input's share of its gates. Updates `hidden` and `cell` in place."""
    size, half = len(hidden), np.float32(0.5)
    out = np.empty((len(gates), size), np.float32)
    for step in range(len(gates)):
        t = len(gates) - 1 - step if backwards else step
        gate = gates[t]
        for j in range(0, size, 4):
            a, b, c, d = recurrent[j], recurrent[j + 1], recurrent[j + 2], recurrent[j + 3]
            ha, hb, hc, hd = hidden[j], hidden[j + 1], hidden[j + 2], hidden[j + 3]
            for k in range(len(gate)):
                gate[k] += ha * a[k] + hb * b[k] + hc * c[k] + hd * d[k]
        enter, forget, fresh, show = gate[:size], gate[size : 2 * size], gate[2 * size : 3 * size], gate[3 * size :]
        for k in range(size):
            kept = (half + half * _tanh(half * forget[k])) * cell[k]
            cell[k] = kept + (half + half * _tanh(half * enter[k])) * _tanh(fresh[k])
        for k in range(size):
            hidden[k] = (half + half * _tanh(half * show[k])) * _tanh(cell[k])
        for k in range(size):
            out[t, k] = hidden[k]
    return out


@vectorised
def _normalise(x: Array) -> Array:
    out = np.empty_like(x)
    for t in range(len(x)):
        mean, scale = np.float32(x[t].mean()), np.float32(1 / np.sqrt(x[t].var() + 1e-5))
        for k in range(x.shape[1]):
            out[t, k] = (x[t, k] - mean) * scale
    return out


@vectorised
def _affine_row(x: Array, matrix: Array, bias: Array) -> Array:
    """For one row, skipping its zeros beats BLAS: the time goes on fetching the weights."""
    out = bias.copy()
    for j in range(len(matrix)):
        if x[0, j] != 0:
            value, row = x[0, j], matrix[j]
            for k in range(len(out)):
                out[k] += value * row[k]
    return out.reshape(1, -1)


def _affine(x: Array, matrix: Array, bias: Array) -> Array:
    if x.shape[1] != len(matrix) or matrix.shape[1:] != bias.shape:
        raise InputError("the model is damaged: its layers do not fit each other")
    if len(x) == 1:
        return _affine_row(x, matrix, bias)
    out: Array = x @ matrix
    out += bias
    return out


def _matrix(weights: Mapping[str, Array], name: str) -> Array:
    return np.ascontiguousarray(weights[name].T, np.float32)


class Dense:
    def __init__(self, weights: Mapping[str, Array], name: str) -> None:
        self._matrix, self._bias = _matrix(weights, f"{name}.weight"), weights[f"{name}.bias"].astype(np.float32)

    def __call__(self, *parts: Array) -> Array:
        return _affine(np.concatenate(parts, axis=1) if len(parts) > 1 else parts[0], self._matrix, self._bias)

    def rectified(self, *parts: Array) -> Array:
        return np.asarray(np.maximum(self(*parts), 0))


class _Lstm:
    def __init__(self, weights: Mapping[str, Array], layer: str, direction: str) -> None:
        self._input, self._recurrent = (
            _matrix(weights, f"{layer}.weight_{part}_l0{direction}") for part in ("ih", "hh")
        )
        self._bias = np.add(
            *(weights[f"{layer}.bias_{part}_l0{direction}"].astype(np.float32) for part in ("ih", "hh"))
        )
        self._backwards = bool(direction)
        size = len(self._recurrent)
        if size % 4 or self._recurrent.shape != (size, 4 * size) or self._input.shape[1:] != (4 * size,):
            raise ValueError(f"{layer} has the wrong layout")

    @property
    def arrays(self) -> tuple[Array, Array, Array]:
        return self._input, self._bias, self._recurrent

    def __call__(self, x: Array) -> Array:
        hidden, cell = np.zeros((2, len(self._recurrent)), np.float32)
        return _recur(_affine(x, self._input, self._bias), self._recurrent, hidden, cell, self._backwards)


class Recurrent:
    def __init__(self, weights: Mapping[str, Array], name: str) -> None:
        layers = sorted({key.rpartition(".")[0] for key in weights if key.startswith(f"{name}.layers.")})
        self._layers = [
            [_Lstm(weights, layer, way) for way in ("", "_reverse") if f"{layer}.weight_ih_l0{way}" in weights]
            for layer in layers
        ]

    def stacked(self) -> tuple[Array, Array, Array]:
        """The input matrices, biases and recurrent matrices of the forward layers."""
        inputs, biases, recurrents = map(np.stack, zip(*(layer[0].arrays for layer in self._layers), strict=True))
        return inputs, biases, recurrents

    def __call__(self, x: Array, extras: Sequence[Callable[[Array], Array]] = ()) -> Array:
        for k, layer in enumerate(self._layers):
            level = _normalise(x)
            x = x + 2 * np.concatenate([lstm(level) for lstm in layer], axis=1)
            if k < len(extras):
                x += extras[k](_normalise(x))
        return _normalise(x)


@vectorised
def _comb_means(combs: Array, own: Array) -> Array:
    means = np.zeros((len(combs), combs.shape[1], own.shape[1]), np.float32)
    for c in range(len(combs)):
        for p in range(combs.shape[1]):
            for tooth in combs[c, p]:
                for k in range(own.shape[1] if tooth >= 0 else 0):
                    means[c, p, k] += own[tooth, k] / combs.shape[2]
    return means.reshape(len(combs), -1)


class _Comb:
    def __init__(self, weights: Mapping[str, Array], name: str) -> None:
        self._read, self._mix, self._write = (
            _matrix(weights, f"{name}.{part}.weight") for part in ("read", "mix", "write")
        )

    def __call__(self, combs: Array, x: Array) -> Array:
        own = 2 * (x @ self._read)
        return np.asarray(
            np.maximum(np.concatenate([own, _comb_means(combs, own)], axis=1) @ self._mix, 0) @ self._write
        )


class Networks:
    """The trained layers. Both networks give a row of logits for each note, by `streamer.decoder.classes`."""

    def __init__(self, weights: Mapping[str, Array], sketcher: Sketcher) -> None:
        self.past, self.causal = Dense(weights, "past"), Recurrent(weights, "causal")
        self.live_hidden, self.live_out = Dense(weights, "live_hidden"), Dense(weights, "live_out")
        self._cluster_in, self._clusters = Dense(weights, "cluster_in"), Recurrent(weights, "clusters")
        self._sketcher, self._sketch_in = sketcher, _matrix(weights, "sketch_in.weight")
        self._combs = [_Comb(weights, f"combs.{k}") for k in range(COMBS)]
        self._note_in, self._notes = Dense(weights, "note_in"), Recurrent(weights, "notes")
        self._final_out = Dense(weights, "final_out")
        inputs = [weights[f"{name}.weight"].shape[-1] for name in ("past", "cluster_in")]
        outputs = {len(weights[name]) for name in ("live_out.weight", "final_out.weight", "class_shares")}
        if inputs != [PAST_FEATURES, 2 * len(weights["past.weight"]) + CLUSTER_FEATURES] or outputs != {COLUMNS}:
            raise ValueError("the networks have other inputs or outputs")
        self.causal_layers, width = self.causal.stacked(), len(weights["past.weight"])
        if {each.shape[1:] for each in self.causal_layers} != {(width, 4 * width), (4 * width,)}:
            raise ValueError("the causal network has the wrong layout")  # compiled code would not notice

    def view(self, notes: PlayedNotes) -> Array:
        """For each note, the two-sided network's state at its cluster, which is the judge's input."""
        return self._hear(notes)[1]

    def two_sided(self, notes: PlayedNotes) -> tuple[Array, Array]:
        """The logits, and the `view`."""
        heard, view = self._hear(notes)
        return self._final_out(view, self._notes(self._note_in.rectified(heard, note_features(notes), view))), view

    def _hear(self, notes: PlayedNotes) -> tuple[Array, Array]:
        heads, cluster, bounds = find_clusters(notes["onset"])
        heard = self.past.rectified(past_features(notes, heads, 0, len(notes)))
        whole = heard[bounds[1:] - 1]
        sketch = self._sketcher(notes, bounds)
        mixed = (
            self._cluster_in(whole, self.causal(whole), cluster_features(notes, bounds))
            + sketch.features @ self._sketch_in
        )
        combs = [partial(comb, sketch.combs) for comb in self._combs]
        return heard, self._clusters(np.maximum(mixed, 0), extras=combs)[cluster]


@vectorised
def _causal_step(x: Array, inputs: Array, biases: Array, recurrents: Array, memory: Array) -> Array:
    """`Recurrent` for one row. Called layer by layer, numpy's overhead would be half of a live note's time."""
    x = x.copy()
    for k in range(len(inputs)):
        gates = _affine_row(_normalise(x), inputs[k], biases[k])
        hidden = _recur(gates, recurrents[k], memory[k, 0], memory[k, 1], np.bool_(False))
        for j in range(x.shape[1]):
            x[0, j] += 2 * hidden[0, j]
    return _normalise(x)


class CausalNetwork:
    """The causal network, a note at a time."""

    def __init__(self, networks: Networks) -> None:
        self._networks, (depth, size, _) = networks, networks.causal_layers[2].shape
        self._memory, self._before = np.zeros((depth, 2, size), np.float32), np.zeros((1, size), np.float32)
        self._heard: Array | None = None

    def hear(self, recent: PlayedNotes) -> Array:
        """Logits for the last of `recent`, which holds the notes so far, or at least the last `2 * HISTORY`."""
        networks, heads, n = self._networks, cluster_heads(recent["onset"]), len(recent) - 1
        if heads[n] == n and self._heard is not None:
            self._before = _causal_step(self._heard, *networks.causal_layers, self._memory)
        self._heard = networks.past.rectified(past_features(recent, heads, n, n + 1))
        return networks.live_out(networks.live_hidden.rectified(self._heard, self._before))
