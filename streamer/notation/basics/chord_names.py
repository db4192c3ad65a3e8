"""Chords by name: as symbols such as "F#m7/A", and as labels in the syntax of Harte et al. (2005)."""

import re
from typing import NamedTuple

from streamer.errors import InputError
from streamer.notation.basics.chord_qualities import Degree, parse_quality, quality_of
from streamer.notation.basics.keys import note_name, place_of

NO_CHORD = "N.C."
_SYMBOL = re.compile(r"([A-Ga-g][#b]?)(.{0,30}?)(?:/([A-Ga-g][#b]?))?")
_FLATTEST, _SHARPEST = place_of("Gb"), place_of("A#")


class ChordName(NamedTuple):
    """`root` and `bass` are places on the line of fifths."""

    root: int
    quality: str
    bass: int

    def __str__(self) -> str:
        return note_name(self.root) + self.quality + (f"/{note_name(self.bass)}" if self.bass != self.root else "")

    @property
    def label(self) -> str:
        """The bass is named by its degree, as in "C:maj/b7"."""
        sharps, step = divmod(self.bass - self.root + 1, 7)
        degree = "#" * sharps + "b" * -sharps + "4152637"[step]
        return f"{note_name(self.root)}:{quality_of(self.quality).label}" + f"/{degree}" * (self.bass != self.root)

    def moved(self, fifths: int) -> "ChordName":
        """With no double sharp or flat, and no root such as E# or Fb."""
        root = _within(self.root + fifths, _FLATTEST, _SHARPEST)
        return ChordName(root, self.quality, _within(self.bass + root - self.root, place_of("Fb"), place_of("B#")))

    def simplified(self, fifths: int) -> "ChordName":
        """As a triad or a dominant seventh, with no bass. A missing third is that of the signature `fifths`."""
        degrees = quality_of(self.quality).degrees
        major = Degree(3) in degrees or (Degree(3, -1) not in degrees and self.root - fifths <= 1)
        if not major:
            quality = "dim" if Degree(5, -1) in degrees else "m"
        else:
            quality = "7" if Degree(7, -1) in degrees else "aug" if Degree(5, 1) in degrees else ""
        return ChordName(self.root, quality, self.root)


def _within(place: int, lowest: int, highest: int) -> int:
    while not lowest <= place <= highest:
        place += 12 if place < lowest else -12
    return place


def parse_chord(text: str) -> ChordName | None:
    """None stands for "N.C."."""
    plain = "".join(text.split()).replace("♯", "#").replace("♭", "b")
    plain = plain[1:-1] if plain.startswith("(") and plain.endswith(")") else plain
    if plain.upper().replace(".", "") == "NC":
        return None
    match = _SYMBOL.fullmatch(plain)
    if not match or not (quality := parse_quality(match[2])):
        raise InputError(
            f"chord {text[:40]!r} is not a root with a quality, such as C, F#m7, G7/B, Bb6/9 or D7#5, nor {NO_CHORD}"
        )
    return ChordName(place_of(match[1].capitalize()), quality.name, place_of((match[3] or match[1]).capitalize()))


def symbol_of(name: ChordName | None) -> str:
    return NO_CHORD if name is None else str(name)
