"""Playing into streams from MQTT messages."""

import logging
from collections.abc import Callable

from streamer.errors import InputError
from streamer.server.messages import ClientMidi, Error
from streamer.server.streams.hub import Hub
from streamer.server.streams.names import check_name
from streamer.server.streams.sender import Sender
from streamer.wire import encode

MAX_SENDERS = 1024
LONGEST_RAW_MESSAGE = 3
log = logging.getLogger(__name__)


class MqttInput:
    def __init__(self, hub: Hub, post: Callable[[str, str, bytes], None]) -> None:
        """`post` publishes a message, given its stream's name and its type."""
        self._hub, self._post = hub, post
        self._senders: dict[str, Sender] = {}  # the longest silent first
        self._warned = False

    async def receive(self, name: str, payload: bytes) -> None:
        """Take a client's JSON message, or the bytes of one MIDI message. One stream never holds up the others."""
        if not self._is_valid(name):
            return
        try:
            await self._sender(name).receive(_as_json(payload), wait=False)
        except InputError as error:
            self._refuse(name, str(error))

    def _is_valid(self, name: str) -> bool:
        try:
            check_name(name)
        except InputError as error:
            if not self._warned:
                log.warning("MQTT: messages for the stream %r are ignored: %s.", name[:80], error)
            self._warned = True
            return False
        return True

    def _sender(self, name: str) -> Sender:
        sender = self._senders.pop(name, None) or Sender(self._hub, name, lambda cause: self._refuse(name, cause))
        self._senders[name] = sender
        if len(self._senders) > MAX_SENDERS:
            self._senders.pop(next(iter(self._senders))).close()
        return sender

    def _refuse(self, name: str, cause: str) -> None:
        self._post(name, "error", encode(Error(cause)))


def _as_json(payload: bytes) -> str:
    if payload[:1] < b"\x80":
        return payload.decode(errors="replace")
    if len(payload) > LONGEST_RAW_MESSAGE and payload[0] != 0xF0:
        raise InputError("send one MIDI message at a time")
    return encode(ClientMidi(tuple(payload[:LONGEST_RAW_MESSAGE]))).decode()
