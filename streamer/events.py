"""What goes into a transcriber and what comes out. The tags and fields are those of the WebSocket messages."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Literal

from msgspec import UNSET, Struct, UnsetType

from streamer.score import Alternative, Beat, FirstReading, Note, Part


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
    """Say what is true of a note. A pin has its phrase parsed again; an edit changes only what it names."""

    note: int
    bar_position: Fraction | None = None
    staff: int | None = None
    # These three hold for the note's whole phrase.
    metre: str | None = None
    key: str | None = None
    tempo: Literal["half", "double"] | None = None
    alternative: int | None = None  # an index into the alternatives of the note's piece
    new_piece: bool | None = None  # a piece starts here, or the note's piece joins the one before
    # Edits.
    pitch: int | None = None
    duration: Fraction | None = None
    spelling: str | None = None
    delete: bool | None = None
    through: int | None = None  # the last note of a range, a slur or a hairpin
    add: int | None = None  # the pitch of a missing note, which `duration` and `spelling` are then about
    after: Fraction | None = None  # how far after this note it comes
    chord: str | None = None  # the chord symbol at this note, or "" for none
    lyric: str | None = None  # the syllable under it, or "" for none
    semitones: int | None = None  # up from the pitch that it now has
    stretch: Fraction | None = None  # a factor on the value that it now has
    lyrics: Sequence[tuple[int, str]] | None = None  # notes, each with its syllable
    verse: int | None = None  # of `lyric` or `lyrics`
    # Marks, each removed by "".
    finger: int | str | None = None
    section: str | None = None
    text: str | None = None
    mark: str | None = None
    tempo_mark: str | None = None
    # Changes of time, which do just what they say.
    shift: Fraction | None = None  # put in before this note's chord, or taken out if negative
    move: Fraction | None = None  # this note's chord alone
    close: bool | None = None  # with `delete`: take out the time that only these notes filled
    # These three hold for the note's piece, or `through` another note.
    swing: bool | None = None
    shortest: Fraction | None = None
    tuplets: bool | None = None
    downbeats: Sequence[float] | None = None  # the tapped times of the bar lines in this note's piece

    @property
    def named(self) -> set[str]:
        """The fields that say something."""
        return {name for name in self.__struct_fields__[1:] if getattr(self, name) is not None}


class Undo(Struct, frozen=True, tag="undo"):
    """Take back the latest correction."""


class Redo(Struct, frozen=True, tag="redo"):
    """Take back the latest `Undo`."""


class Describe(Struct, frozen=True, tag="describe", omit_defaults=True):
    """Name a piece. What is None stays as it was, and an empty text takes the name away."""

    piece: int = 0
    title: str | None = None
    composer: str | None = None


class Set(Struct, frozen=True, tag="set"):
    """Name these from the next phrase on, in place of any earlier `Set`. One that is None is as at the start."""

    metre: str | None = None
    tempo: float | None = None
    key: str | None = None
    swing: bool | UnsetType | None = UNSET
    shortest: Fraction | UnsetType | None = UNSET
    tuplets: bool | UnsetType | None = UNSET


class Label(Struct, frozen=True, tag="label", omit_defaults=True):
    """What a file says of the next note that is struck. It outlasts every reading, and a user's edit wins over it."""

    part: Part = "keys"
    staff: int | None = None
    duration: Fraction | None = None  # the written value, under a `Grid`
    lyric: str | None = None
    section: str | None = None
    sung_pitch: float | None = None


class Grid(Struct, frozen=True, tag="grid"):
    """The beats, metres and keys of a MIDI file, for the notes that follow. An empty one has them inferred again.

    `times` are seconds from the next note, and `quarters` the places that they fall on. The others go by quarters too.
    """

    times: list[float] = []
    quarters: list[float] = []
    metres: list[tuple[float, str]] = []  # each starts a bar
    keys: list[tuple[float, int, bool]] = []  # with the sharps, and whether it is minor


class Sung(Struct, frozen=True, gc=False, tag="sung"):
    """A sung note has begun, at about this pitch."""

    time: float
    pitch: int
    sung_pitch: float
    velocity: int


class Hushed(Struct, frozen=True, gc=False, tag="hushed"):
    """The latest sung note has ended, and this is the pitch that it settled on."""

    time: float
    pitch: int
    sung_pitch: float


class SungNote(Struct, frozen=True, gc=False, kw_only=True):
    """A note as the sung model finally reads it."""

    onset: float
    offset: float
    pitch: int
    sung_pitch: float
    velocity: int
    metre: str
    tick: int  # from the phrase's first note
    position: int  # ticks from the bar line
    tempo: float  # log seconds a beat
    confidence: float


class SungPhrase(Struct, frozen=True, tag="sung_phrase"):
    """The singer has finished a phrase. Its notes replace those announced, and may be more or fewer."""

    notes: list[SungNote]
    key: str | None = None
    # As named to the singer.
    metre: str | None = None
    tempo: float | None = None  # log seconds a beat
    chords: bool = False  # the sound was not one voice


NOT_ONE_VOICE = "the sound has chords, and only one voice can be transcribed, so many notes will be wrong"


class Reading(Struct, frozen=True, gc=False, kw_only=True):
    """The provisional reading of one note. `step` is its distance from the note before, in quarters."""

    id: int
    onset: float
    pitch: int
    sung_pitch: float | UnsetType = UNSET
    velocity: int
    step: Fraction
    bar_position: Fraction
    metre: str
    swing: bool
    bpm: float
    confidence: float
    staff: int

    @property
    def as_first(self) -> FirstReading:
        return FirstReading(self.step, self.bar_position, self.metre)


class Provisional(Reading, frozen=True, gc=False, kw_only=True, tag="note"):
    """A note has just been played."""


class Release(Struct, frozen=True, gc=False, tag="release"):
    """A note's key has come up."""

    id: int
    offset: float


class Revise(Struct, frozen=True, tag="revise"):
    """Earlier provisional notes whose reading changed."""

    notes: list[Reading]


class Withdraw(Struct, frozen=True, tag="withdraw"):
    """A sung phrase has fewer notes than were announced. These ids, the latest, go to the next notes."""

    notes: list[int]


class Melody(Struct, frozen=True):
    """A tune for search back ends: from each note to the next, the semitones and the ratio of their lengths."""

    intervals: list[int]
    duration_ratios: list[Fraction]


class Final(Struct, frozen=True, tag="final"):
    """A finished phrase. It replaces its notes' provisional readings, and any earlier `Final` of the same number."""

    phrase: int
    notes: list[Note]
    beats: list[Beat]
    melody: Melody | UnsetType = UNSET  # for a sung phrase
    alternatives: list[Alternative] = []  # of its piece so far, each with only its first notes


class Changed(Struct, frozen=True, tag="changed"):
    """What a correction did. `notes` are ranges of ids, and `remark` says what changed although nobody asked."""

    notes: list[tuple[int, int]]
    remark: str | None = None
    seq: int | UnsetType = UNSET  # of the correction, for its sender


Singing = Sung | Hushed | SungPhrase
Change = Correct | Describe | Undo | Redo
Input = Midi | Singing | Tick | End | Change | Set | Grid | Label
Output = Provisional | Release | Revise | Withdraw | Final
