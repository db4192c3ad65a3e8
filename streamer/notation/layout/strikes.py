"""A piece's notes sorted into staves and voices, and there into chords."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from streamer.metre import TICKS
from streamer.notation.basics.bars import to_ticks
from streamer.notation.basics.ornaments import assign_roles
from streamer.notation.basics.phrase import by_part, pad_on_one_staff
from streamer.score import Note


class StaffName(NamedTuple):
    part: str
    hand: int


STAFF_ORDER = StaffName("voice", 1), StaffName("keys", 1), StaffName("keys", 2)


def staff_of(note: Note) -> StaffName:
    return StaffName(note.part, 1 if note.part == "voice" else note.staff)


@dataclass(slots=True)
class Strike:
    """The notes that start together in one voice."""

    start: int
    end: int
    notes: list[Note] = field(default_factory=list)
    graces: list[Note] = field(default_factory=list)
    trills: dict[int, int] = field(default_factory=dict)  # by the id of a note under a trill sign, the other pitch
    symbols: int = 0  # how many tied symbols have been written for it so far


Voices = dict[tuple[StaffName, int], list[Strike]]


def strikes_by_voice(notes: Sequence[Note]) -> Voices:
    """Each voice's chords in order, cut short where the next one starts."""
    by_start: dict[tuple[StaffName, int], dict[int, Strike]] = defaultdict(dict)
    for part in map(pad_on_one_staff, by_part(notes)):
        ticks = [to_ticks(note.quarter) for note in part]
        roles, strike_of, alternates = assign_roles(part, ticks), {}, defaultdict[int, Counter[int]](Counter)
        for index in roles.main:
            note, start = part[index], ticks[index]
            strike = strike_of[index] = by_start[staff_of(note), note.voice].setdefault(start, Strike(start, start))
            end = to_ticks(note.quarter + note.duration) if to_ticks(note.duration) else start + TICKS
            strike.end = max(strike.end, end)
            strike.notes.append(note)
        for index, host in roles.graces.items():
            strike_of[host].graces.append(part[index])
        for index, host in roles.trilled.items():
            alternates[host][part[index].pitch] += part[index].pitch != part[host].pitch
        for host, pitches in alternates.items():
            strike_of[host].trills[part[host].id] = pitches.most_common(1)[0][0]
    voices = {voice: [strikes[start] for start in sorted(strikes)] for voice, strikes in by_start.items()}
    for ordered in voices.values():
        for strike, following in pairwise(ordered):
            strike.end = min(strike.end, following.start)
    return voices
