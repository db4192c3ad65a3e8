"""A score, or a performance tied to its score, as the trainer holds it."""

import functools
from dataclasses import dataclass

import numpy as np

from streamer.arrays import Array, LabelledNotes
from streamer.evidence.features import PLAYED

# `quarter` is NaN for a note that the score lacks; `staff` is 0 where it is unknown.
TIMES = ("onset", "offset", "sustain")
NO_KEY = 99  # in `fifths`
MOST_PADS, LONGEST_PAD_SECONDS = 24, 0.15
LABELLED = np.dtype(
    [
        *PLAYED.descr,
        *[(name, "f8") for name in ("quarter", "duration", "bar_position")],
        *[(name, "i1") for name in ("numerator", "denominator", "staff", "fifths")],
        *[(name, "?") for name in ("swing", "grace", "melody")],
        ("spelling", "S3"),
    ]
)


@dataclass(frozen=True)
class Piece:
    """Notes in the order played. A piece that was not `performed` has no times until they are simulated.

    Performances of one `work` share its weight in training. Without `notated`, only the beats were known, and
    positions were read off them.
    """

    work: str
    notes: LabelledNotes
    performed: bool
    notated: bool = True
    source: str = ""  # the folder or the table that it came in
    tempo: float | None = None  # quarters a minute, where a score states it

    @functools.cached_property
    def percussive(self) -> bool:
        """Whether it was played on drum pads, whose notes are few and have no length."""
        lengths, pads = self.notes["offset"] - self.notes["onset"], len(np.unique(self.notes["pitch"]))
        return self.performed and pads <= MOST_PADS and bool(np.quantile(lengths, 0.95) < LONGEST_PAD_SECONDS)


def beat_quarters(notes: LabelledNotes) -> Array:
    """The felt beat's length at each note."""
    numerator = notes["numerator"]
    return np.asarray(np.where((numerator % 3 == 0) & (numerator > 3), 12.0, 4.0) / np.maximum(notes["denominator"], 1))


def bar_quarters(notes: LabelledNotes) -> Array:
    return np.asarray(4.0 * notes["numerator"] / np.maximum(notes["denominator"], 1))


def in_score(notes: LabelledNotes) -> Array:
    """Which notes have a position of their own."""
    return np.asarray(~np.isnan(notes["quarter"]) & ~notes["grace"])


def played(notes: LabelledNotes) -> Array:
    """The fields that a transcriber would be given."""
    out = np.empty(len(notes), PLAYED)
    for name in PLAYED.names or ():
        out[name] = notes[name]
    return out


def in_playing_order(notes: LabelledNotes) -> Array:
    return notes[np.argsort(notes["onset"], kind="stable")]
