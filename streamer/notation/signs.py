"""Clefs and printed accidentals, which depend on everything else on the staff."""

import numpy as np

from streamer.notation.paths import best_path
from streamer.notation.sheet import Bar, Clef, Staff

_CLEFS: tuple[Clef, Clef] = ("treble", "bass")
_MIDDLE_LINES = (6, -6)  # in degrees above middle C
_EASY_REACH = 8  # degrees from the middle line to the second ledger line
_CHANGE_COST = 3.0  # in degrees beyond easy reach, for an average note of one bar
_AWAY_COST = 0.4  # a bar in the other hand's clef


def choose_clefs(bars: list[Bar]) -> None:
    """Change clef at a bar line where that saves many ledger lines. A single staff starts in either clef."""
    hands = len(bars[0].staves)
    for hand in range(hands):
        staves = [bar.staves[hand] for bar in bars]
        costs = np.array([_ledger_costs(staff) for staff in staves])
        costs[:, 1 - hand] += _AWAY_COST if hands > 1 else _AWAY_COST / 4
        if hands > 1:
            costs[0, 1 - hand] += _CHANGE_COST / 2
        for staff, clef in zip(staves, best_path(-costs, _CHANGE_COST * (1 - np.eye(2))), strict=True):
            staff.clef = _CLEFS[clef]


def _ledger_costs(staff: Staff) -> list[float]:
    degrees = [head.degree for symbols in staff.voices.values() for symbol in symbols for head in symbol.heads]
    return [
        sum(max(0, abs(degree - middle) - _EASY_REACH) for degree in degrees) / max(1, len(degrees))
        for middle in _MIDDLE_LINES
    ]


def mark_accidentals(bars: list[Bar]) -> None:
    """Print what the signature and the bar so far do not imply, and remind of what the last bar line cancelled."""
    for hand in range(len(bars[0].staves)):
        last_bar: dict[int, int | None] = {}
        for bar in bars:
            in_force: dict[int, int | None] = {}
            symbols = [symbol for voice in bar.staves[hand].voices.values() for symbol in voice]
            timed = [(symbol.value.start, False, head) for symbol in symbols for head in symbol.graces]
            timed += [(symbol.value.start, True, head) for symbol in symbols for head in symbol.heads]
            for *_, head in sorted(timed, key=lambda entry: entry[:2]):
                degree, implied = head.degree, bar.key.alteration(head.letter)
                if not head.tied_from:
                    reminder = degree not in in_force and last_bar.get(degree, implied) != implied
                    head.accidental = reminder or head.alteration != in_force.get(degree, implied)
                    in_force[degree] = head.alteration
                elif degree not in in_force and head.alteration != implied:
                    in_force[degree] = None  # after a tie over the bar line, either reading needs its sign
            last_bar = in_force
