"""What a search gives. The fields are those of the JSON."""

import os

from msgspec import Struct

TOP = 10
TuneId = str | int


class Candidate(Struct, frozen=True):
    tune: TuneId  # the file's stem, or the id that it was added under
    score: float  # from 0 to 1
    title: str
    file: str | None  # its path within the library
    number: int | None  # in a file of several tunes
    start: float  # the seconds into the tune at which the query begins


class Answer(Struct, frozen=True):
    """The tunes that are most like a query, best first, and whether the first is likely to be the one meant."""

    found: bool
    matches: list[Candidate]


class Report(Answer, frozen=True):
    """An answer as the command and `POST /search` give it."""

    query: str


def as_text(name: str) -> str:
    """A file's name may be in any encoding."""
    return os.fsencode(name).decode(errors="replace")
