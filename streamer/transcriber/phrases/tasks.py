"""The slow work that a pipeline hands to a `Finaliser`."""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from msgspec import Struct

from streamer.engines.guidance import Guidance
from streamer.engines.placing import Placing
from streamer.transcriber.phrases.performed import Performed
from streamer.transcriber.phrases.phrase import Past, Phrase, past_after

LIGHT_NOTES = 16


class Finish(NamedTuple):
    """A new phrase to write. Of an `instalment`, only the start is written.

    `earlier` are the phrases since `past`, which it may improve. A `placing` is the sung model's, or with `as_is`
    one to write without further thought.
    """

    guidance: Guidance
    past: Past | None
    earlier: Sequence[Phrase]
    performed: Performed
    instalment: bool = False
    placing: Placing | None = None
    as_is: bool = False
    quick: bool = False  # the judge tries fewer readings

    def lightened(self) -> "Finish":
        """For a daemon that is behind: quick, with little context, and with no earlier phrases read again."""
        past = past_after(self.past, self.earlier)
        return self._replace(past=past and past._replace(notes=past.notes[-LIGHT_NOTES:]), earlier=(), quick=True)


class Guide(Struct, frozen=True):
    """Read the note's phrase again under what the user says of it, or with `downbeats` its whole piece."""

    note: int
    bar_position: Fraction | None = None
    staff: int | None = None
    metre: str | None = None
    key: str | None = None
    scale: Fraction | None = None  # the factor on all note values
    downbeats: tuple[float, ...] = ()  # rising
    through: int | None = (
        None  # `staff` holds for the notes up to this one, and the rest for their phrases; taps join their pieces
    )
    held: frozenset[int] = frozenset()  # notes whose step from the onset before has been set by the user


class Choose(Struct, frozen=True):
    """Take one of the alternatives of the note's piece."""

    note: int
    alternative: int


class Split(Struct, frozen=True):
    """Start a piece at this note."""

    note: int


class Join(Struct, frozen=True):
    """Join the note's piece to the one before."""

    note: int


Rereading = Guide | Choose | Split | Join


class Amend(NamedTuple):
    """A command for the `phrases` that follow `past`: the note's own, or those of its piece that may change."""

    past: Past | None
    phrases: Sequence[Phrase]
    command: Rereading


Task = Finish | Amend
