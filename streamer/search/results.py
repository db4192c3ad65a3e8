"""What a search gives. The fields are those of the JSON."""

from msgspec import Struct


class Candidate(Struct, frozen=True):
    tune: str  # the file's stem
    score: float  # from 0 to 1
    title: str
    file: str  # its path within the library
    number: int | None  # in a file of several tunes
    start: float  # the seconds into the tune at which the query begins
