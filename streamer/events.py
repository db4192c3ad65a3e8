"""What goes into a transcriber and what comes out. The tags and fields are those of the WebSocket messages."""

from fractions import Fraction
from typing import Literal

from msgspec import Struct

from streamer.score import Beat, Note


class Midi(Struct, frozen=True, gc=False, tag="midi"):
    """One MIDI message at `time` seconds."""

    time: float
    data: tuple[int, ...]


class Tick(Struct, frozen=True, tag="tick"):
    """The input's clock has reached `time` with nothing played, which may end the phrase."""

    time: float


class End(Struct, frozen=True, tag="end"):
    """End the phrase now."""


class Correct(Struct, frozen=True, tag="correct", omit_defaults=True):
    """Pin something about a note, and parse its phrase again under all pins."""

    note: int
    bar_position: Fraction | None = None
    staff: int | None = None
    # These three hold for the note's whole phrase.
    metre: str | None = None
    key: str | None = None
    tempo: Literal["half", "double"] | None = None


class Undo(Struct, frozen=True, tag="undo"):
    """Take back the latest correction."""


class Reading(Struct, frozen=True, gc=False, kw_only=True):
    """The provisional reading of one note. `step` is its distance from the note before, in quarters."""

    id: int
    onset: float
    pitch: int
    velocity: int
    step: Fraction
    bar_position: Fraction
    metre: str
    swing: bool
    bpm: float
    confidence: float
    staff: int


class Provisional(Reading, frozen=True, gc=False, kw_only=True, tag="note"):
    """A note has just been played."""


class Release(Struct, frozen=True, gc=False, tag="release"):
    """A note's key has come up."""

    id: int
    offset: float


class Revise(Struct, frozen=True, tag="revise"):
    """Earlier provisional notes whose reading changed."""

    notes: list[Reading]


class Final(Struct, frozen=True, tag="final"):
    """A finished phrase. It replaces its notes' provisional readings, and any earlier `Final` of the same number."""

    phrase: int
    notes: list[Note]
    beats: list[Beat]


Input = Midi | Tick | End | Correct | Undo
Output = Provisional | Release | Revise | Final
