"""The arithmetic of one voice in one bar: note values that show the beat, complete tuplets, and beams."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

from streamer.metre import TICKS, Metre

# Written values are counted in 384ths of a whole note, so that one tick inside a triplet is a whole number.
WHOLE = 8 * TICKS
_PLAIN = frozenset(WHOLE * 2 >> halvings for halvings in range(9))
_DOTTED = frozenset(value * 3 // 2 for value in _PLAIN if value % 2 == 0)


@dataclass(frozen=True)
class Tuplet:
    """`count` notes (three, five or six) in the time of fewer, between two ticks of the bar."""

    start: int
    end: int
    count: int

    @property
    def normal(self) -> int:
        """How many such notes would take this time outside a tuplet."""
        return 2 if self.count == 3 else 4


@dataclass(frozen=True)
class Value:
    """One written note value or rest, between two ticks of the bar."""

    start: int
    end: int
    span: int  # which of the voice's spans it is a part of
    tuplet: Tuplet | None = None

    @property
    def written(self) -> int:
        """The length that the symbol would have outside a tuplet, in units of which `WHOLE` make a whole note."""
        if self.tuplet and self.tuplet.count == 5:
            return (self.tuplet.end - self.tuplet.start) // 2
        return (self.end - self.start) * (3 if self.tuplet else 2)

    @property
    def ticks(self) -> Fraction:
        """How long it lasts. The bounds of a quintuplet's notes are rounded to the grid, and this is not."""
        return Fraction(self.written, 2) * (Fraction(self.tuplet.normal, self.tuplet.count) if self.tuplet else 1)

    @property
    def dotted(self) -> bool:
        return self.written in _DOTTED

    @property
    def undotted(self) -> int:
        return self.written * 2 // 3 if self.dotted else self.written

    @property
    def flags(self) -> int:
        """One for an eighth, two for a sixteenth."""
        return max(0, (WHOLE // self.undotted).bit_length() - 3)

    @property
    def opens_tuplet(self) -> bool:
        return self.tuplet is not None and self.start == self.tuplet.start

    @property
    def closes_tuplet(self) -> bool:
        return self.tuplet is not None and self.end == self.tuplet.end


@functools.lru_cache(maxsize=4096)
def write_values(metre: Metre, cuts: tuple[int, ...], rests: tuple[bool, ...]) -> tuple[Value, ...]:
    """Write the spans between rising `cuts` (ticks from the bar line), of which `rests` tells the silent ones."""
    tuplets = list(_tuplets(cuts, 0, metre.bar_ticks, metre.beat_ticks))
    edges = {edge for tuplet in tuplets for edge in (tuplet.start, tuplet.end)}
    values = []
    for span, (start, end) in enumerate(pairwise(cuts)):
        for left, right in pairwise([start, *sorted(edge for edge in edges if start < edge < end), end]):
            tuplet = next((each for each in tuplets if each.start <= left < each.end), None)
            if tuplet and tuplet.count == 5:
                values.append(Value(left, right, span, tuplet))
                continue
            if tuplet:  # a small bar of its own, with three beats or two compound ones
                origin, scale, length = tuplet.start, 3, tuplet.end - tuplet.start
                beat = length // 2 if tuplet.count == 6 else length
            else:
                origin, scale, length, beat = 0, 2, metre.bar_ticks, metre.beat_ticks
            bounds = (left - origin) * scale, (right - origin) * scale
            for low, high in _split(*bounds, 0, length * scale, beat * scale, rests[span]):
                values.append(Value(origin + low // scale, origin + high // scale, span, tuplet))
    return tuple(values)


def beam_groups(metre: Metre, values: tuple[Value, ...], rests: tuple[bool, ...]) -> list[list[int]]:
    """Indices of the values under each beam."""
    groups: list[list[int]] = []
    for low, high in _beam_spans(metre, values, rests):
        run: list[int] = []
        for index, value in enumerate(values):
            if low <= value.start < high:
                if rests[value.span] or not value.flags:
                    run = []
                    continue
                if not run:
                    groups.append(run)
                run.append(index)
    return [group for group in groups if len(group) > 1]


def _beam_spans(metre: Metre, values: tuple[Value, ...], rests: tuple[bool, ...]) -> Iterator[tuple[int, int]]:
    """Beams last a beat, but join short beats and unbroken runs of plain eighths."""

    def spans(low: int, high: int) -> Iterator[tuple[int, int]]:
        inside = [value for value in values if low <= value.start < high]
        eighths = all(value.end - value.start == TICKS // 2 and not rests[value.span] for value in inside)
        in_tuplet = any(value.tuplet and (value.tuplet.start, value.tuplet.end) == (low, high) for value in inside)
        if metre.compound:
            joined = high - low <= metre.beat_ticks
        else:
            joined = high - low <= 3 * TICKS // 2 or in_tuplet or (eighths and high - low <= 3 * TICKS)
        if joined:
            yield low, high
        else:
            for part in pairwise(_divide(low, high, metre.beat_ticks)):
                yield from spans(*part)

    return spans(0, metre.bar_ticks)


def _divide(low: int, high: int, beat: int) -> list[int]:
    """The bounds of a stretch's parts at the next metrical level."""
    length = high - low
    beats = length // beat
    if beats > 3:
        first = beats // 2 if beats % 2 == 0 else 3 if beats == 5 else 4
        return [low, low + first * beat, high]
    parts = beats if beats > 1 else 3 if length % 9 == 0 else 2
    return list(range(low, high + 1, length // parts))


def _tuplets(cuts: tuple[int, ...], low: int, high: int, beat: int) -> Iterator[Tuplet]:
    """The fewest and plainest tuplets that cover every cut which halving cannot reach."""
    inside = [cut - low for cut in cuts if low < cut < high]
    ternary = [cut for cut in inside if cut % 3]
    if not ternary:
        return
    length = high - low
    if 2 * length in _PLAIN:
        if length >= TICKS // 2 and inside == [round(length * k / 5) for k in range(1, 5)]:
            yield Tuplet(low, high, 5)
            return
        finest = 12 if length <= beat else 3
        on_thirds = any(3 * cut % length == 0 for cut in inside)
        if on_thirds and inside == ternary and all(finest * cut % length == 0 for cut in inside):
            yield Tuplet(low, high, 3)
            return
        in_both_halves = ternary[0] < length / 2 < ternary[-1]
        if length <= min(beat, TICKS) and in_both_halves and all(6 * cut % length == 0 for cut in inside):
            yield Tuplet(low, high, 6)
            return
    for part in pairwise(_divide(low, high, beat)):
        yield from _tuplets(cuts, *part, beat)


def _split(start: int, end: int, low: int, high: int, beat: int, rest: bool) -> list[tuple[int, int]]:
    """Cut the span from `start` to `end`, which lies in the stretch from `low` to `high`, into single symbols."""
    if (start, end) == (low, high) and (end - start in _PLAIN or end - start in _DOTTED):
        return [(start, end)]
    bounds = _divide(low, high, beat)
    crossed = [bound for bound in bounds if start < bound < end]
    if not crossed:
        part = next((left, right) for left, right in pairwise(bounds) if end <= right)
        return _split(start, end, *part, beat, rest)
    if _reads_as_one(start, end, bounds, beat, rest):
        return [(start, end)]
    cut = crossed[-1] if start in bounds else crossed[0]
    return _split(start, cut, low, high, beat, rest) + _split(cut, end, low, high, beat, rest)


def _reads_as_one(start: int, end: int, bounds: list[int], beat: int, rest: bool) -> bool:
    """Whether one symbol may cross the inner `bounds` of a stretch without hiding the beat."""
    length, part = end - start, bounds[1] - bounds[0]
    if length not in _PLAIN and length not in _DOTTED:
        return False
    within_beat = bounds[-1] - bounds[0] <= beat
    if rest:
        return within_beat and start == bounds[0] and (end in bounds or len(bounds) == 3)
    if start in bounds and end in bounds:
        return True
    if part in _DOTTED:  # dotted beats join only whole
        return length % beat == 0 and (start - bounds[0]) % beat == 0
    if 2 * (start - bounds[0]) % part:
        return False
    # Two dotted quarters would make 3/4 look like 6/8.
    return within_beat or len(bounds) == 3 or start in bounds or length == part
