"""Chords by name: as symbols such as "F#m7/A", and as labels in the syntax of Harte et al. (2005)."""

import re
from typing import NamedTuple

from streamer.errors import InputError
from streamer.notation.basics.keys import note_name, place_of

NO_CHORD = "N.C."


class Quality(NamedTuple):
    tones: tuple[int, ...]  # fifths above the root
    label: str
    kind: str  # in MusicXML
    added: tuple[int, int] | None = None  # a degree that `kind` lacks, and its alteration


QUALITIES = {
    "": Quality((0, 4, 1), "maj", "major"),
    "m": Quality((0, -3, 1), "min", "minor"),
    "dim": Quality((0, -3, -6), "dim", "diminished"),
    "aug": Quality((0, 4, 8), "aug", "augmented"),
    "sus2": Quality((0, 2, 1), "sus2", "suspended-second"),
    "sus4": Quality((0, -1, 1), "sus4", "suspended-fourth"),
    "7": Quality((0, 4, 1, -2), "7", "dominant"),
    "maj7": Quality((0, 4, 1, 5), "maj7", "major-seventh"),
    "m7": Quality((0, -3, 1, -2), "min7", "minor-seventh"),
    "m7b5": Quality((0, -3, -6, -2), "hdim7", "half-diminished"),
    "dim7": Quality((0, -3, -6, -9), "dim7", "diminished-seventh"),
    "7sus4": Quality((0, -1, 1, -2), "sus4(b7)", "suspended-fourth", (7, -1)),
    "5": Quality((0, 1), "5", "power"),
    "6": Quality((0, 4, 1, 3), "maj6", "major-sixth"),
    "m6": Quality((0, -3, 1, 3), "min6", "minor-sixth"),
    "mmaj7": Quality((0, -3, 1, 5), "minmaj7", "major-minor"),
    "add9": Quality((0, 4, 1, 2), "maj(9)", "major", (9, 0)),
    "9": Quality((0, 4, 1, -2, 2), "9", "dominant-ninth"),
    "maj9": Quality((0, 4, 1, 5, 2), "maj9", "major-ninth"),
    "m9": Quality((0, -3, 1, -2, 2), "min9", "minor-ninth"),
    "7b9": Quality((0, 4, 1, -2, -5), "7(b9)", "dominant", (9, -1)),
    "11": Quality((0, 4, 1, -2, 2, -1), "11", "dominant-11th"),
    "13": Quality((0, 4, 1, -2, 2, 3), "13", "dominant-13th"),
}
_OTHER_NAMES = {
    **{"maj": "", "M": "", "min": "m", "-": "m", "o": "dim", "°": "dim", "+": "aug", "sus": "sus4", "7sus": "7sus4"},
    **{"M7": "maj7", "Maj7": "maj7", "Δ": "maj7", "Δ7": "maj7", "min7": "m7", "-7": "m7", "mM7": "mmaj7"},
    **{"ø": "m7b5", "ø7": "m7b5", "o7": "dim7", "°7": "dim7"},
}
_SYMBOL = re.compile(r"([A-Ga-g][#b]?)([^/]*)(?:/([A-Ga-g][#b]?))?")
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
        return f"{note_name(self.root)}:{QUALITIES[self.quality].label}" + f"/{degree}" * (self.bass != self.root)

    def moved(self, fifths: int) -> "ChordName":
        """With no double sharp or flat, and no root such as E# or Fb."""
        root = _within(self.root + fifths, _FLATTEST, _SHARPEST)
        return ChordName(root, self.quality, _within(self.bass + root - self.root, place_of("Fb"), place_of("B#")))


def _within(place: int, lowest: int, highest: int) -> int:
    while not lowest <= place <= highest:
        place += 12 if place < lowest else -12
    return place


def parse_chord(text: str) -> ChordName | None:
    """None stands for "N.C."."""
    plain = re.sub(r"[\s()]", "", text).replace("♯", "#").replace("♭", "b")
    if plain.upper().replace(".", "") == "NC":
        return None
    match = _SYMBOL.fullmatch(plain)
    if not match or (quality := _OTHER_NAMES.get(match[2], match[2])) not in QUALITIES:
        raise InputError(
            f"chord {text[:40]!r} is not a root with a quality, such as C, F#m7 or G7/B, nor {NO_CHORD}; "
            f"the qualities are {', '.join(filter(None, QUALITIES))}"
        )
    return ChordName(place_of(match[1].capitalize()), quality, place_of((match[3] or match[1]).capitalize()))


def symbol_of(name: ChordName | None) -> str:
    return NO_CHORD if name is None else str(name)
