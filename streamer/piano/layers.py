"""The steps that the piano's network is made of. All arrays are float32, with the channels last."""

from typing import NamedTuple

import numpy as np

from streamer.arrays import Array
from streamer.jit import vectorised

HEADS, GROUPS = 8, 4
ROWS = 1024  # worked on at once, which keeps the wide arrays between two products in the cache


class Dense(NamedTuple):
    weight: Array  # by input and output
    bias: Array

    def __call__(self, x: Array) -> Array:
        y: Array = x.reshape(-1, x.shape[-1]) @ self.weight
        y += self.bias
        return y.reshape(*x.shape[:-1], -1)


class Perceptron(NamedTuple):
    first: Dense
    second: Dense

    def __call__(self, x: Array) -> Array:
        return self.second(gelu(self.first(x)))


class Attention(NamedTuple):
    query: Array  # already divided by the root of a head's size
    key_value: Array
    out: Dense

    def __call__(self, x: Array, memory: Array) -> Array:
        """Each row of `x` attends to the same row of `memory`. Both are by row, place and channel."""

        def heads(tokens: Array, weight: Array) -> Array:
            projected = tokens.reshape(-1, tokens.shape[-1]) @ weight
            return np.asarray(projected.reshape(*tokens.shape[:2], -1, x.shape[-1] // HEADS).swapaxes(1, 2))

        keys, values = np.split(heads(memory, self.key_value), 2, axis=1)
        shares = keys @ heads(x, self.query).swapaxes(2, 3)  # keys run down, since numpy reduces columns faster
        shares -= shares.max(axis=2, keepdims=True)
        np.exp(np.maximum(shares, -50, out=shares), out=shares)  # denormal numbers would slow the product
        fetched = shares.swapaxes(2, 3) @ values / shares.sum(axis=2)[..., None]
        return self.out(fetched.swapaxes(1, 2).reshape(x.shape))


class Block(NamedTuple):
    """Attention along one axis, then a perceptron, each added to its input."""

    attention: Attention
    perceptron: Perceptron

    def __call__(self, x: Array, memory: Array) -> Array:
        result, rows = np.empty(x.shape, np.float32), max(1, ROWS // x.shape[1])
        for at in range(0, len(x), rows):
            part = x[at : at + rows]
            part = part + self.attention(_unit_power(part), memory[at : at + rows])
            result[at : at + rows] = part + self.perceptron(_unit_power(part))
        return result


class Convolution(NamedTuple):
    """Three by three, over time and frequency, with a border of zeros."""

    dense: Dense  # its inputs are by time, frequency and channel
    strides: tuple[int, int]

    def __call__(self, x: Array) -> Array:
        patches = np.lib.stride_tricks.sliding_window_view(np.pad(x, ((1, 1), (1, 1), (0, 0))), (3, 3), axis=(0, 1))
        patches = patches[:: self.strides[0], :: self.strides[1]].transpose(0, 1, 3, 4, 2)
        result, rows = np.empty((*patches.shape[:2], len(self.dense.bias)), np.float32), ROWS // patches.shape[1]
        for at in range(0, len(patches), rows):
            part = patches[at : at + rows]
            result[at : at + rows] = self.dense(part.reshape(*part.shape[:2], -1))
        return result


class GroupNorm(NamedTuple):
    scale: Array
    shift: Array

    def __call__(self, x: Array) -> Array:
        """In place."""

        def by_group(sums: Array) -> Array:
            means = sums.sum(axis=0, dtype=np.float64).reshape(GROUPS, -1).mean(axis=1) / (x.shape[0] * x.shape[1])
            return np.repeat(means, x.shape[2] // GROUPS).astype(np.float32)

        x -= by_group(x.sum(axis=1))
        x *= self.scale / np.sqrt(by_group(np.einsum("tfc,tfc->tc", x, x)) + 1e-5)
        x += self.shift
        return x


def _unit_power(x: Array) -> Array:
    return np.asarray(x / np.sqrt(np.einsum("...c,...c->...", x, x) / x.shape[-1] + 1e-6)[..., None])


def gelu(x: Array) -> Array:
    """In place, on a contiguous array: x times the normal distribution's share below x."""
    _gelu(x.reshape(-1))
    return x


@vectorised
def _gelu(values: Array) -> None:
    """By Abramowitz and Stegun's 7.1.28, which needs no exponential, and so uses SIMD."""
    f = np.float32
    for k in range(len(values)):
        size = min(abs(values[k]), f(8.0))
        z = size * f(0.70710678)
        p = f(0.0001520143) + z * (f(0.0002765672) + z * f(0.0000430638))
        p = f(1.0) + z * (f(0.0705230784) + z * (f(0.0422820123) + z * (f(0.0092705272) + z * p)))
        p *= p
        p *= p
        p *= p
        values[k] = max(values[k], f(0.0)) - f(0.5) * size / (p * p)
