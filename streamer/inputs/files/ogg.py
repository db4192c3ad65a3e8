"""The links of a chained Ogg file: whole recordings, one after another, as a radio stream or `cat` makes them."""

import io
import mmap
from itertools import pairwise
from typing import Any, BinaryIO

_HEADER_BYTES, _BEGINS_STREAM = 27, 2


def ogg_links(file: BinaryIO) -> list[BinaryIO]:
    """Each link as a file of its own. A link opens with the first pages of all its tracks."""
    starts, at, opening = [0], 0, True
    with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        size = len(content)
        while 0 <= (at := content.find(b"OggS\0", at)) <= size - _HEADER_BYTES:
            begins = bool(content[at + 5] & _BEGINS_STREAM)
            if begins and not opening:
                starts.append(at)
            opening, body = begins, at + _HEADER_BYTES + content[at + _HEADER_BYTES - 1]
            end = body + sum(content[at + _HEADER_BYTES : body])
            at = end if content[end : end + 4] == b"OggS" else at + 1  # a link may break off inside a page
    return [io.BufferedReader(_Stretch(file, start, stop)) for start, stop in pairwise([*starts, size])]


class _Stretch(io.RawIOBase):
    """The bytes of a file from `start` to `stop`."""

    def __init__(self, file: BinaryIO, start: int, stop: int) -> None:
        self._file, self._start, self._size, self._at = file, start, stop - start, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._at = max(0, offset + (0, self._at, self._size)[whence])
        return self._at

    def readinto(self, buffer: Any) -> int:
        self._file.seek(self._start + self._at)
        content = self._file.read(max(0, min(len(buffer), self._size - self._at)))
        buffer[: len(content)] = content
        self._at += len(content)
        return len(content)
