"""The layout of a model's `voices` section, which the two-hand decoder reads. Equations are Nakamura's (2017)."""

from collections.abc import Mapping

from streamer.arrays import Array
from streamer.decoder.classes import STEP_BEATS
from streamer.decoder.rhythm import COUNT
from streamer.decoder.timing import MANNER

PITCHES = 128
VALUES = len(STEP_BEATS) + 1  # in felt beats; the last class is every other length
# Chances, by hand first. A last row of `values` and `chords` is for any note value.
SHAPES = {
    "values": (2, VALUES + 1, VALUES),  # pi, Eq. 4
    "chords": (2, VALUES + 1, 2),  # beta and gamma, Eqs. 5 and 6
    "leaps": (2, 2 * PITCHES - 1),  # theta, Eq. 14, by interval
    "registers": (2, PITCHES),  # Eq. 20
    "hands": (2, 4),  # alpha, by `span_contexts`
}


def check_hand_tables(tables: Mapping[str, Array]) -> None:
    for name, shape in SHAPES.items():
        if tables[name].shape != shape or not ((tables[name] > 0) & (tables[name] < 1)).all():
            raise ValueError(f"voices/{name} has the wrong layout")
    for name, dtype in (("counts", COUNT), ("manners", MANNER)):
        if tables[name].dtype != dtype or tables[name].ndim != 1 or not len(tables[name]):
            raise ValueError(f"voices/{name} has the wrong layout")
