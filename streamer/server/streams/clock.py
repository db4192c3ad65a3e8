"""One time line for a stream, whatever clocks its sources keep."""

import asyncio
from collections.abc import Callable

JITTER_SECONDS = 0.1  # another source may lag by this much and still share the stream's clock
RESTART_SECONDS = 1.0  # a source that goes back further has restarted its clock
DUET_LEAD_SECONDS = 5.0
SOLO_LEAD_SECONDS = 3600.0
LATEST_SECONDS = 2e10  # or a clock that leapt back and forth would carry the stream's beyond what floats resolve
HURRY_SECONDS = 0.5  # input that has lately gained this much on the wall is not being played live
Waiting = asyncio.Handle | asyncio.Task[None]


class TimeSource:
    """A sender of timed messages. `shift` takes its clock to the stream's."""

    shift: float | None = None

    @property
    def will_return(self) -> bool:
        """Whether it would carry on with its phrase after an outage."""
        return False

    def once_heard_out(self, then: Callable[[], None]) -> Waiting:
        """Call `then` when it is sure that this source's silence is not an outage."""
        return asyncio.get_running_loop().call_soon(then)


class StreamClock:
    """Keeps a source's times unchanged where they fit the stream, and otherwise shifts them to start now.

    `wall` is always `time.perf_counter()`. Between messages the stream's time runs at the wall's pace.
    """

    def __init__(self) -> None:
        self._ahead_of_wall: float | None = None
        self.latest = 0.0
        self.player: TimeSource | None = None
        self._playing = False
        self._gain, self._gained_at = 0.0, 0.0

    @property
    def hurried(self) -> bool:
        """Whether the latest input came faster than real time."""
        return self._gain > HURRY_SECONDS

    def resume(self, latest: float, silence: float, wall: float) -> None:
        """Carry on with a take whose last message was at `latest`, and `silence` seconds before `wall`."""
        self.latest, self._ahead_of_wall = latest, latest + silence - wall

    def now(self, wall: float) -> float:
        return 0.0 if self._ahead_of_wall is None else max(self.latest, wall + self._ahead_of_wall)

    def untimed(self, wall: float) -> float:
        """The stream's time for a message that was played at `wall`."""
        if self._ahead_of_wall is None:
            self._ahead_of_wall = -wall
        self.latest, self.player, self._playing = wall + self._ahead_of_wall, None, True
        self._gain = 0.0
        return self.latest

    def timed(self, source: TimeSource, time: float, wall: float) -> float:
        """The stream's time for a message that `source` stamped `time` and that arrived at `wall`."""
        shift = source.shift or 0.0
        if self._ahead_of_wall is None:
            self.latest, shift = time, 0.0
        else:
            now = max(self.latest, wall + self._ahead_of_wall)
            lag = RESTART_SECONDS if source is self.player else JITTER_SECONDS
            lead = DUET_LEAD_SECONDS if self._playing else SOLO_LEAD_SECONDS
            limit = now + lead if source.shift is None else max(LATEST_SECONDS, now + lead)
            if not self.latest - lag <= time + shift <= limit:
                shift = now - time
        source.shift = shift
        self._follow(source, time + shift, wall)
        self._playing = True
        return time + shift

    def heard(self, source: TimeSource, time: float, wall: float) -> None:
        """Sound has come up to the stream's `time`. It comes in blocks, so it leaves the clock to keys being played."""
        if source is self.player or not self._playing or time > self.now(wall) + HURRY_SECONDS:
            self._follow(source, time, wall)

    def _follow(self, source: TimeSource, time: float, wall: float) -> None:
        self.latest, self.player = max(self.latest, time), source
        if self._ahead_of_wall is not None:
            gain = self._gain - (wall - self._gained_at) / 2 + self.latest - wall - self._ahead_of_wall
            self._gain = min(max(gain, 0.0), 2 * HURRY_SECONDS)
        self._ahead_of_wall, self._gained_at = self.latest - wall, wall

    def pause(self, source: TimeSource | None = None) -> None:
        """Nobody is playing any more; or `source` has left, which means the same if it played last."""
        if source is None or source is self.player:
            self._playing = False

    def wall_time(self, time: float) -> float:
        """When the stream's clock will read `time`, if nothing more arrives."""
        return time - (self._ahead_of_wall or 0.0)
