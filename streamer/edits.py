"""What a correction leaves behind. A journal stores these types as they are, so their fields are part of its format."""

from fractions import Fraction

from msgspec import Struct

from streamer.score import Mark, Omission

_ZERO = Fraction(0)


class Hold(Struct, frozen=True, array_like=True):
    """The user has put a chord so many `quarters` after the note `anchor`."""

    anchor: int
    quarters: Fraction


class Closed(Struct, frozen=True, array_like=True):
    """The `quarters` that were taken out with a deleted chord, whose first note is `chord`."""

    chord: int
    quarters: Fraction


class Edits(Struct, frozen=True, omit_defaults=True):
    """All that the user has said of one note. An added note has nothing else."""

    pitch: int | None = None
    semitones: int = 0  # on top of `pitch`, or of the pitch that was played
    spelling: str | None = None
    duration: Fraction | None = None
    deleted: Omission | None = None
    kept: bool = False  # although the reading leaves it out
    hides_added: bool = False  # it was deleted in a range, with the notes added to it
    closed: Closed | None = None
    chord: str | None = None
    marks: tuple[Mark, ...] = ()
    title: str | None = None
    composer: str | None = None
    # Of an added note.
    after: Fraction | None = None
    staff: int | None = None
    # What every new reading must keep to.
    hold: Hold | None = None
    swing: bool | None = None
    shortest: Fraction | None = None
    tuplets: bool | None = None


NO_EDITS = Edits()


class _Edit(Struct, frozen=True, omit_defaults=True):
    note: int
    through: int | None = None


class Assign(_Edit, frozen=True, tag="assign"):
    """Take the `values` that are given, and forget those named in `clear`."""

    values: Edits = NO_EDITS
    clear: tuple[str, ...] = ()


class Transpose(_Edit, frozen=True, tag="transpose"):
    """A range takes its added notes along."""

    semitones: int = 0


class Rescale(_Edit, frozen=True, tag="rescale"):
    """The reading's values have been multiplied, and so are the user's."""

    factor: Fraction = Fraction(1)


class PutMark(_Edit, frozen=True, kw_only=True, tag="mark"):
    mark: Mark


class Remove(_Edit, frozen=True, tag="remove"):
    """Take an added note away. Those added after it take the ids before theirs."""


Edit = Assign | Transpose | Rescale | PutMark | Remove


class Run(Struct, frozen=True, omit_defaults=True):
    """The notes `first` to `last` come `later` in the score, `slide` on round their bars, and last `longer`."""

    first: int
    last: int
    later: Fraction = _ZERO
    slide: Fraction = _ZERO
    longer: Fraction = _ZERO
    metre: str | None = None
    swing: bool | None = None

    def within(self, ids: range) -> bool:
        return self.first < ids.stop and self.last >= ids.start
