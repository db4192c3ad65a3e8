"""Telling a sender that is silent from one that is cut off."""

import asyncio
import contextlib
from collections.abc import Callable

from streamer.server.streams.client import Client
from streamer.server.streams.clock import TimeSource, Waiting

OUTAGE_SECONDS = 60.0  # a phrase waits this long for its player to come back
RESEND_SECONDS = 1.0  # from `hello` until a client has begun to send again what it still holds


class Presence:
    """One numbered sender's connections. It has several when the daemon has not noticed the loss of one."""

    def __init__(self) -> None:
        self.clients: list[Client] = []  # the newest last
        self.has_left = False  # of its own accord
        self._greeted_at: float | None = None
        self._changed = asyncio.Event()

    def connect(self, client: Client) -> None:
        self.clients.append(client)
        self.has_left, self._greeted_at = False, None
        self._change()

    def greeted(self) -> None:
        self._greeted_at = asyncio.get_running_loop().time()
        self._change()

    def disconnect(self, client: Client, has_left: bool) -> None:
        self.has_left |= has_left and client is self.clients[-1]
        self.clients.remove(client)
        self._change()

    def _change(self) -> None:
        self._changed.set()
        self._changed = asyncio.Event()

    def once_heard_out(self, then: Callable[[], None]) -> Waiting:
        """Call `then` when all that the sender has played so far has come, or it has been given up."""

        async def wait() -> None:
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(OUTAGE_SECONDS):
                    while not (self.has_left or await self._answers()):
                        pass
            then()

        return asyncio.create_task(wait())

    async def _answers(self) -> bool:
        """False if its connections change first."""
        changed = self._changed
        waits = [asyncio.create_task(self._probe()), asyncio.create_task(changed.wait())]
        try:
            await asyncio.wait(waits, return_when=asyncio.FIRST_COMPLETED)
            return not changed.is_set()
        finally:
            for wait in waits:
                wait.cancel()

    async def _probe(self) -> None:
        if self.clients and self._greeted_at is not None:
            client = self.clients[-1]
            await asyncio.sleep(self._greeted_at + RESEND_SECONDS - asyncio.get_running_loop().time())
            if await client.answers():
                return
        await asyncio.Event().wait()


class RemoteSource(TimeSource):
    """A numbered sender's clock, which outlasts its connections."""

    def __init__(self, presence: Presence, shift: float | None) -> None:
        self._presence, self.shift = presence, shift

    @property
    def will_return(self) -> bool:
        return not self._presence.has_left

    def once_heard_out(self, then: Callable[[], None]) -> Waiting:
        return self._presence.once_heard_out(then)
