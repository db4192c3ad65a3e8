"""Events to an MQTT broker, and MIDI from it. docs/outputs.md lists the topics."""

import asyncio
import contextlib
import logging
import math
import re
import secrets
import socket

import aiomqtt
from prometheus_client import Gauge

from streamer.errors import InputError
from streamer.events import Final
from streamer.server.bridges.beats import LiveBeat
from streamer.server.bridges.broker import Broker
from streamer.server.bridges.mqtt_input import MqttInput
from streamer.server.bridges.outbox import Letter, Outbox
from streamer.server.streams.hub import Hub
from streamer.server.streams.stream import Stream
from streamer.wire import encode

KEEPALIVE_SECONDS = 5
ANSWER_SECONDS = 10.0
FIRST_RETRY_SECONDS, LONGEST_RETRY_SECONDS = 0.25, 4.0
FAREWELL_SECONDS = 3.0
MAX_INCOMING = 20_000
ONLINE, OFFLINE = b"online", b"offline"
CONNECTED = Gauge("streamer_mqtt_connected", "Whether the MQTT broker is connected")
log = logging.getLogger(__name__)
_library_log = logging.getLogger("mqtt")
_library_log.setLevel(logging.CRITICAL)  # it would repeat each failure at every retry


class MqttBridge:
    """The notes' path only adds to the outbox, so no broker can delay it."""

    def __init__(self, broker: Broker, hub: Hub, node: str | None, port: int) -> None:
        if node is not None and not re.fullmatch(r"[\w.-]{1,64}", node):
            raise InputError("--mqtt-node is 1 to 64 letters, digits, '_', '-' or '.'")
        own = f"{broker.prefix}/daemons/{node or re.sub(r'[^A-Za-z0-9.-]', '_', f'{socket.gethostname()}-{port}')}"
        self._broker, self._streams, self._status = broker, f"{broker.prefix}/streams", f"{own}/status"
        # Named daemons share a broker, and each would transcribe whatever came on a common topic.
        self._input_topics = [f"{own}/streams/+/midi", *[f"{self._streams}/+/midi"] * (node is None)]
        self._identifier = f"streamer{secrets.token_hex(7)}"  # the same on reconnecting, which ends a stale session
        self._outbox = Outbox()
        self._input = MqttInput(hub, self._post)
        self._tempi: dict[str, bytes] = {}
        self._goodbye: Letter | None = None
        self._connected = False
        self._task: asyncio.Task[None] | None = None

    def start(self) -> None:
        watch_sockets(asyncio.get_running_loop())
        self._task = asyncio.create_task(self._stay_connected())

    async def close(self) -> None:
        """Send what waits, and `offline`, if the broker takes them soon."""
        assert self._task
        self._goodbye = Letter(self._status, OFFLINE, kept=True, retain=True)
        self._outbox.add(self._goodbye)
        if self._connected:
            await asyncio.wait([self._task], timeout=FAREWELL_SECONDS)
        self._task.cancel()
        if len(self._outbox) > 1:
            log.warning("MQTT: the broker has not had the latest events. The takes keep the finals.")

    def observe(self, stream: Stream, event: object, message: bytes) -> None:
        self._post(stream.name, event.__struct_config__.tag, message)  # type: ignore[attr-defined]
        if isinstance(event, LiveBeat):
            self._set_tempo(stream.name, event.bpm, event.metre)
        elif isinstance(event, Final) and event.notes[-1].id == stream.note_count - 1:
            self._set_tempo(stream.name, event.notes[-1].bpm, event.notes[-1].metre)

    def forget(self, stream: Stream) -> None:
        self._tempi.pop(stream.name, None)

    def _post(self, name: str, kind: str, message: bytes, retain: bool = False) -> None:
        self._outbox.add(Letter(f"{self._streams}/{name}/{kind}", message, kept=kind == "final", retain=retain))

    def _set_tempo(self, name: str, bpm: float, metre: str) -> None:
        message = encode({"type": "tempo", "bpm": round(bpm, 1), "metre": metre})
        if message != self._tempi.get(name):
            self._tempi[name] = message
            self._post(name, "tempo", message, retain=True)

    async def _stay_connected(self) -> None:
        place = f"{self._broker.host} port {self._broker.port}"
        pause, reported = FIRST_RETRY_SECONDS, None
        while not (self._goodbye and not self._outbox):
            try:
                async with contextlib.AsyncExitStack() as stack:
                    async with asyncio.timeout(ANSWER_SECONDS):
                        client = await stack.enter_async_context(self._client())
                        await self._greet(client)
                    log.info("MQTT: connected to %s; the status is on %s.", place, self._status)
                    pause, reported = FIRST_RETRY_SECONDS, None
                    await self._converse(client)
            except* (aiomqtt.MqttError, OSError) as errors:
                if (cause := str(errors.exceptions[0]) or "no answer") != reported:
                    log.warning("MQTT: no connection to %s (%s); still trying.", place, reported := cause)
                await asyncio.sleep(pause)
                pause = min(2 * pause, LONGEST_RETRY_SECONDS)

    def _client(self) -> aiomqtt.Client:
        return aiomqtt.Client(
            self._broker.host,
            self._broker.port,
            username=self._broker.username,
            password=self._broker.password,
            tls_context=self._broker.tls,
            identifier=self._identifier,
            will=aiomqtt.Will(self._status, OFFLINE, qos=1, retain=True),
            keepalive=KEEPALIVE_SECONDS,
            timeout=math.inf,  # its own timeouts use wait_for, which on Python 3.11 can swallow a cancellation
            max_queued_incoming_messages=MAX_INCOMING,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
            logger=_library_log,
        )

    async def _greet(self, client: aiomqtt.Client) -> None:
        await client.subscribe([(topic, 1) for topic in (self._status, *self._input_topics)])
        await client.publish(self._status, ONLINE, qos=1, retain=True)

    async def _converse(self, client: aiomqtt.Client) -> None:
        self._connected = True
        CONNECTED.set(1)
        self._outbox.go_online()
        for name, tempo in self._tempi.items():  # a restarted broker may have lost what it retained
            self._post(name, "tempo", tempo, retain=True)
        try:
            async with asyncio.TaskGroup() as tasks:
                receiving = tasks.create_task(self._receive(client))
                await self._send(client)
                receiving.cancel()
        finally:
            self._connected = False
            CONNECTED.set(0)
            self._outbox.go_offline()

    async def _send(self, client: aiomqtt.Client) -> None:
        """A frozen broker misses the keepalive, which ends `_receive` and with it this."""
        letter = None
        while letter is None or letter is not self._goodbye:
            letter = await self._outbox.first()
            try:
                await client.publish(letter.topic, letter.payload, qos=int(letter.kept), retain=letter.retain)
            except BaseException:
                self._outbox.lost_with(letter)
                raise
            self._outbox.sent(letter)

    async def _receive(self, client: aiomqtt.Client) -> None:
        async for message in client.messages:
            if message.retain:  # a retained note was played long ago
                continue
            if message.topic.value != self._status:
                await self._input.receive(message.topic.value.split("/")[-2], bytes(message.payload))
            elif message.payload == OFFLINE and not self._goodbye:  # the will of a connection before a power cut
                self._outbox.add(Letter(self._status, ONLINE, retain=True))


def watch_sockets(loop: asyncio.AbstractEventLoop) -> None:
    """aiomqtt needs `add_reader`. The loop that runs subprocesses on Windows lacks it, so a thread stands in."""
    if type(loop).add_reader is asyncio.AbstractEventLoop.add_reader:
        from tornado.platform.asyncio import SelectorThread

        thread = SelectorThread(loop)
        for name in ("add_reader", "add_writer", "remove_reader", "remove_writer"):
            setattr(loop, name, getattr(thread, name))
