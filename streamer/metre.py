"""Time signatures, and the grid that positions in the bar fall on."""

import functools
import re
from dataclasses import dataclass
from fractions import Fraction

from streamer.errors import InputError

TICKS = 48  # grid points to the quarter note
MAX_NUMERATOR = 24
DENOMINATORS = (1, 2, 4, 8, 16)


@dataclass(frozen=True)
class Metre:
    """A time signature. With `swing`, eighths that are written straight are played long-short."""

    numerator: int
    denominator: int
    swing: bool = False

    def __str__(self) -> str:
        return f"{self.numerator}/{self.denominator}"

    @property
    def compound(self) -> bool:
        return self.numerator % 3 == 0 and self.numerator > 3

    @property
    def beats(self) -> int:
        """Felt beats to the bar: two in 6/8 and 2/2, three in 3/8."""
        return self.numerator // 3 if self.compound else self.numerator

    @property
    def bar_ticks(self) -> int:
        return 4 * TICKS * self.numerator // self.denominator

    @property
    def beat_ticks(self) -> int:
        return self.bar_ticks // self.beats

    @property
    def bar(self) -> Fraction:
        """The bar's length in quarter notes."""
        return quarters(self.bar_ticks)

    @property
    def beat(self) -> Fraction:
        """The felt beat's length in quarter notes."""
        return quarters(self.beat_ticks)


@functools.lru_cache(maxsize=256)
def parse_metre(text: str) -> Metre:
    """Read a time signature such as "6/8"."""
    match = re.fullmatch(r"\s*([0-9]{1,2})\s*/\s*([0-9]{1,2})\s*", text)
    if not match or not 1 <= int(match[1]) <= MAX_NUMERATOR or int(match[2]) not in DENOMINATORS:
        raise InputError(f"metre {text!r} is not N/D with N from 1 to {MAX_NUMERATOR} and D one of 1, 2, 4, 8, 16")
    return Metre(int(match[1]), int(match[2]))


@functools.lru_cache(maxsize=4096)
def quarters(ticks: int) -> Fraction:
    """Grid ticks as a fraction of a quarter note."""
    return Fraction(ticks, TICKS)
