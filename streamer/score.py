"""What a finished transcription holds.

Times are seconds on the input's clock. Musical quantities are exact fractions of a quarter note.
"""

from fractions import Fraction
from typing import Literal, TypeVar

from msgspec import UNSET, Struct, UnsetType

Part = Literal["keys", "voice"]
Ornament = Literal["grace", "trill", "arpeggio"]
Omission = Literal["double", "drum", "slip", "retake", "deleted"]
STRAYS = "double", "drum"  # the omitted notes that are no part of any reading


class FirstReading(Struct, frozen=True, gc=False):
    """What was announced live, before any later note was known. A take from journal version 1 has only `step`."""

    step: Fraction
    bar_position: Fraction | UnsetType = UNSET
    metre: str | UnsetType = UNSET


class Mark(Struct, frozen=True, gc=False):
    """A sign or words at a note. `streamer.marks` has the kinds. An empty `value` takes away one that was heard."""

    kind: str
    value: str = ""
    through: int | UnsetType = UNSET  # the id of the note at which a slur or a line ends
    verse: int | UnsetType = UNSET


class Added(Struct, frozen=True, gc=False):
    """A note that the user wrote in, `after` quarters from the played note that holds it."""

    after: Fraction
    pitch: int
    duration: Fraction
    spelling: str
    staff: int
    chord: str | UnsetType = UNSET
    lyric: str | UnsetType = UNSET
    marks: tuple[Mark, ...] | UnsetType = UNSET


class Note(Struct, frozen=True, gc=False, kw_only=True):
    """One performed note and its place in the score.

    `quarter` counts from the first bar line, so a pickup starts above zero. Only in a trill does it fall as `id` rises.
    The metre changes only at a bar line; bars without notes keep the metre of the note before them.
    """

    id: int
    onset: float
    offset: float  # the key's release
    sustain: float  # the sound's end, which the pedal may put after `offset`
    pitch: int
    sung_pitch: float | UnsetType = UNSET  # for a note from audio: the MIDI pitch as sung
    velocity: int
    phrase: int
    piece: int = 0
    part: Part = "keys"
    quarter: Fraction
    bar_position: Fraction
    metre: str
    swing: bool = False
    bpm: float  # felt beats a minute
    confidence: float  # the probability that the note's place in its beat is right
    staff: int
    # A grace note has the position of the note that it leads to; all notes of a trill have the trill's position.
    ornament: Ornament | None = None
    first: FirstReading
    # The notation stage fills in the rest.
    duration: Fraction = Fraction(0)
    voice: int = 1
    spelling: str = ""
    key: str = "C"
    omitted: Omission | None = None  # why it is left out of the written score
    # From the user's edits. A reading has none of these: they are laid on it last.
    played_pitch: int | UnsetType = UNSET  # where `pitch` has been changed
    edited: tuple[Literal["duration", "spelling"], ...] | UnsetType = UNSET
    added: tuple[Added, ...] | UnsetType = UNSET
    chord: str | UnsetType = UNSET  # the symbol here, or "" for none
    lyric: str | UnsetType = UNSET  # a syllable, which ends in a hyphen if its word goes on
    marks: tuple[Mark, ...] | UnsetType = UNSET  # the user's other marks, and the verses after the first
    title: str | UnsetType = UNSET  # these two are on the first note of a piece
    composer: str | UnsetType = UNSET

    @property
    def bar_line(self) -> Fraction:
        return self.quarter - self.bar_position

    @property
    def pitch_as_played(self) -> int:
        return self.pitch if self.played_pitch is UNSET else self.played_pitch


Pitched = TypeVar("Pitched", Note, Added)


class Beat(Struct, frozen=True, gc=False):
    """A felt beat."""

    time: float
    downbeat: bool
    quarter: Fraction


class Chord(Struct, frozen=True, gc=False):
    """A change of chord. `label` is the `symbol` in mir_eval's syntax, and `note` the id of the first note under it."""

    time: float
    quarter: Fraction
    symbol: str
    label: str
    note: int


class Place(Struct, frozen=True, gc=False):
    """A note's place in an alternative."""

    id: int
    quarter: Fraction
    bar_position: Fraction
    metre: str


class Alternative(Struct, frozen=True):
    """Another reading of one piece. `probability` is the chance that its bar lines are the right ones."""

    piece: int
    probability: float
    metre: str
    bpm: float
    notes: list[Place]
    swing: bool = False


class Retake(Struct, frozen=True, gc=False):
    """The notes from the id `first` through `last` were broken off, and played again."""

    first: int
    last: int


class Transcription(Struct, frozen=True):
    """Every note once, in the order played, and the beats under them. `alternatives` are there if asked for."""

    notes: list[Note]
    beats: list[Beat]
    alternatives: list[Alternative] | UnsetType = UNSET
    retakes: list[Retake] | UnsetType = UNSET  # if there are any
    chords: list[Chord] | UnsetType = UNSET
