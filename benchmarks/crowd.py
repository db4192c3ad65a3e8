"""Many performers and listeners in one process. The clients are bare sockets, to leave the cores to the daemon."""

import asyncio
import gc
import random
import time
from collections import Counter
from dataclasses import dataclass, field

import harness

PATIENCE_SECONDS = 60  # for more to come, before the rest counts as lost
END = '{"type": "end"}'


def frame(text: str) -> bytes:
    """A short text frame, masked with zeros."""
    return bytes([0x81, 0x80 | len(text), 0, 0, 0, 0]) + text.encode()


def handshake(stream: str) -> bytes:
    return (
        f"GET /ws?stream={stream} HTTP/1.1\r\nHost: localhost\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n"
        "Sec-WebSocket-Version: 13\r\nSec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n\r\n"
    ).encode()


@dataclass
class Part:
    """When one performer sent each note and each `end`."""

    name: str
    notes: list[float] = field(default_factory=list)
    ends: dict[int, float] = field(default_factory=dict)  # by the id of the phrase's last note
    first_id: int = 0


class Client(asyncio.Protocol):
    def __init__(self, part: Part) -> None:
        self.part, self.counts = part, Counter()
        self.latencies: list[float] = []
        self.final_latencies: list[float] = []
        self.in_finals = 0
        self._buffer, self._open = bytearray(), False

    def connection_made(self, transport) -> None:
        self.transport = transport
        transport.max_size = 65536
        transport.write(handshake(self.part.name))

    def data_received(self, data: bytes) -> None:
        now, buffer = time.perf_counter(), self._buffer
        buffer += data
        if not self._open and b"\r\n\r\n" in buffer:
            self._open = True
            del buffer[: buffer.index(b"\r\n\r\n") + 4]
        while self._open and len(buffer) >= 2:
            start = {126: 4, 127: 10}.get(buffer[1], 2)
            stop = start + (int.from_bytes(buffer[2:start]) if start > 2 else buffer[1])
            if len(buffer) < stop:
                return
            if buffer[0] == 0x81:
                self._message(bytes(buffer[start:stop]), now)
            del buffer[:stop]

    def _message(self, text: bytes, now: float) -> None:
        kind, part = text[9 : text.index(b'"', 9)].decode(), self.part
        self.counts[kind] += 1
        if kind == "hello":
            part.first_id = _number(text, text.index(b'"note_count":'))
        elif kind == "note" and _number(text, text.index(b'"id":')) == part.first_id + len(self.latencies):
            if len(self.latencies) < len(part.notes):
                self.latencies.append(now - part.notes[len(self.latencies)])
        elif kind == "final":
            notes = text[: text.index(b'"beats":')]  # its alternatives have ids too, and a phrase may come again
            first, last = (_number(notes, at(b'"id":')) - part.first_id for at in (notes.index, notes.rindex))
            is_new = first == self.in_finals
            self.in_finals += is_new * notes.count(b'"id":')
            if is_new and (ended := part.ends.get(last)):
                self.final_latencies.append(now - ended)


def _number(text: bytes, key: int) -> int:
    return int(text[text.index(b":", key) + 1 : text.index(b",", key)])


def script(seed: int, rate: float, seconds: float, phrase_notes: int, together: bool) -> list[tuple[float, bytes, str]]:
    """What to send when. A phrase ends with `end`, and the next follows without a pause."""
    chance, count = random.Random(seed), round(rate * seconds)
    events = harness.performance(count, seed)
    first, last = events[0].time, max(event.time for event in events if harness.is_note(event))
    pace, delay = seconds / (last - first), chance.uniform(0, 1)
    steps, left = [], phrase_notes if together else chance.randint(1, phrase_notes)
    for event in events:
        due = (event.time - first) * pace + delay
        steps.append((due, frame(harness.message(type(event)(round(due, 4), event.data))), "midi"))
        if harness.is_note(event):
            steps[-1], left = (*steps[-1][:2], "note"), left - 1
            if not left:
                steps.append((due, frame(END), "end"))
                left = phrase_notes if together else chance.randint(phrase_notes // 2, phrase_notes * 3 // 2)
    return [*steps, (steps[-1][0], frame(END), "end")]


@dataclass
class Outcome:
    latencies: list[float]
    final_latencies: list[float]
    lost: int  # notes, releases and notes of finals that some client did not get, and errors

    def __str__(self) -> str:
        return f"{harness.spread(self.latencies)}   lost {self.lost}"


async def play(port: int, scripts: dict[str, list[tuple[float, bytes, str]]], listeners: int) -> Outcome:
    """Each note's latency is taken at its performer and at each of its listeners."""
    loop, parts = asyncio.get_running_loop(), [Part(name) for name in scripts]
    clients = []
    for part in [*parts, *(parts[n % len(parts)] for n in range(listeners))]:
        clients.append((await loop.create_connection(lambda part=part: Client(part), "127.0.0.1", port))[1])
    while not all(client.counts["hello"] for client in clients):
        await asyncio.sleep(0.05)
    steps = [(due, n, data, kind) for n, name in enumerate(scripts) for due, data, kind in scripts[name]]
    steps.sort(key=lambda step: step[:2])
    gc.freeze()
    start = time.perf_counter()
    for due, n, data, kind in steps:
        await asyncio.sleep(start + due - time.perf_counter())
        if kind == "note":
            parts[n].notes.append(time.perf_counter())
        elif kind == "end":
            parts[n].ends.setdefault(len(parts[n].notes) - 1, time.perf_counter())
        clients[n].transport.write(data)

    def lost() -> int:
        got = [(c, (len(c.latencies), c.counts["release"], c.in_finals)) for c in clients]
        return sum(abs(len(c.part.notes) - count) for c, counts in got for count in counts)

    missing, progress_at = lost(), time.perf_counter()
    while missing and time.perf_counter() < progress_at + PATIENCE_SECONDS:
        await asyncio.sleep(0.25)
        if missing != (missing := lost()):
            progress_at = time.perf_counter()
    for client in clients:
        client.transport.close()
    return Outcome(
        [each for client in clients for each in client.latencies],
        [each for client in clients for each in client.final_latencies],
        missing + sum(client.counts["error"] for client in clients),
    )
