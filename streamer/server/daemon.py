"""Starting and stopping the daemon."""

import asyncio
import contextlib
import gc
import logging
import signal
import sys
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field
from functools import partial

from websockets.asyncio.server import Server, ServerConnection, serve
from websockets.frames import CloseCode
from websockets.http11 import Request, Response

from streamer.journal import Storage
from streamer.server import limits, systemd
from streamer.server.bridges.wiring import Wiring
from streamer.server.settings import Settings
from streamer.server.streams.hub import Hub
from streamer.server.streams.matching import Matcher
from streamer.server.web.access import Access
from streamer.server.web.connection import converse
from streamer.server.web.exports import Exporter
from streamer.server.web.http import Connection, unless_abandoned
from streamer.server.web.routes import Routes, client_id, stream_name
from streamer.server.web.sockets import Sockets, open_sockets
from streamer.server.web.tokens import Gate
from streamer.transcriber.setup import Setup
from streamer.transcriber.warm_up import warm_up

CLOSE_SECONDS = 2.0
BACKLOG = 1024  # a whole classroom reconnects at once after a restart
GIL_SLICE_SECONDS = 0.0005  # the longest that one stream's Python code keeps the others waiting; the default is 5 ms
YOUNG_OBJECTS = 20_000  # between collections; few of a note's objects are in circles
log = logging.getLogger(__name__)

# Given the hub and the dashboard's address. It may call `hub.stream(name).play(data)` and `.feed(End())`.
Companion = Callable[[Hub, str], Awaitable[None]]


@dataclass(frozen=True)
class Daemon:
    """Without a `state_dir` in its settings, it keeps takes only while it runs."""

    settings: Settings
    setup: Setup
    _conversations: dict[ServerConnection, asyncio.Event] = field(default_factory=dict, init=False)

    def run(self, companion: Companion | None = None) -> None:
        """Serve until SIGINT or SIGTERM, as the only work of this process."""

        async def until_signalled() -> None:
            task = asyncio.create_task(self.serve(companion))
            with contextlib.suppress(NotImplementedError):  # Windows
                # A second SIGTERM must not cut the finishing short.
                asyncio.get_running_loop().add_signal_handler(
                    signal.SIGTERM, lambda: task.cancelling() or task.cancel()
                )
            with contextlib.suppress(asyncio.CancelledError):
                await task

        sys.setswitchinterval(GIL_SLICE_SECONDS)
        asyncio.run(until_signalled())

    async def serve(self, companion: Companion | None = None) -> None:
        """Serve until cancelled, then finish the open phrases."""
        listening = open_sockets(self.settings)
        matcher = Matcher(self.settings.library) if self.settings.library else None
        hub, exporter = self._hub(), Exporter()
        hub.matcher = matcher
        wiring = Wiring(self.settings, hub, listening.port)
        servers = await self._open(listening, hub, exporter)
        log.info("Serving on %s", " and ".join(listening.urls))
        try:
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(hub.run())
                wiring.start(tasks)
                if matcher:
                    tasks.create_task(matcher.run())
                systemd.notify("STATUS=Loading the decoder; the first time, compiling it takes a minute or so")
                await self._become_ready(hub)
                systemd.notify("READY=1", f"STATUS=Serving on {listening.urls[0]}")
                tasks.create_task(systemd.feed_watchdog(hub.stuck))
                if companion:
                    await companion(hub, listening.urls[0])
                await asyncio.Event().wait()
        finally:
            systemd.notify("STOPPING=1", "STATUS=Finishing the open phrases")
            await hub.close(self._dismiss_clients)
            await wiring.close()
            for server in servers:
                server.close()
            # Browsers hold idle connections open.
            await asyncio.wait([asyncio.create_task(each.wait_closed()) for each in servers], timeout=CLOSE_SECONDS)
            exporter.close()

    async def _dismiss_clients(self) -> None:
        """What a client sent before it heard of this comes ahead of its answer, and is still taken."""
        waits = [
            each
            for client, ended in self._conversations.items()
            for each in (client.close(CloseCode.GOING_AWAY), ended.wait())
        ]
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(asyncio.gather(*waits), CLOSE_SECONDS)

    def _hub(self) -> Hub:
        settings = self.settings
        storage = Storage(settings.state_dir, settings.disk_limit_mb * 2**20, settings.keep_audio)
        allowed = limits.Limits(
            streams=settings.max_streams,
            clients=settings.max_clients,
            idle_seconds=settings.idle_seconds,
            messages_per_second=settings.max_rate,
        )
        return Hub(self.setup, storage, allowed)

    async def _open(self, listening: Sockets, hub: Hub, exporter: Exporter) -> list[Server]:
        routes = Routes(hub, Access(self.settings.host, listening.loopback, self.settings.allow_origin), exporter)
        gate = Gate(self.settings.token, secure=bool(listening.tls)) if self.settings.token else None

        async def respond(client: ServerConnection, request: Request) -> Response | None:
            assert isinstance(client, Connection)
            try:
                return (gate and gate.answer(request)) or await unless_abandoned(
                    client, routes.respond(client, request)
                )
            finally:
                client.discard_body()

        async def handle(client: ServerConnection) -> None:
            assert client.request and isinstance(client, Connection)
            ended = self._conversations[client] = asyncio.Event()
            try:
                await converse(hub, exporter, client, stream_name(client.request), client_id(client.request))
            finally:
                ended.set()
                del self._conversations[client]

        return [
            await serve(
                handle,
                sock=socket,
                ssl=listening.tls,
                backlog=BACKLOG,
                process_request=respond,
                create_connection=Connection,
                compression=None,
                max_size=limits.MAX_MESSAGE_BYTES,
                open_timeout=limits.REQUEST_SECONDS,
                ping_timeout=None,  # a pong queues behind a piece sent all at once; TCP still notices a dead peer
                close_timeout=CLOSE_SECONDS,
                server_header=None,
            )
            for socket in listening.sockets
        ]

    async def _become_ready(self, hub: Hub) -> None:
        await asyncio.to_thread(warm_up, self.setup, partial(setattr, hub, "warmed_share"))
        gc.set_threshold(YOUNG_OBJECTS)
        gc.freeze()  # or every full collection walks numba's objects, and a note waits for it
        hub.warm.set()
        log.info("Ready.")
