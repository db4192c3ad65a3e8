"""A folder of melodies, kept in step with its files."""

import os
import stat
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor
from functools import partial
from pathlib import Path

from streamer.errors import InputError
from streamer.processes.workers import process_pool, stop_pool
from streamer.search.index import Entries, IndexEntry, Stamp, index_path, load_index, save_index
from streamer.search.tunes import SUFFIXES, Contents, Tune, read_tunes

PATIENCE_SECONDS = 120  # for one file
NICENESS = 10


class Folder:
    """`warn` is given a line for each file that is skipped: once, and again if the file changes."""

    def __init__(self, folder: Path, warn: Callable[[str], None], apart: bool = True) -> None:
        """Files are read in a worker process if `apart`."""
        try:
            os.scandir(folder).close()
        except OSError as error:
            raise InputError(f"{folder}: the library must be a folder of melodies: {error.strerror}") from None
        self.folder = folder
        self._warn, self._read = warn, _read_apart if apart else partial(map, read_tunes)
        self._entries: Entries | None = None
        self._closed_folders: set[str] = set()

    def tunes(self) -> list[tuple[Path, Tune]]:
        """Each tune, with its file's path within the folder."""
        entries = sorted((self._entries or {}).items())
        return [(Path(os.fsdecode(name)), tune) for name, entry in entries for tune in entry.contents.tunes]

    def refresh(self, carry_on: Callable[[int, int], bool] = lambda done, total: True) -> bool:
        """Read what is new or changed, while `carry_on` agrees. Return whether anything differs from the last time."""
        cache = index_path(self.folder)
        known = load_index(cache) if self._entries is None else self._entries
        stamps = dict(self._scan())
        entries = {name: known[name] for name in stamps if name in known and known[name].stamp == stamps[name]}
        unread = [name for name in stamps if name not in entries]
        differs = bool(unread) or len(entries) != len(known)
        try:
            for done, (name, contents) in enumerate(zip(unread, self._read(map(self._path, unread)), strict=True), 1):
                entries[name] = IndexEntry(stamps[name], contents)
                if not carry_on(done, len(unread)):
                    break
        finally:  # an interrupted run is not wasted
            if differs:
                self._save(cache, entries)
        for name in sorted(entries if self._entries is None else entries.keys() & unread):
            for problem in entries[name].contents.problems:
                self._warn(f"{self._path(name)}: skipped: {problem}")
        differs, self._entries = differs or self._entries is None, entries
        return differs

    def _path(self, name: bytes) -> Path:
        return self.folder / os.fsdecode(name)

    def _scan(self) -> Iterator[tuple[bytes, Stamp]]:
        """Hidden files and folders are passed over, and links to folders are not followed."""
        for root, folders, files in os.walk(self.folder, onerror=self._name_closed_folder):
            folders[:] = [name for name in folders if not name.startswith(".")]
            within = Path(root).relative_to(self.folder)
            for name in files:
                if name.startswith(".") or (path := Path(root, name)).suffix.lower() not in SUFFIXES:
                    continue
                try:
                    status = path.stat()
                except OSError:  # such as a broken link, which reading will report
                    yield os.fsencode(within / name), (0, 0, 0)
                    continue
                if stat.S_ISREG(status.st_mode):
                    yield os.fsencode(within / name), (status.st_size, status.st_mtime_ns, status.st_ctime_ns)

    def _name_closed_folder(self, error: OSError) -> None:
        if error.filename not in self._closed_folders:
            self._closed_folders.add(error.filename)
            self._warn(f"{error.filename}: skipped: {error.strerror}")

    def _save(self, cache: Path, entries: Entries) -> None:
        try:
            save_index(cache, {name: entry for name, entry in entries.items() if not entry.contents.retry})
        except OSError as error:
            self._warn(f"{cache}: the index cannot be cached, so the next start will be slower: {error.strerror}")


def _read_apart(paths: Iterator[Path]) -> Iterator[Contents]:
    """Read in another process, so that a file can neither crash this one nor hold up its notes."""
    pool = None
    try:
        for path in paths:
            pool = pool or process_pool(1, niceness=NICENESS)
            try:
                yield pool.submit(read_tunes, path).result(PATIENCE_SECONDS)
            except (BrokenExecutor, TimeoutError):
                stop_pool(pool)
                pool = None
                yield Contents(problems=["its reader crashed or hung"], retry=True)
            except Exception as error:
                yield Contents(problems=[f"internal error: {error!r}"], retry=True)
    finally:
        if pool:
            stop_pool(pool)
