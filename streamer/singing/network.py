"""The onset and voicing network: dilated convolutions over frames, run a frame at a time.

It answers twice about each frame: soon, for provisional notes, and later, with hindsight, for the decoder.
"""

import math
from collections.abc import Mapping

import numpy as np

from streamer.arrays import Array
from streamer.jit import compiled, vectorised
from streamer.singing.frames import CUES

ONSET, OFFSET, VOICED = range(3)
ANSWERS, TAPS = 3, 3
# Each layer's dilation, and how many frames it waits for: none, or as many as it looks back.
LAYERS = np.array([(1, 1), (2, 2), (4, 0), (8, 0), (2, 2), (16, 0), (1, 1), (4, 4), (8, 8), (16, 16), (2, 2)])
EARLY_LAYERS = 7
EARLY_DELAY, LATE_DELAY = int(LAYERS[:EARLY_LAYERS, 1].sum()), int(LAYERS[:, 1].sum())
MEMORY = (TAPS - 1) * int(LAYERS[:, 0].max()) + 1


def weight_shapes(width: int) -> dict[str, tuple[int, ...]]:
    """Each matrix ends with a row of biases."""
    return {
        "first": (CUES + 1, width),
        "layers": (len(LAYERS), TAPS * width + 1, width),
        "answers": (2, width + 1, ANSWERS),
    }


class OnsetNetwork:
    """The state of one stream. `weights` are float32 arrays of `weight_shapes`."""

    def __init__(self, weights: Mapping[str, Array]) -> None:
        self._weights = weights["first"], weights["layers"], weights["answers"]
        self._memory = np.zeros((2, len(LAYERS), MEMORY, weights["first"].shape[1]), np.float32)
        self._count = 0

    def feed(self, cues: Array) -> Array:
        """For each new frame, the log odds of `ANSWERS` about the frames `EARLY_DELAY` and `LATE_DELAY` before it."""
        answers = np.empty((len(cues), 2, ANSWERS), np.float32)
        _run(cues, *self._weights, self._memory, self._count, answers)
        self._count += len(cues)
        return answers


@vectorised
def _add_product(vector: Array, matrix: Array, first_row: int, out: Array) -> None:
    for row in range(len(vector)):
        value, weights = vector[row], matrix[first_row + row]
        if value:
            for column in range(len(out)):
                out[column] += value * weights[column]


@compiled
def _activate(state: Array, out: Array) -> None:
    power = 0.0
    for value in state:
        power += value * value
    scale = 1 / math.sqrt(power / len(state) + 1e-5)
    for k in range(len(state)):
        out[k] = max(state[k], 0) * scale


@compiled
def _run(cues: Array, first: Array, layers: Array, last: Array, memory: Array, count: int, answers: Array) -> None:
    states, activations, width = memory[0], memory[1], first.shape[1]
    state, active = np.empty(width, np.float32), np.empty(width, np.float32)
    for k in range(len(cues)):
        frame = count + k
        for c in range(width):
            state[c] = first[-1, c]
        _add_product(cues[k], first, 0, state)
        for layer in range(len(LAYERS)):
            _activate(state, activations[layer, frame % MEMORY])
            for c in range(width):
                states[layer, frame % MEMORY, c] = state[c]
                state[c] = states[layer, (frame - LAYERS[layer, 1]) % MEMORY, c] + layers[layer, -1, c]
            for tap in range(TAPS):
                past = activations[layer, (frame - (TAPS - 1 - tap) * LAYERS[layer, 0]) % MEMORY]
                _add_product(past, layers[layer], tap * width, state)
            if layer + 1 == EARLY_LAYERS or layer + 1 == len(LAYERS):
                head = int(layer + 1 == len(LAYERS))
                _activate(state, active)
                for c in range(ANSWERS):
                    answers[k, head, c] = last[head, -1, c]
                _add_product(active, last[head], 0, answers[k, head])
