"""The answer to /streams."""

import asyncio
import contextlib

from msgspec import Struct

from streamer.journal.records import count_notes
from streamer.journal.store import Store
from streamer.journal.streams import current_takes
from streamer.server.streams.hub import Hub


class StreamInfo(Struct, frozen=True):
    name: str
    note_count: int
    client_count: int


async def list_streams(hub: Hub, saved: bool) -> list[StreamInfo]:
    """Those in memory, and if `saved` also the others that have a take."""
    found = await asyncio.to_thread(_saved_streams, hub.store) if saved else {}
    for name, stream in hub.streams.items():
        count = stream.note_count if stream.loaded.is_set() or name not in found else found[name].note_count
        found[name] = StreamInfo(name, count, len(stream.clients))
    return [found[name] for name in sorted(found)]


def _saved_streams(store: Store) -> dict[str, StreamInfo]:
    found = {}
    for name, take in current_takes(store).items():
        with contextlib.suppress(OSError, ValueError):  # deleted meanwhile, or empty
            found[name] = StreamInfo(name, count_notes(store.journal(take)), 0)
    return found
