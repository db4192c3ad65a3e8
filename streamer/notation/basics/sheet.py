"""A score as it is printed. `layout` builds it, and the MusicXML and ABC writers only spell it out."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from streamer.metre import TICKS, Metre
from streamer.notation.basics.chord_names import ChordName
from streamer.notation.basics.keys import Key
from streamer.notation.basics.rhythm import Value

SLOWEST_METRONOME = 36
Clef = Literal["treble", "bass"]
Direction = str  # a dynamic such as "mf"; or "crescendo", "diminuendo" or "pedal", or "end " before one of those


class Syllable(NamedTuple):
    text: str
    joins_last: bool
    joins_next: bool


class Heading(NamedTuple):
    title: str = ""
    composer: str = ""


@dataclass(slots=True)
class Head:
    """A notehead. Its `id` is `n17` for note 17, then `n17-1`, `n17-2` along the ties."""

    id: str
    letter: str
    alteration: int
    octave: int
    tied_from: bool = False
    tied_to: bool = False
    trill: bool = False
    accidental: bool = False  # whether the alteration is printed

    @property
    def degree(self) -> int:
        """Lines and spaces above middle C."""
        return 7 * (self.octave - 4) + "CDEFGAB".index(self.letter)


@dataclass(slots=True)
class Symbol:
    """A chord, lowest head first, or a rest if it has no heads."""

    value: Value
    heads: list[Head]
    graces: list[Head] = field(default_factory=list)
    arpeggio: bool = False
    hidden: bool = False
    stem: Literal["up", "down"] | None = None
    beams: list[str] = field(default_factory=list)  # MusicXML's beam values, outermost first
    staccato: bool = False
    fermata: bool = False
    opens_slur: bool = False
    closes_slur: bool = False
    lyric: Syllable | None = None

    @property
    def beamed_on(self) -> bool:
        """Whether a beam joins it to the next symbol."""
        return bool(self.beams) and self.beams[0] != "end"


@dataclass(slots=True)
class Staff:
    """One staff of one bar. Each voice fills the bar; a silent staff has no voices."""

    voices: dict[int, list[Symbol]]
    clef: Clef = "treble"
    octave_line: int = 0  # 1 under an 8va line, -1 over an 8vb line


@dataclass(slots=True)
class Bar:
    """A bar, with the metre, key and clefs in force."""

    start: int  # ticks from the start of the score to the bar line
    metre: Metre
    key: Key
    swing: bool
    number: int = 1  # in its piece; a pickup is 0
    heading: Heading | None = None  # on the first bar of each piece
    skipped: int = 0  # the ticks that a pickup bar lacks
    tempo: int | None = None  # a new tempo mark, in felt beats a minute
    tempo_words: dict[int, str] = field(default_factory=dict)  # such as "rit.", by ticks from the bar line
    chords: dict[int, ChordName | None] = field(default_factory=dict)  # by ticks from the bar line
    directions: list[tuple[int, Direction]] = field(default_factory=list)  # in order of those ticks
    staves: list[Staff] = field(default_factory=list)

    @property
    def end(self) -> int:
        return self.start + self.metre.bar_ticks

    @property
    def ticks(self) -> int:
        return self.metre.bar_ticks - self.skipped

    @property
    def metronome(self) -> tuple[int, int]:
        """The tempo mark's note in ticks, and how many make a minute. A very slow beat is counted in its parts."""
        unit, count = self.metre.beat_ticks, self.tempo or 0
        while 0 < count < SLOWEST_METRONOME and unit > TICKS // 4:
            parts = 3 if unit % 9 == 0 else 2
            unit, count = unit // parts, count * parts
        return unit, count


def feel_mark(bar: Bar, previous: Bar | None) -> str:
    """The word that announces a change to or from swing, if there is one."""
    if bar.swing == (previous is not None and previous.swing):
        return ""
    return "Swing" if bar.swing else "Straight"


def printable(text: str) -> str:
    """Users' text on one line, without the control characters that XML forbids."""
    return " ".join("".join(char if char.isprintable() else " " for char in text).split())
