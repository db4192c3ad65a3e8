"""Clefs, octave lines, stems and printed accidentals, which depend on everything else on the staff."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from streamer.notation.basics.sheet import SEMITONES, Bar, Clef, Head, Staff, Symbol
from streamer.viterbi import best_path

_REGISTERS: tuple[tuple[Clef, int], ...] = (("treble", 0), ("bass", 0), ("treble", 1), ("bass", -1))
_EASY_REACH = 8  # degrees from the middle line to the second ledger line
# In degrees beyond easy reach, for a typical note of one bar:
_CHANGE_COSTS = np.array([[0, 3, 1, 4], [3, 0, 4, 1], [1, 4, 0, 5], [4, 1, 5, 0]])
_AWAY_COST = 0.4  # a bar in the other hand's clef
_OCTAVE_LINE_COST = 2.5
_SUNG_CHANGE_FACTOR = 6  # a singer keeps one clef, so a change is for another singer
_NEVER = 1000


def choose_clefs(bars: list[Bar], hands: range, *, sung: bool) -> None:
    """For one part's staves. Change clef, or add an octave line, for whole bars where that saves many ledger lines."""
    changes = _CHANGE_COSTS * (_SUNG_CHANGE_FACTOR if sung else 1)
    for hand, index in enumerate(hands):
        staves = [bar.staves[index] for bar in bars]
        costs = np.array([_ledger_costs(staff) for staff in staves])
        away = np.array([clef != _REGISTERS[hand][0] for clef, _ in _REGISTERS])
        if len(hands) > 1:
            costs += _AWAY_COST * away
            costs[0] += _CHANGE_COSTS[hand] / 2
        for staff, register in zip(staves, best_path(-costs, changes), strict=True):
            staff.clef, staff.octave_line = _REGISTERS[register]


def _ledger_costs(staff: Staff) -> list[float]:
    degrees = [head.degree for symbol in staff.symbols() for head in symbol.heads]
    costs = []
    for clef, octaves in _REGISTERS:
        middle = _middle_line(clef, octaves)
        beyond = [max(0, abs(degree - middle) - _EASY_REACH) for degree in degrees] or [0]
        if octaves and (len(staff.voices) > 1 or not degrees):
            beyond = [_NEVER]  # readers disagree on where a line over two voices ends
        costs.append(0.7 * sum(beyond) / len(beyond) + 0.3 * max(beyond) + _OCTAVE_LINE_COST * abs(octaves))
    return costs


def _middle_line(clef: Clef, octaves: int) -> int:
    """In degrees above middle C."""
    return (6 if clef == "treble" else -6) + 7 * octaves


def point_stems(staff: Staff) -> None:
    """Two voices point their stems apart, but only while both sound."""
    if len(staff.voices) < 2:
        return
    middle = _middle_line(staff.clef, staff.octave_line)
    for rank, symbols in enumerate(staff.voices.values()):
        others = [s.value for voice in staff.voices.values() if voice is not symbols for s in voice if not s.hidden]
        for group in _under_one_beam(symbols):
            if any(other.start < group[-1].value.end and group[0].value.start < other.end for other in others):
                up = rank % 2 == 0
            else:
                degrees = [head.degree for symbol in group for head in symbol.heads]
                up = min(degrees) + max(degrees) < 2 * middle
            for symbol in group:
                symbol.stem = "up" if up else "down"


def _under_one_beam(symbols: list[Symbol]) -> Iterator[list[Symbol]]:
    group = []
    for symbol in symbols:
        if symbol.heads:
            group.append(symbol)
            if not symbol.beamed_on:
                yield group
                group = []


def mark_accidentals(bars: list[Bar]) -> None:
    """Print what the signature and the bar so far do not imply, and remind of what the last bar line cancelled."""
    for hand in range(len(bars[0].staves)):
        last_bar: dict[int, int | None] = {}
        for bar in bars:
            in_force: dict[int, int | None] = {}
            symbols = list(bar.staves[hand].symbols())
            timed = [(symbol.value.start, False, head) for symbol in symbols for head in symbol.graces]
            timed += [(symbol.value.start, True, head) for symbol in symbols for head in symbol.heads]
            clashes = Counter((at, degree) for at, degree, _ in {(t[:2], t[2].degree, t[2].alteration) for t in timed})
            for start, main, head in sorted(timed, key=lambda entry: entry[:2]):
                degree, implied = head.degree, bar.key.alteration(head.letter)
                if not head.ties:
                    reminder = degree not in in_force and last_bar.get(degree, implied) != implied
                    shared = main and clashes[(start, main), degree] > 1
                    head.accidental = reminder or shared or head.alteration != in_force.get(degree, implied)
                    in_force[degree] = head.alteration
                    _mark_trill(head, bar, in_force)
                elif degree not in in_force and head.alteration != implied:
                    in_force[degree] = None  # after a tie over the bar line, either reading needs its sign
            last_bar = in_force


def _mark_trill(head: Head, bar: Bar, in_force: dict[int, int | None]) -> None:
    """A trill goes to the next letter up, which has a sign unless both the signature and the bar imply it."""
    if head.trill is not None and head.trill > 0:
        letter = "CDEFGAB"[(head.degree + 1) % 7]
        alteration = (head.pitch + head.trill - SEMITONES[letter] + 6) % 12 - 6
        implied = bar.key.alteration(letter)
        if abs(alteration) <= 2 and {alteration} != {implied, in_force.get(head.degree + 1, implied)}:
            head.trill_accidental = alteration
