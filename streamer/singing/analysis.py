"""From samples at any rate to frames, with the network's answers about them."""

from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import soxr

from streamer.arrays import Array
from streamer.singing.frames import HOP, Framer
from streamer.singing.network import EARLY_DELAY, LATE_DELAY, OnsetNetwork
from streamer.singing.parameters import SingingModel
from streamer.singing.templates import RATE, WINDOW


class Frame(NamedTuple):
    number: int
    fits: Array  # by pitch
    pitch: float
    level: float
    foreign: float


class FrameAnswers(NamedTuple):
    """What one more frame brings: log odds of onset, offset and voicing, for two of the frames before it."""

    recent: deque[Frame]  # the frames up to the newest; it changes with the next
    early_odds: list[float]
    late_odds: list[float]

    @property
    def early(self) -> Frame | None:
        return self.recent[-1 - EARLY_DELAY] if len(self.recent) > EARLY_DELAY else None

    @property
    def late(self) -> Frame | None:
        return self.recent[-1 - LATE_DELAY] if len(self.recent) > LATE_DELAY else None


class Resampler:
    """To RATE. The low quality setting is flat as far up as voices matter, and holds back least."""

    def __init__(self, rate: int) -> None:
        self._stream = None if rate == RATE else soxr.ResampleStream(rate, RATE, 1, "float32", "LQ")

    def feed(self, samples: Array, last: bool = False) -> Array:
        return np.asarray(self._stream.resample_chunk(samples, last)) if self._stream else samples


class FrameAnalyser:
    def __init__(self, model: SingingModel, rate: int) -> None:
        self._resampler, self._framer, self._network = Resampler(rate), Framer(), OnsetNetwork(model.network)
        self._recent: deque[Frame] = deque(maxlen=LATE_DELAY + 1)
        self._count = 0

    def feed(self, samples: Array) -> Iterator[FrameAnswers]:
        return self._hear(self._resampler.feed(samples))

    def drain(self) -> Iterator[FrameAnswers]:
        """Follow the sound with silence, until every frame of it has been answered for."""
        rest = self._resampler.feed(np.zeros(0, np.float32), last=True)
        return self._hear(np.concatenate([rest, np.zeros(WINDOW + (LATE_DELAY + 2) * HOP, np.float32)]))

    def _hear(self, samples: Array) -> Iterator[FrameAnswers]:
        if frames := self._framer.feed(samples):
            answers = self._network.feed(frames.cues).tolist()
            measures = zip(
                frames.fits, frames.pitch.tolist(), frames.level.tolist(), frames.foreign.tolist(), strict=True
            )
            for measured, odds in zip(measures, answers, strict=True):
                self._recent.append(Frame(self._count, *measured))
                self._count += 1
                yield FrameAnswers(self._recent, *odds)
