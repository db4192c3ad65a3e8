"""Shorten rests of absurd length in a MIDI file, so that a score's size follows its notes and not its time."""

import logging
from bisect import bisect_right
from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from streamer.inputs.channel import is_relevant
from streamer.inputs.files.smf import MidiFile

# A file may last this many quarters, and so many more for each of its messages, with nothing shortened.
FREE_QUARTERS, QUARTERS_A_MESSAGE = 4096, 16
KEPT_BARS = 2  # at each end of a shortened rest
log = logging.getLogger(__name__)


class Cut(NamedTuple):
    """The ticks from `start` to `stop` are written as `kept` ticks. `before` were taken out by earlier cuts."""

    start: int
    stop: int
    kept: int
    before: int


def rest_cuts(file: MidiFile) -> list[Cut]:
    """Whole bars to take out of the longest stretches in which nothing happens, if the file is too long."""
    ticks = sorted({each.tick for each in file.messages if is_relevant(each.data)})
    excess = ticks[-1] - ticks[0] - file.ticks_per_quarter * (FREE_QUARTERS + QUARTERS_A_MESSAGE * len(ticks))
    if excess <= 0:
        return []
    changes = [each.tick for each in file.time_signatures]
    gaps = sorted(pairwise(sorted({*ticks, *changes})), key=lambda gap: gap[0] - gap[1])
    spans = []
    for start, stop in gaps:
        metre = file.time_signatures[at - 1] if (at := bisect_right(changes, start)) else None
        bar = (4 * file.ticks_per_quarter * (Fraction(metre.numerator, metre.denominator) if metre else 1)).numerator
        if excess > 0 and (bars := (stop - start) // bar - 2 * KEPT_BARS) > 1:
            spans.append((start + KEPT_BARS * bar, start + (KEPT_BARS + bars) * bar, bar))
            excess -= (bars - 1) * bar * (ticks[0] <= start < ticks[-1])
    cuts, before = [], 0
    for start, stop, bar in sorted(spans):
        cuts.append(Cut(start, stop, bar, before))
        before += stop - start - bar
    if cuts:
        log.warning("rests of %d quarters in all are written shorter", before // file.ticks_per_quarter)
    return cuts


def written_tick(cuts: Sequence[Cut], tick: int) -> float:
    if not (at := bisect_right(cuts, tick, key=lambda cut: cut.start)):
        return tick
    start, stop, kept, before = cuts[at - 1]
    return start - before + kept * min(1, (tick - start) / (stop - start)) + max(0, tick - stop)
