"""The demo's piece as written. minuet.txt explains its own notation."""

from importlib.resources import files
from typing import NamedTuple

BAR_EIGHTHS = 6
_SEMITONES = {"C": 0, "D": 2, "E": 4, "F": 5, "G": 7, "A": 9, "B": 11}


class WrittenNote(NamedTuple):
    """`start` and `length` are in eighths."""

    start: int
    length: int
    pitch: int
    right_hand: bool


def read_piece() -> list[WrittenNote]:
    lines = files(__package__).joinpath("minuet.txt").read_text().splitlines()
    notes = []
    for bar, line in enumerate(line for line in lines if not line.startswith("#")):
        for right_hand, part in zip((True, False), line.split("|"), strict=True):
            start = bar * BAR_EIGHTHS
            for word in part.split():
                chord, _, eighths = word.partition(":")
                length = int(eighths or 1)
                notes += [WrittenNote(start, length, _pitch(name), right_hand) for name in chord.split("+")]
                start += length
    return notes


def _pitch(name: str) -> int:
    return 12 * (int(name[-1]) + 1) + _SEMITONES[name[0]] + name.count("#")
