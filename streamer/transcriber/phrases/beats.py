"""Felt beats, read off the positions and times of the notes."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from streamer.decoder.graph import SWUNG_EIGHTH
from streamer.metre import Metre, quarters
from streamer.score import Beat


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
