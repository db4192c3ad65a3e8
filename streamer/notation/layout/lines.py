"""Where the lines of music break."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import pairwise

from streamer.notation.basics.sheet import Bar, Piece

USUAL_BARS = 4  # to a line of a short tune
# Against a line's squared share of empty room:
_LONE_BAR_COST = 0.8
_SQUEEZE, _SQUEEZE_COST = 0.06, 12.0  # how much wider than the page a line may be, and what that costs
_LINE_COST, _PHRASE_GAIN, _SECTION_GAIN = 0.05, 0.015, 0.12


def break_every(bars: Sequence[Bar], count: int) -> list[int]:
    """The index of each line's first bar. A pickup does not count, and the user's breaks start the count afresh."""
    firsts, held = [0], 0
    for k, bar in enumerate(bars):
        if k and (held == count or bar.opens):
            firsts.append(k)
            held = 0
        held += not bar.skipped
    return firsts


def break_by_phrase(bars: Sequence[Bar]) -> list[int]:
    """Four bars a line. A section starts a line, a second ending stays with the first, and no bar stands alone."""
    edges = [0, *(k for k, bar in enumerate(bars) if k and (bar.opens or _opens_section(bars, k))), len(bars)]
    firsts = []
    for start, end in pairwise(edges):
        own = [start + k for k in break_every(bars[start:end], USUAL_BARS)]
        own = [k for k in own if k == start or not _in_last_ending(bars, k)]
        firsts += own[:-1] if len(own) > 1 and own[-1] == end - 1 else own
    return firsts


def break_evenly(bars: Sequence[Bar], widths: Sequence[float], margin: float, room: float) -> list[int]:
    """The lines that fill `room` most evenly, the last too. Each has a `margin` for its clefs and signature."""
    best: list[tuple[float, int]] = [(0.0, 0)]
    for end in range(1, len(bars) + 1):
        options, width = list[tuple[float, int]](), margin
        for start in reversed(range(end)):
            width += widths[start]
            spare = 1 - width / room
            if spare < -_SQUEEZE and options:
                break
            cost = _LINE_COST + spare**2 * (_SQUEEZE_COST if spare < 0 else 1) + _LONE_BAR_COST * (end - start == 1)
            cost -= _SECTION_GAIN * _opens_section(bars, start) + _PHRASE_GAIN * (bars[start].number % USUAL_BARS == 1)
            options.append((best[start][0] + cost, start))
            if bars[start].opens:
                break
        best.append(min(options))
    firsts = [best[-1][1]]
    while firsts[-1]:
        firsts.append(best[firsts[-1]][1])
    return firsts[::-1]


def _in_last_ending(bars: Sequence[Bar], k: int) -> bool:
    """Whether a short one holds this bar."""
    ending = bars[k].ending
    return bool(
        ending
        and ending.times[0] > 1
        and sum(bool(bar.ending and bar.ending.times == ending.times) for bar in bars[max(0, k - 2) : k + 3]) <= 2
    )


def _opens_section(bars: Sequence[Bar], k: int) -> bool:
    """Whether a label stands at this bar, or a repeat has just ended. The opening bars stay together."""
    return 1 < k < len(bars) - 1 and (bars[k - 1].closes_repeat or bars[k].opens_section)


def with_lines(piece: Piece, firsts: Collection[int]) -> Piece:
    """A copy whose lines start at the bars `firsts`, and at no others."""
    firsts = set(firsts) - {0}
    bars = [replace(bar, opens=bar.opens or "line" if k in firsts else None) for k, bar in enumerate(piece.bars)]
    return replace(piece, bars=bars)
