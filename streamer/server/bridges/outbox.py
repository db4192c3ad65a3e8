"""What waits to go to the MQTT broker."""

import asyncio
import logging
from collections import deque
from typing import NamedTuple

from prometheus_client import Counter, Gauge

MAX_LIVE = 10_000
MAX_KEPT_BYTES = 64 * 2**20
MOST_FAILURES = 3
DROPPED = Counter("streamer_mqtt_dropped", "Messages that the MQTT broker was away or too slow for", ["kind"])
WAITING = Gauge("streamer_mqtt_waiting_bytes", "Finals that the MQTT broker has yet to acknowledge")
log = logging.getLogger(__name__)


class Letter(NamedTuple):
    topic: str
    payload: bytes
    kept: bool = False  # until the broker acknowledges it; the others are live, and are no use late
    retain: bool = False


class Outbox:
    """One queue, so that order holds. Adding never waits, and memory is bounded."""

    def __init__(self, max_live: int = MAX_LIVE, max_kept_bytes: int = MAX_KEPT_BYTES) -> None:
        self._max_live, self._max_kept_bytes = max_live, max_kept_bytes
        self._letters: deque[Letter] = deque()
        self._live = self._kept_bytes = 0
        self._online = self._overflowed = False
        self._failed: Letter | None = None
        self._failures = 0
        self._filled = asyncio.Event()

    def __len__(self) -> int:
        return len(self._letters)

    def add(self, letter: Letter) -> None:
        if not letter.kept and (not self._online or self._live >= self._max_live):
            DROPPED.labels("live").inc()
            return
        self._letters.append(letter)
        self._count(letter, 1)
        self._filled.set()
        while self._kept_bytes > self._max_kept_bytes:
            if not self._overflowed:
                log.error("MQTT: too many finals are waiting, so the oldest will not be sent. The takes keep them.")
            self._overflowed = True
            DROPPED.labels("final" if self._letters[0].kept else "live").inc()
            self._count(self._letters.popleft(), -1)

    async def first(self) -> Letter:
        """The oldest letter. It stays until it has been `sent`."""
        while not self._letters:
            self._filled.clear()
            await self._filled.wait()
        return self._letters[0]

    def sent(self, letter: Letter) -> None:
        if self._letters and self._letters[0] is letter:
            self._count(self._letters.popleft(), -1)

    def lost_with(self, letter: Letter) -> None:
        """The connection ended before the broker acknowledged this letter. One that is too large always does that."""
        self._failures = self._failures + 1 if letter is self._failed else 1
        self._failed = letter
        if self._failures >= MOST_FAILURES:
            cause = "MQTT: the broker will not take %s, of %d bytes; see its max_packet_size. The take keeps it."
            log.error(cause, letter.topic, len(letter.payload))
            DROPPED.labels("final").inc()
            self.sent(letter)

    def go_online(self) -> None:
        self._online, self._overflowed = True, False

    def go_offline(self) -> None:
        DROPPED.labels("live").inc(self._live)
        self._letters = deque(letter for letter in self._letters if letter.kept)
        self._online, self._live = False, 0

    def _count(self, letter: Letter, sign: int) -> None:
        if letter.kept:
            self._kept_bytes += sign * len(letter.payload)
            WAITING.set(self._kept_bytes)
        else:
            self._live += sign
