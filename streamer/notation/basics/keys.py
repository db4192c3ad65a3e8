"""Keys and note names, as places on the line of fifths: F is -1, C is 0, G is 1 and F# is 6."""

import functools
import re
from dataclasses import dataclass

from streamer.errors import InputError

LETTERS = "FCGDAEB"
MAX_FIFTHS = 7
_RELATIVE_MINOR = 3  # A lies three fifths above C
_KEY = re.compile(r"([A-Ga-g])[ -]?((?i:sharp|flat)|[#♯b♭])?[ -]?((?i:major|minor|maj|min|m))?")


@dataclass(frozen=True)
class Key:
    """A key signature of `fifths` sharps (flats, if negative), and its mode."""

    fifths: int
    minor: bool = False

    def __str__(self) -> str:
        return note_name(self.fifths + _RELATIVE_MINOR) + "m" if self.minor else note_name(self.fifths)

    def alteration(self, letter: str) -> int:
        """The semitones that the signature adds to a letter."""
        return (self.fifths - LETTERS.index(letter) + 6) // 7


@functools.lru_cache(maxsize=256)
def parse_key(text: str) -> Key:
    """Read a key such as "Bb", "F#m", "f# minor" or "E-flat major"."""
    match = _KEY.fullmatch(" ".join(text.split()))
    if not match:
        raise InputError(f"key {text!r} is not a note name and a mode, such as Bb, F#m or 'E-flat major'")
    letter, sign, mode = match[1].upper(), (match[2] or "").lower(), match[3] or "M"
    minor = mode == "m" or mode.lower().startswith("min")
    accidental = "#" if sign in ("#", "♯", "sharp") else "b" if sign else ""
    fifths = place_of(letter + accidental) - _RELATIVE_MINOR * minor
    if abs(fifths) > MAX_FIFTHS:
        twin = Key(fifths - 12 if fifths > 0 else fifths + 12, minor)
        raise InputError(f"key {text!r} needs more than {MAX_FIFTHS} sharps or flats; use {twin}")
    return Key(fifths, minor)


@functools.cache
def note_name(place: int) -> str:
    """The spelling at a place on the line of fifths."""
    sharps, letter = divmod(place + 1, 7)
    return LETTERS[letter] + "#" * sharps + "b" * -sharps


def place_of(spelling: str) -> int:
    """The inverse of `note_name`."""
    return LETTERS.index(spelling[0]) - 1 + 7 * (spelling.count("#") - spelling.count("b"))


def plain_spelling(pitch: int, key: Key) -> str:
    """The name of this pitch that lies nearest to the key's own notes."""
    flattest = key.fifths - (1 if key.minor else 3)
    return note_name((7 * pitch - flattest) % 12 + flattest)
