"""Appending to one take's journal. What the disk will not take waits in memory, in order."""

import io
import logging
import os
import time
from pathlib import Path

from streamer.errors import InputError
from streamer.journal.records import FORMAT, VERSION, Header, Record, as_line
from streamer.journal.store import Store

RETRY_SECONDS = 1.0
MOST_UNSAVED_BYTES = 32 * 2**20  # over an hour of playing
log = logging.getLogger(__name__)


class Writer:
    """A new take has no id and no file until it has a note."""

    def __init__(self, store: Store, stream: str, take: str | None = None) -> None:
        """Raises InputError if the take is missing, or open elsewhere."""
        self._store, self._stream = store, stream
        self.take = take
        self.note_count = 0
        self.problem: str | None = None
        self._file: io.FileIO | None = None
        self._unsaved, self._size, self._retry_at = bytearray(), 0, 0.0
        self._is_current = take is not None  # whether the stream would come back to this take
        self._torn = False  # whether the file ends in the middle of a line
        if take:
            self._file = store.hold(take)
            self._size = self._file.seek(0, os.SEEK_END)
            self._file.seek(max(0, self._size - 1))
            self._torn = self._file.read(1) != b"\n"

    @property
    def path(self) -> Path:
        assert self.take
        return self._store.journal(self.take)

    @property
    def end(self) -> int:
        """The offset of the next record."""
        return self._size + self._torn

    @property
    def saved(self) -> bool:
        return not self._unsaved

    def check_room(self) -> None:
        """Raises InputError while too much is waiting for the disk."""
        if len(self._unsaved) > MOST_UNSAVED_BYTES:
            self.flush()
            if self._unsaved:
                raise InputError(f"{self.problem}, and memory holds no more of it; make room, or export and delete it")

    def append(self, record: Record) -> int:
        """Returns the offset at which the record will stand after `flush`."""
        if not self.take:
            started = time.time()
            self.take = self._store.new_id(started)
            self._add(as_line(Header(FORMAT, VERSION, self._stream, round(started, 3))))
        if self._torn:
            self._torn = False
            self._add(b"\n")
        self.note_count = record.notes
        return self._add(as_line(record))

    def _add(self, line: bytes) -> int:
        self._unsaved += line
        self._size += len(line)
        return self._size - len(line)

    def flush(self, insist: bool = False) -> None:
        """Hand the records to the system, after which they outlive this process. A failure sets `problem`."""
        if not self._unsaved or (self.problem and not insist and time.perf_counter() < self._retry_at):
            return
        assert self.take
        try:
            self._store.check_room()
            self._file = self._file or self._store.create(self.take)
            if not self._is_current:
                self._store.set_current(self._stream, self.take)
                self._is_current = True
            while self._unsaved:
                count = self._file.write(self._unsaved)
                del self._unsaved[:count]
                self._store.wrote(str(self._file.name), count)
            self.problem = None
        except OSError as error:
            self.problem = f"the take is not being saved: {error.strerror or error}"
            self._retry_at = time.perf_counter() + RETRY_SECONDS

    def close(self) -> None:
        self.flush(insist=True)
        if self._unsaved:
            log.error("Stream %s: the unsaved end of take %s is lost; %s.", self._stream, self.take, self.problem)
        self.abandon()

    def abandon(self) -> None:
        self._unsaved.clear()
        if self._file:
            self._file.close()
