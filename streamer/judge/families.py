"""The metres that the judge tells apart, and the slots into which it divides their bars."""

from typing import NamedTuple

import numpy as np

from streamer.metre import Metre

SLOTS = 48  # the most in any bar
SWUNG_SLOT = 8  # of 12: where the off-beat eighth of a swung beat is played


class Family(NamedTuple):
    """Metres that sound alike. `metre` is the usual way to write them."""

    metre: Metre
    beat_slots: int
    beat_seconds: tuple[float, float]  # the shortest and longest beat that is tried

    @property
    def bar_slots(self) -> int:
        return self.beat_slots * self.metre.beats


FAMILIES = (
    Family(Metre(2, 4), 12, (0.3, 3.4)),
    Family(Metre(3, 4), 12, (0.15, 3.0)),
    Family(Metre(4, 4), 12, (0.18, 3.0)),
    Family(Metre(6, 8), 12, (0.3, 3.4)),
    Family(Metre(9, 8), 12, (0.3, 3.0)),
    Family(Metre(12, 8), 12, (0.3, 3.0)),
    Family(Metre(4, 4, swing=True), 12, (0.17, 1.1)),
    Family(Metre(5, 4), 8, (0.15, 1.3)),
    Family(Metre(7, 8), 4, (0.14, 0.9)),
)
BAR_SLOTS = np.array([family.bar_slots for family in FAMILIES])
BEAT_SLOTS = np.array([family.beat_slots for family in FAMILIES])


def family_of(metre: Metre) -> int | None:
    """The index in `FAMILIES`, if the judge knows this metre or one that differs only in its note values."""
    sound = metre.beats, metre.compound, metre.swing
    return next((k for k, (m, *_) in enumerate(FAMILIES) if (m.beats, m.compound, m.swing) == sound), None)
