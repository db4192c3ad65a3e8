"""Where a phrase's notes fall in the score: what every engine hands to the transcriber."""

from typing import NamedTuple

import numpy as np

from streamer.arrays import Array, Places
from streamer.metre import Metre

PLACE = np.dtype(
    [
        ("tick", "i8"),  # from the phrase's first note
        ("position", "i8"),  # ticks from the bar line
        ("metre", "i8"),  # an index into the placing's metres
        ("move", "i8"),  # STEP for a note that goes beyond all earlier ones; otherwise CHORD, GRACE or EXTRA
        ("staff", "i8"),
        ("time", "f8"),  # when the position was played
        ("tempo", "f8"),  # log seconds a beat
        ("confidence", "f8"),
    ]
)


class Placing(NamedTuple):
    """One of `places` for each note, in the order played. No later note can change the first `agreed`."""

    metres: tuple[Metre, ...]
    places: Places
    agreed: int = 0
    lengths: Array | None = None  # written values in ticks, where the engine knows them, and else 0
    keeps_staves: bool = False  # or else the notation stage chooses them afresh
