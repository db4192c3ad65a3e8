"""Notice, while it is being heard as singing, that live sound is a piano."""

from collections import deque

import numpy as np

from streamer.arrays import Array
from streamer.listening.timbre import Timbre

LEAD_SECONDS = 2.0  # kept from before the first sung note, as a singer may pass over the first chords
# Seconds after that note at which the phrase is judged, each with the log odds that it then needs.
LOOKS = (2.0, 2.0), (5.0, 1.0), (10.0, 0.0)


class PianoWatch:
    """Keeps the opening of each phrase, so that it can be heard again. It has no I/O or clock."""

    def __init__(self, rate: int) -> None:
        self._rate, self._blocks, self._count = rate, deque[Array](), 0
        self._since: int | None = None  # samples since the phrase began
        self._looks = 0

    @property
    def due(self) -> bool:
        return self._looks < len(LOOKS) and (self._since or 0) >= LOOKS[self._looks][0] * self._rate

    @property
    def samples(self) -> Array:
        """The latest, from before the phrase's first note."""
        return np.concatenate(self._blocks)

    def add(self, samples: Array, in_phrase: bool) -> None:
        if self._looks < len(LOOKS):
            self._blocks.append(samples)
            self._count += len(samples)
        if in_phrase or self._since is not None:
            self._since = (self._since or 0) + len(samples)
        while self._since is None and self._count - len(self._blocks[0]) >= LEAD_SECONDS * self._rate:
            self._count -= len(self._blocks.popleft())

    def look(self) -> bool:
        """Whether it is a piano. Call it when it is `due`."""
        timbre, least = Timbre(self._rate), LOOKS[self._looks][1]
        timbre.add(self.samples)
        self._looks += 1
        return timbre.piano_odds > least
