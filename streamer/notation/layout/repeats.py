"""Find the passages that are played twice or more running, forgiving a few slips."""

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from streamer.notation.basics.sheet import Bar

SHORTEST, LONGEST = 4, 128  # bars of one time through
LONGEST_ENDING, MOST_TIMES = 4, 9
# A wrong note makes two differences: one note missing and one too many.
_DIFFERENCES_IN_A_BAR, _SHARE_IN_A_BAR = 2, 0.35  # whichever is more
_SHARE_IN_A_PASSAGE, _LENGTHS_IN_A_PASSAGE = 0.13, 0.3  # of its notes
# In bars saved:
_REPEAT_COST, _ENDING_COST, _DIFFERENCE_COST, _LENGTH_COST = 1.6, 0.4, 0.15, 0.02
_PHRASE_GAIN = 0.3  # for a whole number of four-bar phrases

Struck = tuple[int, int]  # ticks from the bar line, and the pitch


class Repeat(NamedTuple):
    """The `length` bars from the index `start` are played so many `times`. The last few of them are its `ending`."""

    start: int
    length: int
    times: int
    ending: int

    @property
    def end(self) -> int:
        return self.start + self.times * self.length


class Sound(NamedTuple):
    note: int
    length: int  # in ticks, with all that is tied to it


class _Content(NamedTuple):
    struck: frozenset[Struck]
    lengths: frozenset[tuple[Struck, int]]
    sung: frozenset[tuple[int, int]]  # the staves and ticks that have a syllable
    onsets: frozenset[tuple[int, int]]
    frame: tuple[object, ...]  # what two bars must share to be written as one
    tied_in: bool


_BEYOND_THE_END = _Content(frozenset(), frozenset(), frozenset(), frozenset(), (), tied_in=False)


class _Difference(NamedTuple):
    notes: int
    lengths: int


def sounds_of(bars: Sequence[Bar]) -> list[dict[tuple[int, Struck], Sound]]:
    """The notes that start in each bar, by staff and place. A grace note comes a tick early, and takes no time."""
    lengths: dict[int, int] = {}
    found: list[dict[tuple[int, Struck], int]] = []
    for bar in bars:
        found.append({})
        for index, staff in enumerate(bar.staves):
            for symbol in staff.symbols():
                for early, head in enumerate(reversed(symbol.graces), 1):
                    found[-1][index, (symbol.value.start - early, head.pitch)] = head.note
                for head in symbol.heads:
                    lengths[head.note] = lengths.get(head.note, 0) + symbol.value.end - symbol.value.start
                    if not head.ties:
                        found[-1][index, (symbol.value.start, head.pitch)] = head.note
    return [{place: Sound(id, lengths.get(id, 0)) for place, id in own.items()} for own in found]


def is_tied_in(bar: Bar) -> bool:
    return any(head.ties for staff in bar.staves for voice in staff.voices.values() for head in voice[0].heads)


def find_repeats(bars: Sequence[Bar], sung: Collection[int] = ()) -> list[Repeat]:
    """Those that together save most. No note with one of the ids `sung` is left without a place for its syllable."""
    contents = [_content(bar, sounds, sung) for bar, sounds in zip(bars, sounds_of(bars), strict=True)]
    contents += [_BEYOND_THE_END] * (LONGEST_ENDING - 1)  # the piece's last ending may be shorter than the others
    offers: list[list[tuple[float, Repeat]]] = [[] for _ in range(len(bars) + 1)]
    for length in range(SHORTEST, min(LONGEST, len(contents) // 2) + 1):
        for gain, repeat in _of_length(contents, length):
            if repeat.end - max(1, repeat.ending) < len(bars):
                offers[min(repeat.end, len(bars))].append((gain, repeat))
    best: list[tuple[float, tuple[Repeat, ...]]] = [(0.0, ())]
    for ending_here in offers[1:]:
        options = ((best[each.start][0] + gain, (*best[each.start][1], each)) for gain, each in ending_here)
        best.append(max([best[-1], *options], key=lambda option: round(option[0], 6)))
    return list(best[-1][1])


def _content(bar: Bar, sounds: dict[tuple[int, Struck], Sound], sung: Collection[int]) -> _Content:
    return _Content(
        frozenset(struck for _, struck in sounds),
        frozenset((struck, sound.length) for (_, struck), sound in sounds.items()),
        frozenset((staff, tick) for (staff, (tick, _)), sound in sounds.items() if sound.note in sung),
        frozenset((staff, tick) for staff, (tick, _) in sounds),
        (bar.metre, bar.swing, bar.skipped, bar.count > 1 and bar.start),
        is_tied_in(bar),
    )


def _difference(first: _Content, again: _Content) -> _Difference | None:
    """None if it is too great for a slip."""
    notes, size = len(first.struck ^ again.struck), len(first.struck) + len(again.struck)
    if notes > max(_DIFFERENCES_IN_A_BAR, _SHARE_IN_A_BAR * size) or first.frame != again.frame:
        return None
    if (notes and not (first.struck and again.struck)) or not again.sung <= first.onsets:
        return None
    return _Difference(notes, max(0, len(first.lengths ^ again.lengths) - notes) // 2)


def _of_length(contents: Sequence[_Content], length: int) -> Iterator[tuple[float, Repeat]]:
    """Each possible repeat of so many bars, after what it gains."""
    next_time = [_difference(*pair) for pair in zip(contents, contents[length:], strict=False)]
    alike = [0] * (len(next_time) + 1)  # how many bars running come again, from each
    for k in reversed(range(len(next_time))):
        alike[k] = alike[k + 1] + 1 if next_time[k] else 0
    longest_ending = min(LONGEST_ENDING, length // 3)
    for start in range(len(contents) - 2 * length + 1):
        if alike[start] >= length - longest_ending and not contents[start].tied_in:
            yield from _from(contents, start, length, longest_ending)


def _from(contents: Sequence[_Content], start: int, length: int, longest_ending: int) -> Iterator[tuple[float, Repeat]]:
    """Other notes in the last bar are seldom a slip, and get endings. So do three times or more, to count by."""
    first = contents[start : start + length]
    size, notes, lengths = sum(len(each.struck) for each in first), 0, 0
    if 2 * sum(bool(each.struck) for each in first) <= length or len({each.struck for each in first}) < 2:
        return
    for times in range(2, min(MOST_TIMES, (len(contents) - start) // length) + 1):
        at = start + (times - 1) * length
        if contents[at].tied_in:
            return
        apart = [_difference(*pair) for pair in zip(first, contents[at : at + length], strict=True)]
        for ending in range(times > 2, longest_ending + 1):
            body = [each for each in apart[: length - ending] if each]
            cuts = [k + length - ending for k in range(start, at + 1, length)]
            if len(body) < length - ending or any(contents[k].tied_in for k in cuts if k < len(contents)):
                continue
            if body[-1].notes and not ending:
                continue
            wrong, unlike = sum(each.notes for each in body), sum(each.lengths for each in body)
            if (
                wrong <= max(_DIFFERENCES_IN_A_BAR, _SHARE_IN_A_PASSAGE * size)
                and unlike <= _LENGTHS_IN_A_PASSAGE * size
            ):
                gain = (times - 1) * length - ending - _REPEAT_COST - _ENDING_COST * bool(ending)
                gain -= _DIFFERENCE_COST * (notes + wrong) + _LENGTH_COST * (lengths + unlike)
                yield gain + _PHRASE_GAIN * (length % 4 == 0), Repeat(start, length, times, ending)
        whole = [each for each in apart if each]
        if len(whole) < length or whole[-1].notes or sum(each.notes for each in whole) > _SHARE_IN_A_PASSAGE * size:
            return
        notes, lengths = notes + sum(each.notes for each in whole), lengths + sum(each.lengths for each in whole)
