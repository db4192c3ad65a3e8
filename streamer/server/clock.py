"""One time line for a stream, whatever clocks its sources keep."""

JITTER_SECONDS = 0.1  # another source may lag by this much and still share the stream's clock
RESTART_SECONDS = 1.0  # a source that goes back further has restarted its clock
DUET_LEAD_SECONDS = 5.0
SOLO_LEAD_SECONDS = 3600.0


class Source:
    """A sender of timed messages. `shift` takes its clock to the stream's."""

    shift: float | None = None


class StreamClock:
    """Keeps a source's times unchanged where they fit the stream, and otherwise shifts them to start now.

    `wall` is always `time.monotonic()`. Between messages the stream's time runs at the wall's pace.
    """

    def __init__(self) -> None:
        self._ahead_of_wall: float | None = None
        self.latest = 0.0
        self._player: Source | None = None
        self._playing = False

    def untimed(self, wall: float) -> float:
        """The stream's time for a message that was played at `wall`."""
        if self._ahead_of_wall is None:
            self._ahead_of_wall = -wall
        self.latest, self._player, self._playing = wall + self._ahead_of_wall, None, True
        return self.latest

    def timed(self, source: Source, time: float, wall: float) -> float:
        """The stream's time for a message that `source` stamped `time` and that arrived at `wall`."""
        shift = source.shift or 0.0
        if self._ahead_of_wall is None:
            self.latest = time
        else:
            now = max(self.latest, wall + self._ahead_of_wall)
            lag = RESTART_SECONDS if source is self._player else JITTER_SECONDS
            lead = DUET_LEAD_SECONDS if self._playing else SOLO_LEAD_SECONDS
            if time + shift < self.latest - lag or (source.shift is None and time > now + lead):
                shift = now - time
        source.shift = shift
        self.latest, self._player, self._playing = max(self.latest, time + shift), source, True
        self._ahead_of_wall = self.latest - wall
        return time + shift

    def pause(self, source: Source | None = None) -> None:
        """Nobody is playing any more; or `source` has left, which means the same if it played last."""
        if source is None or source is self._player:
            self._playing = False

    def wall_time(self, time: float) -> float:
        """When the stream's clock will read `time`, if nothing more arrives."""
        return time - (self._ahead_of_wall or 0.0)
