"""Starting and stopping the daemon."""

import asyncio
import contextlib
import gc
import logging
import signal
import socket
import sys
from collections.abc import Awaitable, Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial

from websockets.asyncio.server import ServerConnection, serve

from streamer.errors import InputError
from streamer.events import End
from streamer.inputs import ports
from streamer.inputs.port_state import Inputs
from streamer.server import limits
from streamer.server.access import Access, is_loopback
from streamer.server.connection import converse
from streamer.server.exports import Exporter
from streamer.server.hub import Hub
from streamer.server.routes import Routes, stream_name
from streamer.transcriber import Transcriber

CLOSE_SECONDS = 2.0
FINISH_SECONDS = 10.0
GIL_SLICE_SECONDS = 0.0005  # the longest that one stream's Python code keeps the others waiting; the default is 5 ms
log = logging.getLogger(__name__)

# Given the hub and the dashboard's address. It may call `hub.stream(name).play(data)` and `.feed(End())`.
Companion = Callable[[Hub, str], Awaitable[None]]


@dataclass(frozen=True)
class Settings:
    host: str
    port: int
    midi: str
    allowed_origins: tuple[str, ...] = ()


@dataclass(frozen=True)
class Daemon:
    settings: Settings
    new_transcriber: Callable[..., Transcriber]
    warm_up: Callable[[], None]

    def run(self, companion: Companion | None = None) -> None:
        """Serve until SIGINT or SIGTERM, as the only work of this process."""

        async def until_signalled() -> None:
            task = asyncio.create_task(self.serve(companion))
            with contextlib.suppress(NotImplementedError):  # Windows
                asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, task.cancel)
            with contextlib.suppress(asyncio.CancelledError):
                await task

        sys.setswitchinterval(GIL_SLICE_SECONDS)
        # A port scan or an aborted request is no news.
        logging.getLogger("websockets.server").addFilter(lambda record: record.msg != "opening handshake failed")
        asyncio.run(until_signalled())

    async def serve(self, companion: Companion | None = None) -> None:
        """Serve until cancelled, then finish the open phrases."""
        listener = _listen(self.settings.host, self.settings.port)
        address, port = listener.getsockname()[:2]
        url = f"http://[{address}]:{port}/" if ":" in address else f"http://{address}:{port}/"
        hub = Hub(partial(self.new_transcriber, executor=ThreadPoolExecutor(thread_name_prefix="instalment")))
        exporter = Exporter()
        routes = Routes(hub, Access(self.settings.host, is_loopback(address), self.settings.allowed_origins), exporter)

        async def handle(client: ServerConnection) -> None:
            assert client.request
            await converse(hub, exporter, client, stream_name(client.request))

        server = await serve(
            handle,
            sock=listener,
            process_request=routes.respond,
            compression=None,
            max_size=limits.MAX_MESSAGE_BYTES,
            open_timeout=limits.REQUEST_SECONDS,
            ping_timeout=None,  # a pong queues behind a piece sent all at once; TCP still notices a dead peer
            close_timeout=CLOSE_SECONDS,
            server_header=None,
        )
        log.info("Serving on %s", url)
        if not is_loopback(address):
            log.warning("Anyone who can reach this address can listen and play: there is no password.")
        try:
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(self._listen_to_ports(hub))
                await self._become_ready(hub)
                if companion:
                    await companion(hub, url)
                await asyncio.Event().wait()
        finally:
            await _finish(hub)
            server.close()
            with contextlib.suppress(TimeoutError):  # browsers hold idle connections open
                await asyncio.wait_for(server.wait_closed(), CLOSE_SECONDS)
            exporter.close()

    async def _listen_to_ports(self, hub: Hub) -> None:
        if self.settings.midi == "none":
            hub.set_inputs(Inputs("MIDI ports are turned off."))
        else:
            await ports.listen(self.settings.midi, lambda midi: hub.default.play(midi.data, midi.time), hub.set_inputs)

    async def _become_ready(self, hub: Hub) -> None:
        await asyncio.to_thread(self.warm_up)
        gc.freeze()  # or every full collection walks numba's objects, and a note waits for it
        hub.warm.set()
        log.info("Ready.")


def _listen(host: str, port: int) -> socket.socket:
    try:
        family, *_, address = min(socket.getaddrinfo(host or "0.0.0.0", port, type=socket.SOCK_STREAM))
        listener = socket.create_server(address[:2], family=family)
    except (OSError, UnicodeError) as error:
        cause = getattr(error, "strerror", None) or str(error)
        cause = cause.partition(" (while")[0]
        raise InputError(f"cannot listen on {host} port {port}: {cause}; try another --host or --port") from None
    # Connections inherit this. asyncio sets it only on sockets of its own making.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


async def _finish(hub: Hub) -> None:
    """Give the listeners the `final` of every open phrase."""
    hub.warm.set()
    streams = list(hub.streams.values())
    for stream in streams:
        stream.feed(End())
    with contextlib.suppress(TimeoutError):
        await asyncio.wait_for(asyncio.gather(*(stream.settle() for stream in streams)), FINISH_SECONDS)
