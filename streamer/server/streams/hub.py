"""The daemon's streams, by name."""

import asyncio
import contextlib
import logging
import math
import tempfile
import time
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import Any

from msgspec import Struct

from streamer.errors import InputError, naming
from streamer.inputs.devices.port_state import Inputs
from streamer.journal.store import PRUNED_SHARE, Storage, Store
from streamer.journal.streams import prune_streams
from streamer.server import metrics
from streamer.server.limits import LimitError, Limits
from streamer.server.streams.names import DEFAULT_STREAM, check_name
from streamer.server.streams.shared import Shared
from streamer.server.streams.stream import Stream
from streamer.transcriber.setup import Setup
from streamer.wire import encode

ROUND_SECONDS, SYNC_SECONDS, PRUNE_SECONDS = 0.5, 5.0, 60.0
PLAYING_SECONDS = 5.0  # since its last note, for a stream to count as being played
CROWD = 32  # clients
FINISH_SECONDS, STRAGGLER_SECONDS = 10.0, 2.0
log = logging.getLogger(__name__)

Observer = Callable[[Stream, Any, bytes], None]


class Hub(Shared):
    def __init__(self, setup: Setup, storage: Storage | None = None, limits: Limits | None = None) -> None:
        """Raises InputError if the state folder cannot be used."""
        storage, self.limits = storage or Storage(), limits or Limits()
        self.limits.reserve_files()
        self._cleanup = contextlib.ExitStack()
        folder = storage.folder or Path(self._cleanup.enter_context(tempfile.TemporaryDirectory()))
        store = Store(folder, storage.limit_bytes)
        store.prepare()
        super().__init__(setup, store, storage.keep_audio)
        self.streams: dict[str, Stream] = {}
        self.observers: list[Observer] = []  # told of all that listeners are; they must not block
        self.on_forget: list[Callable[[Stream], None]] = []
        self.upload_count, self.closing, self._lasting = 0, False, bool(storage.folder)
        self._report_metrics()
        self.default = self.stream(DEFAULT_STREAM)

    def _report_metrics(self) -> None:
        streams = self.streams.values()
        metrics.STREAMS.set_function(lambda: len(streams))
        metrics.CLIENTS.set_function(lambda: self.client_count)
        metrics.BACKLOG.set_function(lambda: max(stream.work.backlog for stream in streams))
        metrics.UNSAVED.set_function(lambda: sum(bool(stream.decoding.journal_problem) for stream in streams))
        metrics.PORTS.set_function(lambda: sum(port.listening for port in self.inputs.ports))
        metrics.DISK_BYTES.set_function(lambda: self.store.used_bytes)
        metrics.DISK_LIMIT_BYTES.set(self.store.limit_bytes)

    # Streams.

    @property
    def client_count(self) -> int:
        return sum(len(stream.clients) for stream in self.streams.values())

    def check_room(self, name: str) -> None:
        """Raise InputError if this stream cannot have one more client."""
        check_name(name)
        if self.closing:
            raise LimitError("clients", "the daemon is stopping")
        if self.client_count >= self.limits.clients:
            raise LimitError("clients", f"the daemon has reached its limit of {self.limits.clients} clients")
        if name not in self.streams and len(self.streams) >= self.limits.streams and not self._idle_streams():
            raise self._too_many_streams()

    def _too_many_streams(self) -> LimitError:
        return LimitError("streams", f"the daemon has reached its limit of {self.limits.streams} streams")

    def stream(self, name: str) -> Stream:
        """The stream of this name, made or brought back if need be. Raises InputError if it cannot be."""
        if name not in self.streams:
            check_name(name)
            if self.closing:
                raise InputError("the daemon is stopping")
            if len(self.streams) >= self.limits.streams:
                if not (idle := self._idle_streams()):
                    raise self._too_many_streams()
                self._forget(min(idle, key=lambda stream: stream.used_at))
            self.streams[name] = Stream(name, self, self._observe)
        return self.streams[name]

    def find(self, name: str) -> Stream | None:
        """The stream of this name, if it is in memory or has a take."""
        check_name(name)
        return self.stream(name) if name in self.streams or self.store.current(name) else None

    def forget_if_unused(self, stream: Stream) -> None:
        if not stream.note_count and stream in self._idle_streams():
            self._forget(stream)

    def _idle_streams(self) -> list[Stream]:
        return [stream for stream in self.streams.values() if stream.idle and stream is not self.default]

    def _forget(self, stream: Stream) -> None:
        self.streams.pop(stream.name).close()
        for callback in self.on_forget:
            callback(stream)

    def set_inputs(self, inputs: Inputs) -> None:
        before, self.inputs = self.inputs, inputs
        if (inputs.summary, inputs.systems) != (before.summary, before.systems):
            log.info("%s", inputs.summary)
            if all(system.problem for system in inputs.systems):
                for system in inputs.systems:
                    log.info("  %s: %s", system.name, system.problem)
        for stream in self.streams.values():
            stream.broadcast.tell([encode(inputs)])

    async def delete_take(self, take: str) -> None:
        """A stream that has it open starts an empty one."""
        for stream in [stream for stream in self.streams.values() if stream.take == take]:
            stream.discard_take(take)
            await stream.settle()
            if not self.store.journal(take).exists():  # none of it had reached the disk
                return
        self.store.find(take)
        with naming("cannot delete it"):
            await asyncio.to_thread(self.store.delete, take)

    def _observe(self, stream: Stream, event: Struct, message: bytes) -> None:
        for observer in self.observers:
            try:
                observer(stream, event, message)
            except Exception:
                log.exception("An output failed on stream %s.", stream.name)

    # For the daemon.

    def stuck(self, seconds: float = 60.0) -> str | None:
        """What decoding has been running for longer than this, if any."""
        return self.watchdog.stuck(seconds)

    async def run(self) -> None:
        """Keep house until cancelled."""
        await asyncio.gather(self._tend_streams(), self._tend_disk())

    async def _tend_streams(self) -> None:
        while True:
            await asyncio.sleep(ROUND_SECONDS)
            now = time.perf_counter()
            for stream in self._idle_streams():
                if now - stream.used_at > self.limits.idle_seconds:
                    self._forget(stream)
            for stream in self.streams.values():
                stream.save()
                for client in stream.clients:
                    client.check(now)
            playing = [stream for stream in self.streams.values() if now - stream.decoding.played_at < PLAYING_SECONDS]
            self.crowded = sum(len(stream.clients) for stream in playing) > CROWD
            self.in_company = len(playing) > 1
            if self.in_company or (self.warm.is_set() and self.client_count > CROWD):
                self.finalisers.hire(patiently=self.crowded)

    async def _tend_disk(self) -> None:
        store, synced_at, pruned_at = self.store, time.perf_counter(), -math.inf
        while True:
            now = time.perf_counter()
            if now - pruned_at > PRUNE_SECONDS or store.used_bytes > PRUNED_SHARE * store.limit_bytes:
                pruned_at = now
                with contextlib.suppress(OSError):  # writing will report a failing disk
                    await asyncio.to_thread(store.prune)
                    await asyncio.to_thread(prune_streams, store)
            if now - synced_at > SYNC_SECONDS:
                synced_at = now
                await asyncio.to_thread(store.sync)
            await asyncio.sleep(ROUND_SECONDS)

    async def close(self, dismiss_clients: Callable[[], Awaitable[None]] | None = None) -> None:
        """Give the listeners the `final` of every open phrase. One that is not ready in time is left to recovery.

        Input is taken until the clients have been dismissed, as they send until they hear of it.
        """
        self.closing = True
        self.warm.set()
        await self._finish(FINISH_SECONDS)
        if dismiss_clients:
            await dismiss_clients()
            await self._finish(STRAGGLER_SECONDS)
        for stream in self.streams.values():
            stream.close()
        self.finalisers.close()
        self.piano_lane.close()
        self.store.sync()
        self._cleanup.close()

    async def _finish(self, seconds: float) -> None:
        streams = list(self.streams.values())
        for stream in streams:
            stream.finish(for_good=not self._lasting)
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(asyncio.gather(*(stream.settle() for stream in streams)), seconds)
        for stream in streams:
            stream.ledger.acknowledge()
