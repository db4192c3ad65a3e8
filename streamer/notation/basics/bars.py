"""The run of bars under a list of notes, with their metres and keys."""

from collections.abc import Sequence
from fractions import Fraction

from streamer.metre import TICKS, Metre, parse_metre
from streamer.notation.basics.keys import Key, parse_key
from streamer.notation.basics.sheet import Bar
from streamer.score import Note

_SIXTEENTH = TICKS // 4
LONGEST_WAIT = 32  # bars in which no note starts; more are written as one, so that the cost follows the notes


def to_ticks(quarters: Fraction) -> int:
    """The nearest point of the grid."""
    numerator, denominator = quarters.as_integer_ratio()
    return (2 * TICKS * numerator + denominator) // (2 * denominator)


def make_bars(notes: Sequence[Note], end: int) -> list[Bar]:
    """Empty bars from the first note's bar until tick `end` is covered. No notes give one bar of 4/4."""
    if not notes:
        return [Bar(0, Metre(4, 4), Key(0), swing=False)]
    openers: dict[int, Note] = {}
    for note in notes:
        openers.setdefault(to_ticks(note.quarter) - to_ticks(note.bar_position), note)
    bars: list[Bar] = []
    for start, note in sorted(openers.items()):
        if bars:
            if (start - bars[-1].start) % _SIXTEENTH:
                continue  # no time signature leads to such a bar line
            _extend(bars, start)
            if bars[-1].end > start:
                bars[-1].metre = _metre_of(start - bars[-1].start)
        bars.append(Bar(start, parse_metre(note.metre), parse_key(note.key), note.swing))
    _extend(bars, end)
    return bars


def number_bars(bars: Sequence[Bar], notes: Sequence[Note], first_bar: int | None = None) -> None:
    """Music that starts after the first third of its piece's first bar has a pickup, which is bar 0."""
    if first_bar is None:
        first_bar = int(len(bars) < 2 or 3 * to_ticks(notes[0].bar_position) < bars[0].metre.bar_ticks)
    for bar in bars:
        bar.number, first_bar = first_bar, first_bar + bar.count


def _extend(bars: list[Bar], end: int) -> None:
    last = bars[-1]
    if (count := (end - last.end) // last.metre.bar_ticks) > LONGEST_WAIT:
        bars.append(Bar(last.end, last.metre, last.key, last.swing, count))
    while (last := bars[-1]).end < end:
        bars.append(Bar(last.end, last.metre, last.key, last.swing))


def _metre_of(ticks: int) -> Metre:
    """A time signature for a bar that the next one cuts short."""
    denominator = next(each for each in (4, 8, 16) if ticks * each % (4 * TICKS) == 0)
    return Metre(ticks * denominator // (4 * TICKS), denominator)
