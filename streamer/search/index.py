"""The cache of what each file of a library holds. Losing it costs only time."""

import contextlib
import hashlib
import os
import tempfile
from pathlib import Path

import msgspec

from streamer.search.tunes import Contents

FORMAT = 2  # raise it when the readers or the choice of melody change, too

Stamp = tuple[int, int, int]  # size, and the nanoseconds of the latest change to contents and to status


class IndexEntry(msgspec.Struct, frozen=True):
    stamp: Stamp
    contents: Contents


Entries = dict[bytes, IndexEntry]  # by path within the library, which need not be valid text


class _Index(msgspec.Struct):
    format: int
    entries: Entries


def index_path(folder: Path) -> Path:
    name = hashlib.sha256(os.fsencode(folder.resolve())).hexdigest()[:16]
    return _cache_folder() / f"library-{name}.index"


def load_index(path: Path) -> Entries:
    """Nothing, if the file is missing, damaged or of another format."""
    try:
        index = msgspec.msgpack.decode(path.read_bytes(), type=_Index)
    except (OSError, ValueError):
        return {}
    if index.format == 1:  # its ABC files were read less well, and a stamp that no file has gets them read again
        stale = {name: each for name, each in index.entries.items() if name.lower().endswith(b".abc")}
        return index.entries | {name: IndexEntry((-1, 0, 0), each.contents) for name, each in stale.items()}
    return index.entries if index.format == FORMAT else {}


def save_index(path: Path, entries: Entries) -> None:
    """Replace the file in one step, since another process may be reading it."""
    path.parent.mkdir(parents=True, exist_ok=True)
    descriptor, draft = tempfile.mkstemp(dir=path.parent, prefix=path.name)
    try:
        with os.fdopen(descriptor, "wb") as file:
            file.write(msgspec.msgpack.encode(_Index(FORMAT, entries)))
        Path(draft).replace(path)
    finally:
        with contextlib.suppress(FileNotFoundError):
            Path(draft).unlink()


def _cache_folder() -> Path:
    if given := os.environ.get("CACHE_DIRECTORY"):  # by systemd
        return Path(given.split(os.pathsep)[0])
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "streamer")  # noqa: PTH111
