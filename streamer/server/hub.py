"""The daemon's streams, by name, and the state that they share."""

import logging
import re
import threading
from collections.abc import Callable

from streamer.errors import InputError
from streamer.inputs.port_state import Inputs
from streamer.server import limits, metrics
from streamer.server.stream import Stream
from streamer.transcriber import Transcriber
from streamer.wire import encode

DEFAULT_STREAM = "default"
log = logging.getLogger(__name__)


def check_name(name: str) -> None:
    """A valid name is safe in a URL, a path and a header."""
    if not re.fullmatch(r"[A-Za-z0-9_][A-Za-z0-9_.-]{0,63}", name):
        raise InputError(
            "a stream's name is 1 to 64 ASCII letters, digits, '_', '-' or '.', and does not start with '-' or '.'"
        )


class Hub:
    def __init__(self, new_transcriber: Callable[[], Transcriber]) -> None:
        self.streams: dict[str, Stream] = {}
        self.inputs = Inputs("Looking for MIDI ports.")
        self.warm = threading.Event()  # until it is set, streams queue what they are fed
        self._new_transcriber = new_transcriber
        metrics.STREAMS.set_function(lambda: len(self.streams))
        metrics.CLIENTS.set_function(lambda: self.client_count)
        metrics.PORTS.set_function(lambda: sum(port.listening for port in self.inputs.ports))
        self.default = self.stream(DEFAULT_STREAM)

    @property
    def client_count(self) -> int:
        return sum(len(stream.clients) for stream in self.streams.values())

    def check_room(self, name: str) -> None:
        """Raise InputError if another client of this stream would pass a limit."""
        if self.client_count >= limits.MAX_CLIENTS:
            raise InputError(f"the daemon has reached its limit of {limits.MAX_CLIENTS} clients")
        if name not in self.streams and len(self.streams) >= limits.MAX_STREAMS:
            raise InputError(f"the daemon has reached its limit of {limits.MAX_STREAMS} streams")

    def stream(self, name: str) -> Stream:
        """The stream of this name, made if need be."""
        if name not in self.streams:
            check_name(name)
            self.streams[name] = Stream(name, self._new_transcriber(), self.warm)
        return self.streams[name]

    def forget_if_unused(self, stream: Stream) -> None:
        if stream.unused and stream is not self.default and self.streams.get(stream.name) is stream:
            self.streams.pop(stream.name).close()

    def set_inputs(self, inputs: Inputs) -> None:
        self.inputs = inputs
        log.info("%s", inputs.summary)
        if all(system.problem for system in inputs.systems):
            for system in inputs.systems:
                log.info("  %s: %s", system.name, system.problem)
        for stream in self.streams.values():
            stream.tell_all(encode(inputs))
