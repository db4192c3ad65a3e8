"""Everyone who is told what happens on one stream."""

import asyncio
from collections import deque
from collections.abc import Callable, Sequence
from typing import TypeVar

from msgspec import Struct

from streamer.events import Final, Output, Release, Withdraw
from streamer.server import limits, metrics
from streamer.server.messages import Moved
from streamer.server.streams.client import Client, as_frames
from streamer.wire import encode

E = TypeVar("E", bound=Struct)


class Broadcast:
    """Writing to sockets is half of a crowded daemon's work, so messages that can wait a moment share a write."""

    def __init__(self, observe: Callable[[Struct, bytes], None]) -> None:
        self.clients: set[Client] = set()
        self.releases: deque[Release] = deque(maxlen=limits.HELLO_PROVISIONAL_NOTES)  # for `hello`
        self._greeted: set[Client] = set()
        self._observe = observe
        self._held: list[bytes] = []
        self._observing = False
        self._timer: asyncio.TimerHandle | None = None

    def greet(self, client: Client, hello: bytes) -> None:
        self.flush()
        if client in self.clients:
            client.send(hello)
            self._greeted.add(client)

    def publish_each(self, event: E, for_client: Callable[[Client, E], E]) -> None:
        """As `publish`, where some clients get a version of their own."""
        self.flush()
        message = encode(event)
        for client in self._greeted:
            client.send(message if (own := for_client(client, event)) is event else encode(own))
        self._observe(event, message)

    def tell_one(self, client: Client, message: bytes) -> None:
        """After all that has been told so far."""
        if client in self._greeted:
            self.flush()
            client.send(message)

    def leave(self, client: Client) -> None:
        self.clients.discard(client)
        self._greeted.discard(client)

    def tell(self, messages: Sequence[bytes], within: float = 0.0) -> None:
        """Send these in order with all others, at most `within` seconds from now."""
        if not (self._greeted and messages):
            return
        self._held += messages
        if not self._observing:
            self._send_within(within)

    def _send_within(self, within: float) -> None:
        if not within:
            self.flush()
            return
        loop = asyncio.get_running_loop()
        if not self._timer or loop.time() + within < self._timer.when():
            if self._timer:
                self._timer.cancel()
            self._timer = loop.call_later(within, self.flush)

    def flush(self) -> None:
        if self._timer:
            self._timer.cancel()
        held, self._held, self._timer = self._held, [], None
        if held:
            frames = as_frames(held)
            for client in self._greeted:
                client.write(frames)

    def publish(self, events: Sequence[Struct], within: float = 0.0) -> None:
        """What an observer publishes in answer, such as the beat that a note brings, shares their write."""
        messages = [encode(event) for event in events]
        outer, self._observing = self._observing, True
        self.tell(messages)
        for event, message in zip(events, messages, strict=True):
            self._observe(event, message)
        self._observing = outer
        if self._held and not outer and events:
            self._send_within(within)

    def announce(self, outputs: Sequence[Output], within: float = 0.0) -> None:
        events: list[Struct] = []
        for output in outputs:
            if isinstance(output, Release):
                self.releases.append(output)
            elif isinstance(output, Withdraw):  # the ids will be used again
                self.releases.clear()
            elif isinstance(output, Final):
                metrics.FINALS.inc()
                if events and isinstance(before := events[-1], Final) and before.phrase + 1 < output.phrase:
                    events.append(Moved(before.phrase + 1, output.phrase - 1))
            events.append(output)
        self.publish(events, within)
