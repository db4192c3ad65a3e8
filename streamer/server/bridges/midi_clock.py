"""MIDI clock that bends towards the predicted beats. It has no I/O or clock of its own."""

from msgspec import Struct

CLOCK, START, STOP = 0xF8, 0xFA, 0xFC
PULSES_A_QUARTER = 24
FASTEST, SLOWEST = 0.7, 1.4  # a pulse's length against the tempo's: devices drop out if the clock lurches
BARS_ADRIFT = 2  # before the pattern is started again on the player's bar line
JUST_PAST_BEATS = 0.05  # the first pulse may still take a beat this far gone
STALL_SECONDS = 0.25


class Cue(Struct, frozen=True):
    """A beat at `time`, of `pulses` clock pulses. `place` is its place, from 0, in a bar of `beats`."""

    time: float
    period: float
    pulses: int
    place: int
    beats: int


class MidiClock:
    """Pulses start on a beat, so that devices learn the tempo, and Start comes with the first downbeat."""

    def __init__(self) -> None:
        self._cue: Cue | None = None
        self._latest: float | None = None  # when the last pulse was due
        self._count = 0  # pulses since Start, or before that since the first
        self._started = False
        self._bars_adrift = 0

    def steer(self, cue: Cue | None, now: float) -> list[int]:
        """Follow this cue, or stop. Returns the messages to send."""
        self._cue = cue
        if cue is None:
            messages = [STOP] * self._started
            self._latest, self._count, self._started = None, 0, False
            return messages
        if not self._count:
            self._latest = now - JUST_PAST_BEATS * cue.period
        return []

    @property
    def due(self) -> float | None:
        """When to call `pulse`."""
        cue, latest = self._cue, self._latest
        if cue is None or latest is None:
            return None
        if not self._count:
            return latest + (cue.time - latest) % cue.period
        length, left = cue.period / cue.pulses, -self._count % cue.pulses + 1
        target = cue.time + cue.period * round((latest + left * length - cue.time) / cue.period)
        return latest + min(max((target - latest) / left, FASTEST * length), SLOWEST * length)

    def pulse(self, now: float) -> list[int]:
        """The messages of the pulse that is due."""
        cue, due = self._cue, self.due
        assert cue and due is not None
        self._latest = due if self._count and now < due + STALL_SECONDS else now  # no burst after a long stall
        messages = [CLOCK]
        place = (cue.place + round((due - cue.time) / cue.period)) % cue.beats
        if self._count % cue.pulses == 0 and place == 0:
            self._bars_adrift = self._bars_adrift + 1 if self._count % (cue.pulses * cue.beats) else 0
            if not self._started or self._bars_adrift >= BARS_ADRIFT:
                messages = [*[STOP] * self._started, START, CLOCK]
                self._started, self._count, self._bars_adrift = True, 0, 0
        self._count += 1
        return messages
