"""The journal's format: one line for each record, a CRC-32 in hexadecimal, a space, and JSON."""

import mmap
import re
import zlib
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path
from typing import Literal

from msgspec import UNSET, Raw, Struct, UnsetType

from streamer.edits import Edit, Run
from streamer.errors import InputError
from streamer.events import Describe, Input, Release
from streamer.wire import Decoder, encode

FORMAT, VERSION = "streamer-journal", 3
LONGEST_HEADER = 4096
_RECORD_START = re.compile(rb'[0-9a-f]{8} \{"type":"')


class Stamp(Struct, frozen=True):
    format: str
    version: int


class Header(Stamp, frozen=True):
    """The first line. `started` is Unix time."""

    stream: str
    started: float


class Counted(Struct, frozen=True, omit_defaults=True):
    """Every record says how many notes the take had after it."""

    notes: int


class Receipt(Struct, frozen=True, array_like=True):
    """A sender's numbered message, and the seconds that take its clock to the take's."""

    sender: str
    seq: int
    shift: float | None


class Played(Counted, frozen=True, tag="input"):
    """An event that the transcriber took. One that began a note has the `step` and the place that were announced."""

    event: Input
    step: Fraction | None = None
    bar_position: Fraction | UnsetType = UNSET
    metre: str | UnsetType = UNSET
    receipt: Receipt | None = None


class Written(Counted, frozen=True, tag="phrases"):
    """Phrases from `number` on, whose notes lie between the `bounds`. `edits` are a file's own words."""

    cause: Literal["finished", "revised", "corrected", "undone", "redone"]
    number: int
    bounds: list[int]
    phrases: list[Raw]
    edits: list[Edit] = []
    # Before version 3 a correction had this form too, with one of the last three causes.
    shift: int = 0  # ticks by which later phrases move
    corrected: int = 1  # how many of the phrases a correction was about
    piece_shift: int = 0  # added to the pieces' numbers in later phrases


class Correction(Counted, frozen=True, tag="correction"):
    """A `Revision` of the phrases from `first` to `last`, after whose notes the ids go on at `end`."""

    cause: Literal["corrected", "undone", "redone"]
    first: int
    last: int
    end: int
    edits: list[Edit] = []
    runs: list[Run] = []
    shift: int = 0
    piece_shift: int = 0
    shifted_from: int | None = None  # if that is not the phrase after `last`
    titles: list[str] | None = None  # all of the take's, where they change
    receipt: Receipt | None = None
    numbers: list[int] = []  # of the `phrases`
    phrases: list[Raw] = []


class Released(Counted, frozen=True, tag="released"):
    """A key of a finished phrase has come up."""

    release: Release


class Recovered(Counted, frozen=True, tag="recovered"):
    """The notes that a crash left open are now in phrases."""


Record = Played | Written | Correction | Released | Recovered
_decode = Decoder[Record](Record).decode


def as_line(record: Header | Record) -> bytes:
    text = encode(record)
    return b"%08x %b\n" % (zlib.crc32(text), text)


def read_line(line: bytes) -> Record | None:
    """None if the line is torn or damaged."""
    try:
        return _decode(_checked(line))
    except InputError:
        return None


def _checked(line: bytes) -> bytes:
    text = line[9:].rstrip(b"\r\n")
    if line[:9] != b"%08x " % zlib.crc32(text):
        raise InputError("its checksum is wrong")
    return text


def read_header(path: Path) -> Header:
    with path.open("rb") as file:
        line, second = file.readline(LONGEST_HEADER), file.read(LONGEST_HEADER)
    if not line:
        raise InputError("nothing of it has reached the disk")
    try:
        stamp = Decoder[Stamp](Stamp).decode(_checked(line))
        if stamp.format == FORMAT and stamp.version <= VERSION:
            return Decoder[Header](Header).decode(_checked(line))
    except InputError as error:
        if any(map(read_line, second.splitlines())):  # so the header alone is lost
            name = re.search(rb'"stream":"([A-Za-z0-9_][A-Za-z0-9_.-]{0,63})"', line)
            return Header(FORMAT, VERSION, name[1].decode() if name else "recovered", path.stat().st_mtime)
        raise InputError(f"not a journal, or its first line is damaged ({error})") from None
    raise InputError(f"the journal is {stamp.format!r} version {stamp.version}, and this release reads up to {VERSION}")


def read_records(path: Path) -> Iterator[tuple[Record | None, int]]:
    """Each line after the header, and its offset in the file. A line whose end is damaged spares the next."""
    with path.open("rb") as file:
        offset = 0
        for line in file:
            record = read_line(line)
            if offset:
                yield record, offset
            if not record and (joined := _RECORD_START.search(line, 1)):
                yield read_line(line[joined.start() :]), offset + joined.start()
            offset += len(line)


def count_notes(path: Path) -> int:
    """From the last sound record, without reading the rest."""
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        end = len(content)
        while end > 0:
            start = content.rfind(b"\n", 0, end - 1) + 1
            if record := read_line(content[start:end]):
                return record.notes
            end = start
    return 0


def read_titles(path: Path) -> list[str]:
    """Without decoding more than a few records. Before version 3 they are as last typed, even if that was undone."""
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        for record in _records_with(content, b'"titles":['):
            if isinstance(record, Correction) and record.titles is not None:
                return record.titles
        titles: dict[int, str] = {}
        for record in _records_with(content, b'"event":{"type":"describe"'):
            if isinstance(record, Played) and isinstance(record.event, Describe) and record.event.title is not None:
                titles.setdefault(record.event.piece, "".join(filter(str.isprintable, record.event.title)).strip())
    return [title for _, title in sorted(titles.items()) if title]


def _records_with(content: mmap.mmap, text: bytes) -> Iterator[Record | None]:
    """The latest first. Users' words cannot match, as their quotation marks are escaped."""
    start = len(content)
    while (found := content.rfind(text, 0, start)) >= 0:
        start, end = content.rfind(b"\n", 0, found) + 1, content.find(b"\n", found)
        yield read_line(content[start : end if end >= 0 else len(content)])
