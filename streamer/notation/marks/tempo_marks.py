"""Tempo marks, rit., accel. and a tempo, from the tempo curve that fits the performance."""

import math
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby
from statistics import median
from typing import NamedTuple

import numpy as np

from streamer.notation.basics.bars import make_bars, to_ticks
from streamer.notation.basics.sheet import Bar
from streamer.notation.marks.tempo_curve import Stretch, fit_tempo, scatter
from streamer.notation.marks.typed import NoteMark
from streamer.score import Mark, Note

# A reading of the tempo ends on the first beat after so many seconds, or on any note after so many.
_READING_SECONDS, _LONG_READING_SECONDS = 0.38, 1.0
# The least changes that are written, in log tempo, and in the player's own scatter.
_NEW_TEMPO, _NEW_TEMPO_SCATTERS = math.log(1.13), 2.5
_BEND, _BEND_SCATTERS = math.log(1.2), 3.5
_DRIFT = 0.007  # for each reading: a gentler slope is not heard as rit. or accel.
_LASTING_BARS, _LASTING_SECONDS, _LASTING_READINGS = 3.5, 5.0, 6
# A quickening or a slowing from the first bar is the player finding the tempo, unless it lasts longer than this.
_SETTLING_BARS = {False: 2, True: 6}
_BARS_PER_BEND, _FREE_BENDS = 20, 3  # bending the tempo more often than this is a habit


class _TempoSample(NamedTuple):
    start: int
    end: int
    seconds: float


class _Section(NamedTuple):
    start: int
    readings: int
    pace: float


def find_tempo_marks(notes: Sequence[Note]) -> list[NoteMark]:
    """Each run of bars with one beat unit opens with a metronome mark, and gets the changes that stand out."""
    onsets = defaultdict(list)
    for note in notes:
        onsets[to_ticks(note.quarter)].append(note)
    ticks, marks = sorted(onsets), dict[int, Mark]()
    for _, group in groupby(make_bars(notes, max(ticks, default=0) + 1), lambda bar: bar.metre.beat_ticks):
        run = list(group)
        inside = ticks[bisect_right(ticks, run[0].start - 1) : bisect_right(ticks, run[-1].end)]
        if readings := list(_readings([onsets[tick] for tick in inside], run[0].metre.beat_ticks)):
            marks |= _Marker(run, readings).marks()
        elif inside:
            marks[run[0].start] = Mark("tempo", str(max(1, round(onsets[inside[0]][0].bpm))))
    places = ((bisect_left(ticks, tick), mark) for tick, mark in sorted(marks.items()))
    return [NoteMark(onsets[ticks[at]][0].id, mark) for at, mark in places if at < len(ticks)]


def _readings(chords: list[list[Note]], beat: int) -> Iterator[_TempoSample]:
    """None spans two phrases, as a pause between them is not in the score."""
    for _, phrase in groupby(chords, lambda chord: chord[0].phrase):
        last = None
        for chord in phrase:
            if onsets := [note.onset for note in chord if note.ornament not in ("grace", "trill")]:
                tick, time = to_ticks(chord[0].quarter), median(onsets)
                least = _LONG_READING_SECONDS if to_ticks(chord[0].bar_position) % beat else _READING_SECONDS
                if last and time - last[1] >= least:
                    yield _TempoSample(last[0], tick, time - last[1])
                if not last or time - last[1] >= least:
                    last = tick, time


class _Marker:
    def __init__(self, bars: list[Bar], readings: list[_TempoSample]) -> None:
        self._bars, self._readings, self._lines = bars, readings, [bar.start for bar in bars]
        beat, self._settled = bars[0].metre.beat_ticks, readings[0].start + bars[0].metre.bar_ticks
        self._paces = np.log([seconds * beat / (end - start) for start, end, seconds in readings])
        self._stretches, strays = fit_tempo(self._paces), scatter(self._paces)
        self._least_change = max(_NEW_TEMPO, _NEW_TEMPO_SCATTERS * strays)
        *earlier, close = self._stretches
        if earlier and close.end - close.start >= 3 and not self._lasts(close) and close.first > earlier[-1].last:
            self._stretches[-1] = close._replace(first=earlier[-1].last)  # a slower close is a rit., however uneven
        sizes = sorted((abs(each.last - each.first) for each in self._stretches if _is_steep(each)), reverse=True)
        habit = sizes[max(_FREE_BENDS, len(bars) // _BARS_PER_BEND) :][:1]
        self._least_bend = max(_BEND, _BEND_SCATTERS * strays, 1.2 * sum(habit))

    def marks(self) -> dict[int, Mark]:
        """By tick."""
        tempi, bent = self._tempi(), 0
        marked = tempi.pop(0)
        found = {self._bars[0].start: _metronome(marked)}
        for stretch in self._stretches:
            tick, bend = self._readings[stretch.start].start, self._bend(stretch)
            if stretch.start in tempi:
                bar, marked, bent = self._bars[self._nearest_line(tick)], tempi[stretch.start], 0
                found = {at: mark for at, mark in found.items() if not bar.start <= at < bar.end}
                found[bar.start] = _metronome(marked)
            elif bend:
                # Coming back to the marked tempo needs no word until it is reached.
                if bend != bent and bend * (stretch.last - marked) > self._least_bend / 2:
                    found.setdefault(max(tick, self._settled), Mark("pace", "rit." if bend > 0 else "accel."))
                    bent = bend
            elif bent and (self._lasts(stretch) or abs(_level(stretch) - marked) <= self._least_change):
                found.setdefault(tick, Mark("pace", "a tempo"))
                bent = 0
        return found

    def _tempi(self) -> dict[int, float]:
        """The paces that get a metronome mark, by first reading: those of lasting stretches, with like ones joined."""
        leading = next((each for each in self._stretches if self._lasts(each) or self._bend(each)), None)
        sections = []
        if leading is None or (leading.start and self._lasts(Stretch(0, leading.start, 0, 0))):
            paces = self._paces[: leading.start if leading else None]
            sections.append(_Section(0, len(paces), float(np.median(paces))))
        elif self._bend(leading):
            sections.append(_Section(0, 1, float(np.median(self._paces[: leading.start + 1]))))
        for stretch in self._stretches:
            if self._lasts(stretch) and not self._bend(stretch):
                new = _Section(stretch.start if sections else 0, stretch.end - stretch.start, _level(stretch))
                while sections and abs(new.pace - sections[-1].pace) <= self._least_change:
                    old = sections.pop()
                    weight = old.readings + new.readings
                    new = _Section(old.start, weight, (old.pace * old.readings + new.pace * new.readings) / weight)
                sections.append(new)
        return {section.start: section.pace for section in sections}

    def _bend(self, stretch: Stretch) -> int:
        """1 for a slowing that is worth a word, -1 for such a quickening, and else 0."""
        change, start = stretch.last - stretch.first, self._readings[stretch.start].start
        bars = (self._readings[stretch.end - 1].end - start) / self._bars[0].metre.bar_ticks
        if start < self._settled and bars <= _SETTLING_BARS[change > 0]:
            return 0
        return int(math.copysign(1, change)) if _is_steep(stretch) and abs(change) >= self._least_bend else 0

    def _lasts(self, stretch: Stretch) -> bool:
        readings = self._readings[stretch.start : stretch.end]
        bar = self._bars[self._bar_of(readings[0].start)].metre.bar_ticks
        ticks, seconds = sum(each.end - each.start for each in readings), sum(each.seconds for each in readings)
        return ticks >= _LASTING_BARS * bar and seconds >= _LASTING_SECONDS and len(readings) >= _LASTING_READINGS

    def _bar_of(self, tick: int) -> int:
        return max(0, bisect_right(self._lines, tick) - 1)

    def _nearest_line(self, tick: int) -> int:
        return self._bar_of(tick + self._bars[self._bar_of(tick)].metre.bar_ticks // 2)


def _is_steep(stretch: Stretch) -> bool:
    return abs(stretch.last - stretch.first) > _DRIFT * (stretch.end - stretch.start)


def _level(stretch: Stretch) -> float:
    return (stretch.first + stretch.last) / 2


def _metronome(pace: float) -> Mark:
    return Mark("tempo", str(max(1, round(60 / math.exp(pace)))))
