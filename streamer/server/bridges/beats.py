"""Predicting the next beat from the live readings."""

import math
import statistics
from collections import deque
from dataclasses import dataclass

from msgspec import Struct

from streamer.decoder.graph import SWUNG_EIGHTH
from streamer.events import Final, Reading, Withdraw
from streamer.metre import Metre, parse_metre

COUNT_IN = 3  # onsets to hear before the first beat
CHORD_SECONDS = 0.05
TEMPO_MEMORY_BEATS = 0.5
REMEMBERED_BEATS = 8
SAME_TEMPO = 0.2  # a reading further off than this, in log tempo, is a new pulse and is not smoothed
# A beat waits for a late note: a few times the player's recent miss, and never more than a part of the beat.
WAIT_SECONDS, WAIT_MISSES, LONGEST_WAIT_BEATS = 0.015, 4, 0.3
FIRST_MISS_BEATS, MISS_GAIN = 0.05, 0.15
SHORTEST_BEATS = 0.5  # between two beats, however the reading changes
COAST_BEATS, COAST_SECONDS = 8, 4.0  # without notes, the pulse goes on for the longer of these


class LiveBeat(Struct, frozen=True, gc=False, kw_only=True, tag="beat"):
    """A beat falls at `time`, and the next is expected at `next`. `beat` counts from 1 in the bar."""

    time: float
    next: float
    bpm: float
    beat: int
    downbeat: bool
    metre: str


@dataclass
class Forecast:
    """The coming beat: its time, the seconds from it to the next, and its place in the bar, from 0."""

    due: float
    period: float
    place: int
    metre: Metre

    def step(self) -> None:
        self.due += self.period
        self.place = (self.place + 1) % self.metre.beats

    def beat(self) -> LiveBeat:
        return LiveBeat(
            time=self.due,
            next=self.due + self.period,
            bpm=round(60 / self.period, 2),
            beat=self.place + 1,
            downbeat=self.place == 0,
            metre=str(self.metre),
        )


class BeatPredictor:
    """Keeps a pulse in step with one performer. It has no I/O or clock, and its times are the input's."""

    def __init__(self) -> None:
        self._pulse: Forecast | None = None
        self._onsets = 0
        self._miss = FIRST_MISS_BEATS
        self._intervals: deque[float] = deque(maxlen=REMEMBERED_BEATS)
        self._latest_id = -1
        self._latest_onset = self._latest_beat = -math.inf

    @property
    def pulse(self) -> Forecast | None:
        """None while nobody plays."""
        return self._pulse if self._onsets >= COUNT_IN else None

    @property
    def deadline(self) -> float:
        """When to `advance`, unless a note comes first."""
        if not (pulse := self._pulse):
            return math.inf
        wait = WAIT_SECONDS + WAIT_MISSES * self._miss * pulse.period
        return pulse.due + min(wait, LONGEST_WAIT_BEATS * pulse.period)

    def feed(self, event: object) -> list[LiveBeat]:
        """Take any of a transcriber's events, and return the beats that have fallen by its time."""
        if isinstance(event, Reading):
            return self.advance(event.onset) + self._hear(event)
        if isinstance(event, Withdraw):
            self._latest_id = event.notes[0] - 1
        elif isinstance(event, Final) and event.notes[-1].id >= self._latest_id:
            self._stop()
        return []

    def advance(self, time: float) -> list[LiveBeat]:
        """The beats up to `time`, if no note comes before it."""
        beats = []
        while (pulse := self._pulse) and self.deadline <= time:
            if pulse.due > self._latest_onset + max(COAST_BEATS * pulse.period, COAST_SECONDS):
                self._stop()
            else:
                beats += self._strike(pulse)
        return beats

    def _stop(self) -> None:
        self._pulse, self._onsets = None, 0
        self._intervals.clear()

    def _strike(self, pulse: Forecast) -> list[LiveBeat]:
        beats = []
        if self._onsets >= COUNT_IN:
            # The decoder's tempo follows the last few notes, and players come back to that of the last few beats.
            self._intervals.append(pulse.due - self._latest_beat)
            if alike := [each for each in self._intervals if abs(math.log(each / pulse.period)) < SAME_TEMPO]:
                pulse.period = (pulse.period + statistics.median(alike)) / 2
            beats, self._latest_beat = [pulse.beat()], pulse.due
        pulse.step()
        return beats

    def _hear(self, note: Reading) -> list[LiveBeat]:
        self._latest_id = note.id
        elapsed = note.onset - self._latest_onset
        if self._pulse and note.step <= 0:  # the rest of a chord, an ornament, or a hand that lags
            return []
        self._latest_onset = note.onset
        self._onsets += elapsed > CHORD_SECONDS

        metre, period = parse_metre(note.metre), 60 / note.bpm
        place, phase = divmod(float(note.bar_position) / float(metre.beat), 1)
        if note.swing and phase == 0.5:
            phase = SWUNG_EIGHTH
        if old := self._pulse:
            miss = abs((phase - (note.onset - old.due) / old.period + 0.5) % 1 - 0.5)
            self._miss += MISS_GAIN * (miss - self._miss)
            if abs(math.log(period / old.period)) < SAME_TEMPO:
                period += (old.period - period) * math.exp(-max(elapsed, 0) / (TEMPO_MEMORY_BEATS * period))

        pulse = self._pulse = Forecast(note.onset - phase * period, period, int(place), metre)
        earliest = max(note.onset, self._latest_beat + period) - SHORTEST_BEATS * period
        while pulse.due < earliest:
            pulse.step()
        return self._strike(pulse) if pulse.due <= note.onset else []
