"""Write a rhythm with no tuplets, or with nothing finer than some value. Notes that already fit stay where they are."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Collection, Sequence
from fractions import Fraction
from typing import NamedTuple

from msgspec.structs import replace

from streamer.metre import parse_metre
from streamer.score import Note

FINEST = Fraction(1, 16)
MERGE_COST, FINENESS_COST = 8.0, 0.12  # as quarters moved: of two onsets becoming one, and of each halving of the grid


class Limits(NamedTuple):
    shortest: Fraction | None = None
    tuplets: bool = True

    def unit(self, note: Note) -> Fraction | None:
        """What the note's place in its bar must be a multiple of, if anything."""
        if not self.shortest:
            return None if self.tuplets else FINEST
        metre, unit = parse_metre(note.metre), self.shortest
        if unit.denominator % 3 == 0 and (not self.tuplets or metre.beat % unit):
            unit *= Fraction(3, 2)
        return unit if metre.beat % unit == 0 or (unit % metre.beat == 0 and metre.bar % unit == 0) else metre.beat


def made_plain(notes: Sequence[Note], limits: Callable[[Note], Limits], pinned: Collection[int] = ()) -> list[Note]:
    """The notes of one piece, each within its limits. Onsets keep their order, and merge only for lack of room."""
    units = {note.id: limits(note).unit(note) for note in notes}
    if not any(units.values()):
        return list(notes)
    chords: dict[Fraction, list[Note]] = {}
    for note in sorted(notes, key=lambda note: note.quarter):
        chords.setdefault(note.quarter, []).append(note)
    options = {}
    for quarter, chord in chords.items():
        unit = max(units[note.id] or 0 for note in chord)
        free = unit and chord[0].bar_position % unit and not any(note.id in pinned for note in chord)
        options[quarter] = _options(chord[0], Fraction(unit)) if free else [quarter]
    seen = [quarter for quarter, chord in chords.items() if not all(note.omitted for note in chord)]
    places = dict(zip(seen, _cheapest(seen, [options[quarter] for quarter in seen], chords), strict=True))
    for quarter in [quarter for quarter in chords if quarter not in places]:
        low, high = bisect_right(seen, quarter) - 1, bisect_left(seen, quarter)
        near = min(options[quarter], key=lambda place: abs(place - quarter))
        near = max(near, places[seen[low]]) if low >= 0 else near
        places[quarter] = min(near, places[seen[high]]) if high < len(seen) else near
    return [_placed(note, places, units[note.id]) for note in notes]


def _options(note: Note, unit: Fraction) -> list[Fraction]:
    """The nearest places on the grid, without going back over the bar line."""
    below = note.bar_position // unit
    return [note.bar_line + k * unit for k in range(max(0, below - _reach(unit)), below + _reach(unit) + 2)]


def _reach(unit: Fraction) -> int:
    return max(1, int(Fraction(1, 4) / unit))


def _cheapest(
    quarters: Sequence[Fraction], options: Sequence[Sequence[Fraction]], chords: dict[Fraction, list[Note]]
) -> list[Fraction]:
    """One option for each onset, never falling. Where none is late enough, it joins the onset before."""
    paths: dict[Fraction, tuple[float, _Path]] = {Fraction(-1): (0.0, None)}
    for quarter, places in zip(quarters, options, strict=True):
        bar_line, reached = chords[quarter][0].bar_line, dict[Fraction, tuple[float, _Path]]()
        for place in [place for place in places if place >= min(paths)] or [min(paths)]:
            own = float(abs(place - quarter)) + FINENESS_COST * math.log2((place - bar_line).denominator)
            ways = (
                (cost + MERGE_COST * (last == place), path) for last, (cost, path) in paths.items() if last <= place
            )
            cost, path = min(ways, key=lambda way: way[0])
            reached[place] = cost + own, (place, path)
        paths = reached
    (_, path), found = min(paths.values(), key=lambda way: way[0]), []
    while path:
        place, path = path
        found.append(place)
    return found[::-1]


_Path = tuple[Fraction, "_Path"] | None  # the latest place first


def _placed(note: Note, places: dict[Fraction, Fraction], unit: Fraction | None) -> Note:
    """A note that lasted until an onset still does."""
    quarter, end = places[note.quarter], note.quarter + note.duration
    new_end = places.get(end, end)
    if unit and (new_end - note.bar_line) % unit:
        coarse = max(unit, Fraction(1, 4))
        new_end = note.bar_line + math.floor((end - note.bar_line) / coarse + Fraction(1, 2)) * coarse
    if not note.duration:
        new_end = quarter
    elif new_end <= quarter:
        new_end = quarter + (max(unit, Fraction(1, 4)) if unit else note.duration)
    if (quarter, new_end) == (note.quarter, end):
        return note
    position = (quarter - note.bar_line) % parse_metre(note.metre).bar
    return replace(note, quarter=quarter, bar_position=position, duration=new_end - quarter)
