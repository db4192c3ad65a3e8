"""Felt beats, read off the positions and times of the notes."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from streamer.decoder.graph import SWUNG_EIGHTH
from streamer.engines.passage import metre_of
from streamer.metre import Metre, quarters
from streamer.notation.basics.bars import to_ticks
from streamer.score import Beat, Note

CHORD_SECONDS = 0.15


class Moment(NamedTuple):
    """A position that was played. `tick` counts from the start of the score, `position` from the bar line."""

    tick: int
    position: int
    metre: Metre
    time: float

    @property
    def played_tick(self) -> float:
        beat = self.metre.beat_ticks
        return self.tick + (self.metre.swing and 2 * (self.position % beat) == beat) * (SWUNG_EIGHTH - 0.5) * beat


def beats_between(moments: Sequence[Moment]) -> list[Beat]:
    """The beats after the first moment, up to and including the last. Those without a note are spaced evenly."""
    beats = []
    for start, end in pairwise(moments):
        pace = (end.time - start.time) / (end.played_tick - start.played_tick)
        last_bar_line = end.tick - end.position
        tick, position = start.tick, start.position
        while True:
            metre = end.metre if tick >= last_bar_line else start.metre
            ahead = metre.beat_ticks - position % metre.beat_ticks
            tick, position = tick + ahead, (position + ahead) % metre.bar_ticks
            if tick > end.tick:
                break
            beats.append(Beat(start.time + pace * (tick - start.played_tick), position == 0, quarters(tick)))
    return beats


def beat_at(moment: Moment) -> list[Beat]:
    """The beat on this moment, if it is on one."""
    on_beat = moment.position % moment.metre.beat_ticks == 0
    return [Beat(moment.time, moment.position == 0, quarters(moment.tick))] if on_beat else []


def moment_of(note: Note) -> Moment:
    return Moment(to_ticks(note.quarter), to_ticks(note.bar_position), metre_of(note), note.onset)


def beats_under(old: Sequence[Note], new: Sequence[Note], beats: Sequence[Beat], keeps_rest: bool) -> list[Beat]:
    """For a phrase whose notes have been moved. `beats` were under the `old`, and perhaps in the rest before them."""
    times, chords = {beat.quarter: beat.time for beat in beats}, dict[int, list[tuple[Note, Note]]]()
    for then, now in zip(old, new, strict=True):
        chords.setdefault(to_ticks(now.quarter), []).append((then, now))
    moments: list[Moment] = []
    for _, chord in sorted(chords.items()):
        # Where time has been taken out, the chord that is left was played last.
        plain = [pair for pair in chord if pair[1].ornament not in ("grace", "trill")] or chord[:1]
        then, now = next(pair for pair in plain if pair[1].onset > plain[-1][1].onset - CHORD_SECONDS)
        moment = moment_of(now)._replace(time=times.get(then.quarter, now.onset))
        if not moments or (moment.played_tick > moments[-1].played_tick and moment.time > moments[-1].time):
            moments.append(moment)
    if keeps_rest and beats and (rest := to_ticks(old[0].quarter - beats[0].quarter)) > 0:
        tick, position, metre, _ = moments[0]
        moments.insert(0, Moment(tick - rest, (position - rest) % metre.bar_ticks, metre, beats[0].time))
    return beat_at(moments[0]) + beats_between(moments)
