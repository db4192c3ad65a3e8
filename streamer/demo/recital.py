"""Playing the piece into a running daemon, again and again."""

import asyncio
import itertools
import time

from streamer.demo import TUNES
from streamer.demo.pianist import perform
from streamer.demo.piece import read_piece
from streamer.events import End, Midi
from streamer.inputs.channel import NOTE_OFF, is_strike
from streamer.server.messages import Hello, Level
from streamer.server.streams.hub import Hub
from streamer.server.streams.stream import Stream

CAPTION = "Demo: Petzold's Minuet in G, with simulated human timing. It gives way when you play."
TUNES_HINT = " Press Sing and hum Happy Birthday, Jingle Bells or Greensleeves."
INTERVAL_SECONDS = 6.0
GIVE_WAY_SECONDS = 30.0
POLL_SECONDS = 0.2


class _Visits:
    """Counts what shows that somebody else wants the stream: a microphone's sound, or a change of take."""

    def __init__(self, hub: Hub) -> None:
        self.count = 0
        self._stream = hub.default
        hub.observers.append(self._observe)

    def _observe(self, stream: Stream, event: object, message: bytes) -> None:
        self.count += stream is self._stream and isinstance(event, Level | Hello)


async def give_recital(hub: Hub, url: str) -> None:
    """Play once, then again whenever somebody is listening, so that an unwatched demo does not fill the memory."""
    stream, piece, visits = hub.default, read_piece(), _Visits(hub)
    stream.caption = CAPTION + (TUNES_HINT if hub.matcher and hub.matcher.folder == TUNES else "")
    print(f"Open {url} to watch the demo. Ctrl-C stops it.", flush=True)
    for seed in itertools.count():
        finished = await _play(stream, visits, perform(piece, seed))
        await _await_turn(stream, visits, INTERVAL_SECONDS if finished else GIVE_WAY_SECONDS)


async def _play(stream: Stream, visits: _Visits, events: list[Midi]) -> bool:
    """Play in real time. Stop early, and return False, if somebody else plays or sings."""
    start, expected_notes, visited = time.monotonic() - events[0].time, stream.note_count, visits.count
    held: set[int] = set()
    for event in events:
        await asyncio.sleep(start + event.time - time.monotonic())
        if visits.count > visited:
            stream.feed(End())
        if visits.count > visited or stream.note_count > expected_notes:
            for pitch in held:
                stream.play((NOTE_OFF, pitch, 0))
            return False
        stream.play(event.data, start + event.time)
        if is_strike(event.data):
            expected_notes += 1
            held.add(event.data[1])
        else:
            held.discard(event.data[1])
    stream.feed(End())
    return True


async def _await_turn(stream: Stream, visits: _Visits, quiet_seconds: float) -> None:
    heard, due = (stream.note_count, visits.count), time.monotonic() + quiet_seconds
    while time.monotonic() < due or not stream.clients:
        await asyncio.sleep(POLL_SECONDS)
        if (stream.note_count, visits.count) != heard:
            heard, due = (stream.note_count, visits.count), time.monotonic() + GIVE_WAY_SECONDS
