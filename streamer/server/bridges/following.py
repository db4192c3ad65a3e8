"""A beat predictor for each stream, run against the wall clock."""

import asyncio
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from weakref import WeakKeyDictionary

from streamer.events import Final, Provisional, Withdraw
from streamer.server.bridges.beats import BeatPredictor, Forecast, LiveBeat
from streamer.server.messages import Hello
from streamer.server.streams.stream import Stream

# Given a stream's name, and its coming beat on the clock of `time.perf_counter`, or None when the pulse stops.
PulseListener = Callable[[str, Forecast | None], None]


@dataclass
class _Follower:
    predictor: BeatPredictor = field(default_factory=BeatPredictor)
    timer: asyncio.TimerHandle | None = None


class Following:
    """Publishes `beat` events on the streams that it observes."""

    def __init__(self, listeners: list[PulseListener]) -> None:
        self._listeners = listeners
        self._followers: WeakKeyDictionary[Stream, _Follower] = WeakKeyDictionary()

    def observe(self, stream: Stream, event: object, _: bytes) -> None:
        if isinstance(event, Provisional | Withdraw | Final | Hello):
            follower = self._followers.get(stream) or self._followers.setdefault(stream, _Follower())
            if isinstance(event, Hello):  # another take, on another clock
                follower.predictor = BeatPredictor()
            pulse, beats = follower.predictor.pulse, follower.predictor.feed(event)
            if (
                beats
                or follower.predictor.pulse is not pulse
                or isinstance(event, Hello)
                or not follower.timer
                or stream.hurried
            ):
                self._announce(stream, follower, beats)

    def _announce(self, stream: Stream, follower: _Follower, beats: list[LiveBeat]) -> None:
        for beat in beats:
            stream.publish(beat)
        was_running = follower.timer is not None
        if follower.timer:
            follower.timer.cancel()
        follower.timer = coming = None
        # Input that outruns the wall moves the pulse by its own times alone.
        if (pulse := follower.predictor.pulse) and not stream.hurried:
            deadline = follower.predictor.deadline
            delay = stream.clock.wall_time(deadline) - time.perf_counter()
            follower.timer = asyncio.get_running_loop().call_later(delay, self._wake, stream, follower, deadline)
            coming = replace(pulse, due=stream.clock.wall_time(pulse.due)) if self._listeners else None
        if coming or was_running:
            for listener in self._listeners:
                listener(stream.name, coming)

    def _wake(self, stream: Stream, follower: _Follower, deadline: float) -> None:
        self._announce(stream, follower, [] if stream.hurried else follower.predictor.advance(deadline))
