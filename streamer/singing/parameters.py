"""What a model knows of singing: its `singing` arrays, and how the kinds of evidence are weighed."""

import functools
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from streamer.arrays import Array
from streamer.decoder.forward import Search
from streamer.decoder.graph import Graph
from streamer.decoder.rhythm import COUNT, Rhythm
from streamer.decoder.timing import MANNER, SPREAD
from streamer.errors import InputError
from streamer.metre import Metre
from streamer.model import TEMPO_BOUNDS, Model, load_model
from streamer.singing.network import weight_shapes
from streamer.singing.rhythm import sung_graph


class SingingWeights(NamedTuple):
    """Factors on log odds, and costs in nats. Neighbouring frames say much the same, so each counts for little."""

    onset: float = 2.0
    note: float = 1.5  # the gain for each note, against what its rhythm and timing cost
    offset: float = 1.0
    voiced: float = 0.12
    pitch: float = 1.5
    transition: float = 1.0
    first_downbeat: float = 1.5
    last_beat: float = 1.0
    usual_tempo: float = (
        2.0  # a pull towards a comfortable beat, at every note: it decides between quarters and eighths
    )
    # Variances of timing, as in `streamer.decoder.timing`.
    jitter: float = 0.035**2
    noise: float = 0.1**2
    wander: float = 0.03**2
    loose: float = 0.12  # the share of steps that are sung freely, or stretched by a breath
    beam: float = 22.0
    capacity: int = 400


class SingingModel:
    def __init__(self, arrays: Mapping[str, Array], weights: SingingWeights) -> None:
        _check(arrays)
        self.network = {name: arrays[name].astype(np.float32) for name in weight_shapes(0)}
        self.weights = weights
        self._rhythm = Rhythm(arrays["counts"])
        self._searches: dict[tuple[Metre, ...], tuple[Graph, Search]] = {}

    def search(self, metres: tuple[Metre, ...]) -> tuple[Graph, Search]:
        if metres not in self._searches:
            graph, weights = sung_graph(self._rhythm, metres), self.weights
            scores, no_chords = weights.transition * graph.arcs["log_chance"], np.ones(1, SPREAD)
            search = Search(
                graph.states, graph.arcs, scores, _manners(weights), no_chords, 0.0, weights.beam, *TEMPO_BOUNDS
            )
            self._searches[metres] = graph, search
        return self._searches[metres]


def _manners(weights: SingingWeights) -> Array:
    """Steady, free, stretched by a breath, and at a new tempo."""
    jitter, noise, wander, loose = weights.jitter, weights.noise, weights.wander, weights.loose
    rows = [
        (1 - loose - 0.003, 0.0, jitter, noise, wander, 0.0),
        (loose / 2, 0.0, jitter, 0.25**2, wander, 0.0),
        (loose / 2, 0.25, 0.12**2, 0.2**2, wander, 0.0),
        (0.003, 0.0, jitter, 0.3**2, wander, 0.4**2),
    ]
    return np.array(rows, MANNER)


def singing_arrays(model: Model | None) -> dict[str, Array]:
    """A model that was not fitted on singing borrows from `cc0`, whose terms allow any use."""
    return (model or load_model()).section("singing") or load_model("cc0").section("singing")


@functools.lru_cache(maxsize=8)
def singing_model_of(model: Model | None) -> SingingModel:
    return SingingModel(singing_arrays(model), SingingWeights())


def _check(arrays: Mapping[str, Array]) -> None:
    """Compiled code does not check its indices."""
    shapes = weight_shapes(arrays["first"].shape[-1] if "first" in arrays and arrays["first"].ndim else 0)
    sound = all(name in arrays and arrays[name].shape == shape for name, shape in shapes.items())
    if not sound or "counts" not in arrays or arrays["counts"].dtype != COUNT:
        raise InputError("the model's singing arrays have the wrong layout; fit them with 'streamer train-voice'")
