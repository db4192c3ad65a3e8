"""Notes and beats as OSC over UDP."""

import asyncio
import contextlib
import logging
import socket
from typing import Any
from urllib.parse import urlsplit

from pythonosc.osc_message_builder import OscMessageBuilder

from streamer.errors import InputError
from streamer.events import Provisional
from streamer.server.bridges.beats import Forecast, LiveBeat
from streamer.server.streams.stream import Stream

LOOKUP_SECONDS = 10.0
log = logging.getLogger(__name__)


class OscOut:
    """Sends to one receiver. What cannot be sent at once is dropped, as a late cue is of no use."""

    def __init__(self, target: str) -> None:
        self._target = target
        self._host, self._port = _parse(target)
        self._route: tuple[socket.socket, Any] | None = None

    async def run(self) -> None:
        """A receiver that is switched on later may not have a name yet, so the look-up is repeated."""
        warned = False
        while True:
            try:
                found = await asyncio.get_running_loop().getaddrinfo(self._host, self._port, type=socket.SOCK_DGRAM)
                break
            except OSError as error:
                if not warned:
                    log.warning("OSC: cannot find %s (%s); still trying.", self._host, error.strerror)
                warned = True
                await asyncio.sleep(LOOKUP_SECONDS)
        family, *_, address = min(found)
        with socket.socket(family, socket.SOCK_DGRAM) as sender:
            sender.setblocking(False)
            sender.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
            self._route = sender, address
            log.info("Sending OSC to %s.", self._target)
            await asyncio.Event().wait()

    def observe(self, stream: Stream, event: object, _: bytes) -> None:
        if isinstance(event, LiveBeat) and not stream.hurried:
            self._send(stream.name, "beat", event.beat, event.bpm, event.next - event.time, int(event.downbeat))
        elif isinstance(event, Provisional) and not stream.hurried:
            self._send(stream.name, "note", event.pitch, event.velocity, float(event.bar_position), event.staff)

    def on_forecast(self, name: str, pulse: Forecast | None) -> None:
        if pulse is None:
            self._send(name, "stop")

    def _send(self, name: str, kind: str, *values: float) -> None:
        if self._route:
            message = OscMessageBuilder(f"/streamer/{name}/{kind}")
            for value in values:
                message.add_arg(value)
            sender, address = self._route
            with contextlib.suppress(OSError):
                sender.sendto(message.build().dgram, address)


def _parse(target: str) -> tuple[str, int]:
    with contextlib.suppress(ValueError):
        parts = urlsplit(f"//{target}")
        if parts.hostname and parts.port and parts.hostname.encode("idna"):
            return parts.hostname, parts.port
    raise InputError(f"--osc takes HOST:PORT, such as 127.0.0.1:9000, not {target!r}")
