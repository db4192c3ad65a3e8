"""Which take a stream is playing into. Nothing else opens, changes or closes it."""

import asyncio
import contextlib
import logging
import time
from collections.abc import Awaitable, Callable
from functools import partial
from typing import Protocol

from streamer.errors import InputError, naming
from streamer.events import Set
from streamer.journal.streams import hand_over
from streamer.journal.take import Take
from streamer.server.streams.clock import TimeSource
from streamer.server.streams.shared import Shared

RESUME_SECONDS = 600.0  # a phrase that a stopped daemon left open longer ago than this is finished
log = logging.getLogger(__name__)


class Performer(Protocol):
    """What the keeper needs of its stream."""

    name: str
    shared: Shared

    @property
    def set_to(self) -> Set: ...
    @property
    def hurried(self) -> bool: ...
    async def leave_take(self) -> None: ...
    def begin_take(self, take: Take) -> None: ...


class TakeKeeper:
    """Use from the stream's jobs, one at a time."""

    def __init__(self, stream: Performer, in_thread: Callable[[Callable[[], Take]], Awaitable[Take]]) -> None:
        self._stream, self._store, self._in_thread = stream, stream.shared.store, in_thread
        self._take = self._open(None)
        self.lent_to: TimeSource | None = None  # the take is this source's alone, and is put away when another plays

    @property
    def take(self) -> Take:
        return self._take

    @property
    def id(self) -> str | None:
        return self._take.writer.take

    @property
    def saved(self) -> bool:
        return self._take.writer.saved

    async def load(self) -> None:
        """Carry on with the take that the stream last had, if any."""
        if id := self._store.current(self._stream.name):
            resume = None
            with contextlib.suppress(OSError):
                if time.time() - self._store.journal(id).stat().st_mtime < RESUME_SECONDS:
                    resume = self._stream.set_to
            await self._try(id, resume)

    async def reload(self) -> None:
        """The pipeline may have been left halfway through a change, but the journal is sound."""
        id = self.id
        self._adopt(self._open(None))
        if id:
            await self._try(id, None)

    async def change(self, id: str | None) -> None:
        """Put the take away, and carry on with this one, or else with an empty one."""
        if id is not None and id == self.id:
            return
        take, writer = await self._in_thread(partial(self._open, id)), self._take.writer
        try:
            await self._stream.leave_take()
            writer.flush(insist=True)
            if writer.problem:
                raise InputError(f"{writer.problem}; make room, or export it and delete it")
            with naming("the take cannot be changed"):
                if id:
                    await asyncio.to_thread(hand_over, self._store, id, self._stream.name)
                else:
                    self._store.set_current(self._stream.name, None)
        except BaseException:
            take.writer.close()
            raise
        self._adopt(take)

    async def discard(self) -> None:
        """Leave the take for an empty one, whether or not it could be saved."""
        await self._stream.leave_take()
        self._adopt(self._open(None))

    def close(self) -> None:
        self._take.writer.close()

    async def _try(self, id: str, resume: Set | None) -> None:
        try:
            self._adopt(await self._in_thread(partial(self._open, id, resume)))
        except Exception as error:
            log.warning("Stream %s starts a new take: %s", self._stream.name, error)

    def _open(self, id: str | None, resume: Set | None = None) -> Take:
        stream = self._stream
        return stream.shared.open_take(stream.name, id, lambda: stream.hurried, resume)

    def _adopt(self, take: Take) -> None:
        self.close()
        self._take, self.lent_to = take, None
        self._stream.begin_take(take)
