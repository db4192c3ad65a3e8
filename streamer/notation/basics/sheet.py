"""A score as it is printed: pieces, their parts and bars. `layout` builds it, and the writers only spell it out."""

import unicodedata
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple

from streamer.metre import TICKS, Metre
from streamer.notation.basics.keys import Key
from streamer.notation.basics.rhythm import Value
from streamer.score import Mark

SLOWEST_METRONOME = 36
Clef = Literal["treble", "bass"]
SEMITONES = dict(zip("CDEFGAB", (0, 2, 4, 5, 7, 9, 11), strict=True))
# They are invisible, but words are misspelt without them: joiners, a soft hyphen, and marks of direction.
_SPELLING_AIDS = frozenset("\u200c\u200d\u2060\u00ad\u200e\u200f\u061c\u180e")


class Placed(NamedTuple):
    """A mark on the sheet. A slur or a line is placed twice: where it starts, and where it `ends`."""

    mark: Mark
    tick: int = 0  # from the bar line
    above: bool = True
    ends: bool = False


class Syllable(NamedTuple):
    text: str
    joins_last: bool
    joins_next: bool
    held: bool = False  # whether it ends a word, and is sung on over more notes
    numbered: bool = False  # whether it opens one of several verses
    jumps: bool = False  # whether the next is beyond an ending that its verse passes over


class Heading(NamedTuple):
    title: str = ""
    composer: str = ""


@dataclass(slots=True)
class Head:
    """A notehead, of the note with the id `note`."""

    note: int
    letter: str
    alteration: int
    octave: int
    ties: int = 0  # how many heads of its note come before it
    tied_to: bool = False
    accidental: bool = False  # whether the alteration is printed
    trill: int | None = None  # the semitones to the note that it alternates with
    trill_accidental: int | None = None  # that note's alteration, if it is printed
    marks: list[Placed] = field(default_factory=list)

    @property
    def id(self) -> str:
        """`n17` for note 17, then `n17-1`, `n17-2` along the ties."""
        return f"n{self.note}-{self.ties}" if self.ties else f"n{self.note}"

    @property
    def pitch(self) -> int:
        return 12 * (self.octave + 1) + SEMITONES[self.letter] + self.alteration

    @property
    def degree(self) -> int:
        """Lines and spaces above middle C."""
        return 7 * (self.octave - 4) + "CDEFGAB".index(self.letter)


@dataclass(slots=True, eq=False)
class Symbol:
    """A chord, lowest head first, or a rest if it has no heads."""

    value: Value
    heads: list[Head]
    graces: list[Head] = field(default_factory=list)
    arpeggio: bool = False
    hidden: bool = False
    stem: Literal["up", "down"] | None = None
    beams: list[str] = field(default_factory=list)  # MusicXML's beam values, outermost first
    marks: list[Placed] = field(default_factory=list)
    lyrics: dict[int, Syllable] = field(default_factory=dict)  # by verse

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
    marks: list[Placed] = field(default_factory=list)  # in order of their ticks

    def symbols(self) -> Iterator[Symbol]:
        return (symbol for voice in self.voices.values() for symbol in voice)


class Ending(NamedTuple):
    """A bar's share of a bracket, for some of the `times` through a repeat, from 1."""

    times: tuple[int, ...]
    opens: bool
    closes: bool


@dataclass(slots=True)
class Bar:
    """A bar, with the metre, key and clefs in force."""

    start: int  # ticks from the start of the score to the bar line, when it is first played
    metre: Metre
    key: Key
    swing: bool
    count: int = 1  # the bars that it stands for, in a very long wait
    number: int = 1  # in its piece; a pickup is 0
    skipped: int = 0  # the ticks that a pickup bar lacks
    tempo: int | None = None  # a metronome mark, in felt beats a minute
    tempo_name: str = ""  # such as "Allegro"
    staves: list[Staff] = field(default_factory=list)  # of all parts, from the top
    played_again: dict[int, int] = field(default_factory=dict)  # by each later `start`, the time through, from 2
    opens_repeat: bool = False
    repeat_times: int = 0  # how often the passage is played, on the bar that leads back
    ending: Ending | None = None
    opens: Literal["line", "page"] | None = None

    @property
    def end(self) -> int:
        return self.start + self.count * self.metre.bar_ticks

    @property
    def opens_section(self) -> bool:
        return any(each.mark.kind == "section" and each.tick == self.skipped for each in self.staves[0].marks)

    @property
    def closes_repeat(self) -> bool:
        """Whether it is the last of a repeated passage and its endings."""
        return self.ending.closes and not self.repeat_times if self.ending else bool(self.repeat_times)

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


class Part(NamedTuple):
    """A voice or a keyboard. `staves` are indices into each bar's."""

    name: str
    staves: range


class Played(NamedTuple):
    """A bar of the performance, and the printed one that stands for it."""

    start: int
    printed: int  # an index into the piece's bars
    time_through: int


@dataclass
class Piece:
    """Its parts share their bar lines, so each bar holds the staves of all."""

    heading: Heading
    parts: list[Part]
    bars: list[Bar]
    printed_as: dict[int, int] = field(default_factory=dict)  # under repeats, the note that is drawn for another
    slips: list[int] = field(default_factory=list)  # the notes by which the times through a repeat differ

    @cached_property
    def played(self) -> list[Played]:
        """The map from played time to printed bars, in order of time."""
        starts = (({bar.start: 1} | bar.played_again, k) for k, bar in enumerate(self.bars))
        return sorted(Played(start, k, time) for times, k in starts for start, time in times.items())

    def played_at(self, tick: int) -> Played:
        return self.played[max(0, bisect_right(self.played, tick, key=lambda bar: bar.start) - 1)]


def feel_mark(bar: Bar, previous: Bar | None) -> str:
    """The word that announces a change to or from swing, if there is one."""
    if bar.swing == (previous is not None and previous.swing):
        return ""
    return "Swing" if bar.swing else "Straight"


def printable(text: str) -> str:
    """Users' text on one line, without the control characters that XML forbids."""
    kept = (char if _is_text(char) else "" if unicodedata.category(char) == "Cf" else " " for char in text)
    return " ".join("".join(kept).split())


def _is_text(char: str) -> bool:
    """Letters that are newer than this Python's tables count too."""
    never_assigned = ord(char) & 0xFFFE == 0xFFFE or "\ufdd0" <= char <= "\ufdef"
    return char.isprintable() or char in _SPELLING_AIDS or (unicodedata.category(char) == "Cn" and not never_assigned)
