"""Everyone who is told what happens on one stream."""

from collections import deque
from collections.abc import Callable, Sequence

from msgspec import Struct

from streamer.events import Final, Output, Release, Withdraw
from streamer.server import limits, metrics
from streamer.server.listeners import Listener, as_frames
from streamer.server.messages import Moved
from streamer.wire import encode


class Audience:
    def __init__(self, observe: Callable[[Struct, bytes], None]) -> None:
        self.clients: set[Listener] = set()
        self.releases: deque[Release] = deque(maxlen=limits.HELLO_PROVISIONAL_NOTES)  # for `hello`
        self._greeted: set[Listener] = set()
        self._observe = observe

    def greet(self, client: Listener, hello: bytes) -> None:
        if client in self.clients:
            client.send(hello)
            self._greeted.add(client)

    def leave(self, client: Listener) -> None:
        self.clients.discard(client)
        self._greeted.discard(client)

    def tell(self, messages: Sequence[bytes]) -> None:
        if self._greeted and messages:
            frames = as_frames(messages)
            for client in self._greeted:
                client.write(frames)

    def publish(self, events: Sequence[Struct]) -> None:
        messages = [encode(event) for event in events]
        self.tell(messages)
        for event, message in zip(events, messages, strict=True):
            self._observe(event, message)

    def announce(self, outputs: Sequence[Output]) -> None:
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
        self.publish(events)
