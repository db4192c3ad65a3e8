"""Playing the piece into a running daemon, again and again."""

import asyncio
import itertools
import math
import time

from streamer.demo.pianist import perform
from streamer.demo.piece import read_piece
from streamer.events import End, Midi
from streamer.search.library import BUNDLED
from streamer.server.messages import Level
from streamer.server.streams.clock import TimeSource
from streamer.server.streams.hub import Hub
from streamer.server.streams.stream import Stream

CAPTION = "Demo: Petzold's Minuet in G, with simulated human timing. It gives way when you play."
TUNES_HINT = " Press Sing and hum Happy Birthday, Jingle Bells or Greensleeves."
INTERVAL_SECONDS = 6.0
GIVE_WAY_SECONDS = 30.0
POLL_SECONDS = 0.2


async def give_recital(hub: Hub, url: str) -> None:
    """Play while somebody is listening, and never into a take that holds anybody else's notes."""
    stream, piece, source = hub.default, read_piece(), TimeSource()
    stream.caption = CAPTION + (TUNES_HINT if hub.matcher and hub.matcher.folder == BUNDLED else "")
    sound_at = -math.inf

    def observe(observed: Stream, event: object, _: bytes) -> None:
        nonlocal sound_at
        if observed is stream and isinstance(event, Level):
            sound_at = time.perf_counter()
            stream.end_loan()

    hub.observers.append(observe)
    print(f"Open {url} to watch the demo. Ctrl-C stops it.", flush=True)
    for seed in itertools.count():
        await stream.settle()
        while not stream.keeper.lent_to and (stream.note_count or time.perf_counter() < sound_at + GIVE_WAY_SECONDS):
            await asyncio.sleep(POLL_SECONDS)
        stream.keeper.lent_to = source
        await _play(stream, source, perform(piece, seed))
        await asyncio.sleep(INTERVAL_SECONDS if stream.keeper.lent_to else GIVE_WAY_SECONDS)
        while not stream.clients:  # so that an unwatched demo does not fill the memory
            await asyncio.sleep(POLL_SECONDS)


async def _play(stream: Stream, source: TimeSource, events: list[Midi]) -> None:
    """In real time, for as long as the take is the demo's."""
    start = time.perf_counter() - events[0].time
    for event in events:
        await asyncio.sleep(start + event.time - time.perf_counter())
        await stream.settle()  # a visitor's note may be waiting
        if not stream.keeper.lent_to:
            return
        stream.play(event.data, start + event.time, source)
    stream.feed(End())
