"""The network: a stretch of sound in, and a vector for each key at each frame out."""

import functools

import numpy as np

from streamer.arrays import Array
from streamer.piano.layers import HEADS, Attention, Block, Convolution, Dense, GroupNorm, Perceptron, gelu
from streamer.piano.weights import load_weights

RATE, HOP, WINDOW = 44100, 1024, 4096
FRAMES_A_STEP = 8  # the transformer's step in time
PEDAL, SOFT_PEDAL = -64, -67
KEYS = np.array([PEDAL, SOFT_PEDAL, *range(21, 109)])
LAYERS, SIZE = 6, 256
MOST_HOPS, STEPS, BANDS = 690, 89, 59  # the window that it was trained on, and the transformer's grid over that
_POWER_FLOOR = 1e-5


class Network:
    def __init__(self, weights: dict[str, Array]) -> None:
        def dense(name: str, scale: Array | float = 1.0) -> Dense:
            weight = weights[f"{name}.weight"]
            by_input = np.moveaxis(weight, 1, -1).reshape(len(weight), -1).T
            return Dense(np.ascontiguousarray(by_input * scale), weights[f"{name}.bias"] * scale)

        def perceptron(name: str, scale: Array | float = 1.0) -> Perceptron:
            return Perceptron(dense(f"{name}.0"), dense(f"{name}.3", scale))

        def block(layer: int, axis: str) -> Block:
            attend, mix = (f"backbone.encoderLayers.{layer}.{kind}Block{axis}" for kind in ("mha", "fnn"))
            query, key, value = (weights[f"{attend}.module.{each}_proj_weight"] for each in "qkv")
            out = dense(f"{attend}.module.out_proj", weights[f"{attend}.scale"])
            attention = Attention(query * (SIZE // HEADS) ** -0.5, np.hstack([key, value]), out)
            return Block(attention, perceptron(f"{mix}.module", weights[f"{mix}.scale"]))

        def embedding(name: str) -> tuple[Dense, Perceptron]:
            return dense(f"backbone.posEmbedBuilder{name}.proj"), perceptron(f"backbone.posEmbedBuilder{name}.mlp")

        self._tapers, mels = _tapers(weights), weights["framewiseFeatureExtractor.freq2mels"]
        self._mels = mels[: np.flatnonzero(mels.any(axis=1))[-1] + 1] / WINDOW
        self._input = Convolution(dense("backbone.inputConv"), (1, 1))
        self._bands = _embedded(*embedding(""), np.arange(mels.shape[1]))
        self._stages = [
            (
                Convolution(dense(f"backbone.downConv.{at}"), strides),
                GroupNorm(*(weights[f"backbone.downConv.{at + 1}.{name}"] for name in ("weight", "bias"))),
            )
            for at, strides in ((1, (2, 1)), (5, (2, 2)), (9, (2, 2)), (13, (1, 1)))
        ]
        of_bands = _embedded(*embedding("AttnTF"), np.arange(STEPS), np.arange(BANDS))
        self._places = np.hstack([of_bands, _embedded(*embedding("AttnTE"), np.arange(STEPS), KEYS)])
        self._layers = [(block(layer, "F"), block(layer, "T")) for layer in range(LAYERS)]
        spread = weights["backbone.upConv1dSkip.weight"].swapaxes(1, 2).reshape(SIZE, -1)
        self._spread = Dense(spread, np.tile(weights["backbone.upConv1dSkip.bias"], FRAMES_A_STEP))
        self.scorer = dense("scorer.map.0")
        self.velocity, self.timing = perceptron("velocityPredictor"), perceptron("refinedOFPredictor")

    def encode(self, samples: Array) -> Array:
        """By key, step and channel. `samples` are at RATE, with a frame at each HOP from the first to the end."""
        x = self._input(self._spectra(samples))
        x += self._bands
        x = np.pad(x, ((4, 3), (2, 1), (0, 0)))
        for convolve, normalise in self._stages[:-1]:
            x = gelu(normalise(convolve(x)))
        convolve, normalise = self._stages[-1]
        x = normalise(convolve(x))
        x = np.pad(x, ((1, 0), (1, len(KEYS)), (0, 0)))
        # The network counts time back from the window's end. Numbered from its start, a short one loses many notes.
        x += self._places[np.r_[0, STEPS + 1 - len(x) : STEPS]]
        for number, (across, along) in enumerate(self._layers, 1):
            wanted = slice(BANDS if number == LAYERS else 0, None)  # the last layer's bands are never read
            x = along(across(x[:, wanted], x).swapaxes(0, 1), x[:, wanted].swapaxes(0, 1)).swapaxes(0, 1)
        return x[1:].swapaxes(0, 1)

    def frames(self, steps: Array) -> Array:
        """One key's steps as frames."""
        return self._spread(steps).reshape(-1, SIZE)

    def _spectra(self, samples: Array) -> Array:
        """By frame, mel band and taper. The level is taken out."""
        frames = np.lib.stride_tricks.sliding_window_view(np.pad(samples, WINDOW // 2), WINDOW)[::HOP]
        frames = (frames - frames.mean()) / (frames.std() + np.float32(1e-8))
        spectra = (np.fft.rfft(frames * taper)[:, : len(self._mels)] for taper in self._tapers)
        powers = np.stack([(each.real**2 + each.imag**2) @ self._mels for each in spectra], axis=-1)
        return np.asarray(np.log1p(powers / _POWER_FLOOR) / -np.log(_POWER_FLOOR), np.float32)


@functools.cache
def load_network() -> Network:
    """Raises InputError if the weights have not been fetched."""
    return Network(load_weights())


def _tapers(weights: dict[str, Array]) -> Array:
    """Hann's, and five Gaussians whose places and widths were learned."""
    name = "framewiseFeatureExtractor.spectrogramExtractor"
    centre, width = (1 / (1 + np.exp(-weights[f"{name}.winGen.{each}"][:, None])) for each in ("center", "sigma"))
    gaussians = np.exp(-2 * ((np.arange(WINDOW) / WINDOW - centre) / width) ** 2)
    return np.vstack([weights[f"{name}.win"], np.where(gaussians < 1e-12, 0, gaussians)]).astype(np.float32)


def _embedded(project: Dense, perceptron: Perceptron, *axes: Array) -> Array:
    phases = project(np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).astype(np.float32))
    return perceptron(np.cos(phases) * (phases.shape[-1] / 2) ** -0.5)
