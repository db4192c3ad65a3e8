"""The state folder: its takes, each stream's current one, and the limit on their size.

Daemons and commands may share the folder. Whoever writes to a take, or deletes it, holds a lock on its journal.
"""

import contextlib
import errno
import functools
import hashlib
import io
import logging
import os
import re
import secrets
import shutil
import sys
import time
from dataclasses import dataclass
from pathlib import Path

from msgspec import Struct

from streamer.errors import InputError
from streamer.journal.records import count_notes, read_header, read_titles
from streamer.options import DISK_LIMIT_MB

TAKE_ID = re.compile(r"[0-9]{8}-[0-9]{6}-[0-9a-f]{6}")
PRUNED_SHARE = 0.9  # of the limit; the rest is room to write in until the next pruning
LOCK_TRIES, LOCK_PAUSE_SECONDS = 5, 0.02
WINDOWS_LOCKED_BYTE = 2**40  # its locks keep readers out too, so they go where no journal reaches
log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Storage:
    """Without a `folder`, takes last only as long as the daemon."""

    folder: Path | None = None
    limit_bytes: int = DISK_LIMIT_MB * 2**20
    keep_audio: bool = False


class TakeInfo(Struct, frozen=True, kw_only=True):
    """Times are Unix seconds. A take that cannot be read has a `problem`."""

    id: str
    stream: str
    started: float
    updated: float
    note_count: int
    bytes: int
    audio_files: int
    in_use: bool
    problem: str | None
    titles: list[str]


class NoSuchTakeError(InputError):
    pass


def default_state_dir() -> Path:
    home = Path(os.environ.get("XDG_STATE_HOME", ""))
    return (home if home.is_absolute() else Path.home() / ".local" / "state") / "streamer"


class Store:
    def __init__(self, folder: Path, limit_bytes: int = Storage.limit_bytes) -> None:
        self.folder, self.limit_bytes = folder.expanduser().absolute(), limit_bytes
        self.used_bytes = 0  # as of the last pruning, and what this process has written since
        self._unsynced: set[str] = set()
        self._unsynced_folders: set[Path] = set()

    def prepare(self) -> None:
        """Raises InputError if the folder can never be written to. A full disk may have room later."""
        try:
            self._make_folders()
            if not os.access(self.folder / "takes", os.W_OK):
                raise OSError(errno.EACCES, os.strerror(errno.EACCES))
        except OSError as error:
            if error.errno not in (errno.ENOSPC, errno.EDQUOT):
                raise InputError(f"{self.folder}: {error.strerror}; name another folder with --state-dir") from None

    def _make_folders(self) -> None:
        self.folder.mkdir(0o700, parents=True, exist_ok=True)
        for name in ("takes", "streams"):
            (self.folder / name).mkdir(0o700, exist_ok=True)

    # Takes.

    def new_id(self, started: float) -> str:
        return f"{time.strftime('%Y%m%d-%H%M%S', time.gmtime(started))}-{secrets.token_hex(3)}"

    def journal(self, take: str) -> Path:
        return self.folder / "takes" / take / "journal"

    def find(self, take: str) -> Path:
        """The journal of a take that a user has named."""
        if not TAKE_ID.fullmatch(take) or not self.journal(take).is_file():
            raise NoSuchTakeError(f"there is no take {take[:40]!r}")
        return self.journal(take)

    def create(self, take: str) -> io.FileIO:
        self._make_folders()
        self.journal(take).parent.mkdir(exist_ok=True)
        file = io.FileIO(self.journal(take), "a")
        _lock(file, wait=True)
        self._unsynced_folders |= set(self.journal(take).parents[:3])
        return file

    def hold(self, take: str) -> io.FileIO:
        """The take's journal, locked and open for appending."""
        file = io.FileIO(self.find(take), "a+")
        for _ in range(LOCK_TRIES):  # a listing holds the lock for a moment
            if _lock(file):
                return file
            time.sleep(LOCK_PAUSE_SECONDS)
        file.close()
        raise InputError(f"take {take} is open on a stream of a running daemon")

    def in_use(self, take: str) -> bool:
        with io.FileIO(self.journal(take)) as file:
            return not _lock(file)

    def takes(self) -> list[TakeInfo]:
        """The newest first."""
        found = []
        for journal in self.folder.glob("takes/*/journal"):
            with contextlib.suppress(OSError):  # deleted meanwhile
                if TAKE_ID.fullmatch(journal.parent.name):
                    found.append(self.describe(journal.parent.name))
        return sorted(found, key=lambda take: take.started, reverse=True)

    def describe(self, take: str) -> TakeInfo:
        journal = self.journal(take)
        updated, files = journal.stat().st_mtime, list(journal.parent.iterdir())
        titles = []
        try:
            header = read_header(journal)
            titles = _titles(journal, journal.stat().st_size, updated)
            stream, started, note_count, problem = header.stream, header.started, count_notes(journal), None
        except InputError as error:
            stream, started, note_count, problem = "", updated, 0, str(error)
        return TakeInfo(
            id=take,
            stream=stream,
            started=started,
            updated=round(updated, 3),
            note_count=note_count,
            bytes=sum(file.stat().st_size for file in files),
            audio_files=sum(file.suffix == ".wav" for file in files),
            in_use=self.in_use(take),
            problem=problem,
            titles=titles,
        )

    def delete(self, take: str) -> None:
        with self.hold(take) as file:
            info = self.describe(take)
            if self.current(info.stream) == take:
                self.set_current(info.stream, None)
            if sys.platform == "win32":  # which deletes no open file
                file.close()
            shutil.rmtree(self.journal(take).parent)
        self.used_bytes = max(0, self.used_bytes - info.bytes)

    # Streams.

    def current(self, stream: str) -> str | None:
        """The take that this stream carries on with."""
        try:
            take = self.pointer(stream).read_text("ascii", "replace").strip()
            return self.find(take).parent.name
        except (OSError, NoSuchTakeError):
            return None

    def set_current(self, stream: str, take: str | None) -> None:
        pointer = self.pointer(stream)
        if take is None:
            pointer.unlink(missing_ok=True)
        else:
            draft = pointer.with_suffix(f".{os.getpid()}")
            draft.write_text(take, "ascii")
            draft.replace(pointer)
            self.wrote(str(pointer), 0)
        self._unsynced_folders.add(pointer.parent)

    def pointer(self, stream: str) -> Path:
        return self.folder / "streams" / hashlib.sha256(stream.encode()).hexdigest()[:32]

    # Space.

    def check_room(self) -> None:
        if self.used_bytes >= self.limit_bytes:
            raise OSError(errno.EDQUOT, f"the takes in use fill the disk limit of {self.limit_bytes / 2**20:g} MiB")

    def wrote(self, path: str, count: int) -> None:
        self.used_bytes += count
        self._unsynced.add(path)

    def sync(self) -> None:
        """Make what has been written outlast a power cut. Slow."""
        for path in self._unsynced.copy():  # other threads write and sync meanwhile
            self._unsynced.discard(path)
            with contextlib.suppress(OSError), io.FileIO(path, "r+") as file:
                os.fsync(file.fileno())
        for folder in self._unsynced_folders.copy():  # or a new file's name could be lost
            self._unsynced_folders.discard(folder)
            with contextlib.suppress(OSError):  # Windows opens no folder, and has no need to
                descriptor = os.open(folder, os.O_RDONLY)
                try:
                    os.fsync(descriptor)
                finally:
                    os.close(descriptor)

    def prune(self) -> None:
        """Delete the oldest audio, and then the oldest takes that are not in use, until there is room. Slow."""
        stats = {}
        for file in self.folder.glob("takes/*/*"):
            with contextlib.suppress(OSError):
                stats[file] = file.stat()
        self.used_bytes = sum(stat.st_size for stat in stats.values())
        for file in sorted(stats, key=lambda file: (file.name == "journal", stats[file].st_mtime)):
            if self.used_bytes <= PRUNED_SHARE * self.limit_bytes:
                break
            with contextlib.suppress(OSError, InputError):
                if file.suffix == ".wav":
                    file.unlink()
                    self.used_bytes -= stats[file].st_size
                    log.warning("Deleted %s of take %s, to stay within the disk limit.", file.name, file.parent.name)
                elif file.name == "journal" and not self.in_use(file.parent.name):
                    self.delete(file.parent.name)
                    log.warning("Deleted take %s, the oldest, to stay within the disk limit.", file.parent.name)


@functools.lru_cache(maxsize=4096)
def _titles(journal: Path, *_version: float) -> list[str]:
    """A take without one is searched from end to end, so that is done once for each state of its file."""
    return read_titles(journal)


def _lock(file: io.FileIO, wait: bool = False) -> bool:
    """The lock lasts until the file is closed or its process dies."""
    if sys.platform == "win32":
        import msvcrt

        at = file.tell()
        try:
            file.seek(WINDOWS_LOCKED_BYTE)
            msvcrt.locking(file.fileno(), msvcrt.LK_LOCK if wait else msvcrt.LK_NBLCK, 1)
        except PermissionError:
            return False
        finally:
            file.seek(at)
    else:
        import fcntl

        try:
            fcntl.flock(file, fcntl.LOCK_EX if wait else fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            return False
    return True
