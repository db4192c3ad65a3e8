"""What a stream keeps apart from its takes: its name, its setting, and how far each numbered sender has come."""

import contextlib
import logging
import os
from pathlib import Path

from msgspec import Struct, field
from msgspec.structs import replace

from streamer.errors import InputError
from streamer.events import Set
from streamer.journal.records import Stamp, read_header
from streamer.journal.store import Store, TakeInfo
from streamer.wire import Decoder, encode

FORMAT, VERSION = "streamer-stream", 1
MOST_EMPTY_STREAMS = 1000
log = logging.getLogger(__name__)


class Progress(Struct, frozen=True, omit_defaults=True):
    """A sender's messages have had their effect up to `seq`. A shift takes its clock to the take's."""

    seq: int = 0
    shift: float | None = None
    sound_shift: float | None = None
    sound_from: int | None = None  # the first block of sound that the journal does not account for yet

    @property
    def acked(self) -> int:
        return self.seq if self.sound_from is None else min(self.seq, self.sound_from - 1)


class SavedStream(Stamp, frozen=True):
    name: str
    set: Set = Set()
    senders: dict[str, Progress] = field(default_factory=dict)


def read_stream(store: Store, name: str) -> SavedStream:
    """A stream whose file is missing or damaged has nothing set."""
    return _read(_path(store, name)) or SavedStream(FORMAT, VERSION, name)


def write_stream(store: Store, name: str, set_to: Set, senders: dict[str, Progress]) -> None:
    """Raises OSError."""
    path = _path(store, name)
    draft = path.with_suffix(f".{os.getpid()}")
    draft.write_bytes(encode(SavedStream(FORMAT, VERSION, name, set_to, senders)))
    draft.replace(path)
    store.wrote(str(path), 0)


def current_takes(store: Store) -> dict[str, str]:
    """The take that each stream carries on with, by the stream's name. Slow."""
    found = {}
    for pointer in store.folder.glob("streams/" + "?" * len(store.pointer("").name)):
        with contextlib.suppress(OSError, InputError):
            journal, saved = (
                store.find(pointer.read_text("ascii", "replace").strip()),
                _read(pointer.with_suffix(".json")),
            )
            name = saved.name if saved else read_header(journal).stream
            if store.pointer(name) == pointer:
                found[name] = journal.parent.name
    return found


def list_takes(store: Store) -> list[TakeInfo]:
    """The newest first. One that has moved is listed under the stream that has it now. Slow."""
    holders = {take: name for name, take in current_takes(store).items()}
    return [replace(take, stream=holders.get(take.id, take.stream)) for take in store.takes()]


def hand_over(store: Store, take: str, name: str) -> None:
    """Make this stream the only one that carries on with the take. Raises OSError."""
    for other, held in current_takes(store).items():
        if held == take and other != name:
            store.set_current(other, None)
    store.set_current(name, take)
    if not _path(store, name).exists():  # the take's journal may name another stream
        write_stream(store, name, Set(), {})


def prune_streams(store: Store) -> None:
    """Streams without a take count towards no disk limit, so only the latest are kept. Slow."""
    empty = []
    for path in store.folder.glob("streams/*.json"):
        with contextlib.suppress(OSError):
            if not path.with_suffix("").exists():
                empty.append((path.stat().st_mtime, path))
    for _, path in sorted(empty)[:-MOST_EMPTY_STREAMS]:
        path.unlink(missing_ok=True)


def _path(store: Store, name: str) -> Path:
    return store.pointer(name).with_suffix(".json")


def _read(path: Path) -> SavedStream | None:
    try:
        saved = Decoder[SavedStream](SavedStream).decode(path.read_bytes())
    except OSError:
        return None
    except InputError as error:
        log.warning("%s is damaged, and is passed over: %s", path, error)
        return None
    return saved if saved.format == FORMAT and saved.version <= VERSION else None
