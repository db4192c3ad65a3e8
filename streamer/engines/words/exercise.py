"""The bars that a teacher names, such as "1 1/2 1/2 r1 1", and the note values that they give."""

import re
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import groupby
from typing import NamedTuple

import numpy as np

from streamer.arrays import Array
from streamer.engines.words.vocabulary import Vocabulary, Word
from streamer.errors import InputError
from streamer.metre import MAX_NUMERATOR, TICKS, Metre, quarters

_VALUE = re.compile(r"([r~]?)([0-9]{1,3}(?:/[1-9][0-9]{0,2}|\.[0-9]{1,4})?|\.[0-9]{1,4})")
_TOUCH = 0.85  # the share of its written value for which a key is held


class NamedBar(NamedTuple):
    """One bar, in ticks. `tied` is how long the last bar's last note lasts into it."""

    onsets: tuple[int, ...]
    lengths: tuple[int, ...]
    tied: int
    ticks: int


def parse_rhythm(text: str) -> NamedBar:
    """Lengths in quarters. `r` before one makes it a rest, and `~` ties it to the note before."""
    onsets: list[int] = []
    lengths, now, resting = [0], 0, False
    for value in text.split():
        match = _VALUE.fullmatch(value)
        if not match:
            raise InputError(f"rhythm {text!r}: {value!r} is not a length in quarters, such as 1, 3/2, r1 or ~1")
        kind, ticks = match[1], Fraction(match[2]) * TICKS
        if ticks.denominator != 1 or not ticks:
            raise InputError(f"rhythm {text!r}: {value!r} is not a whole number of 48ths of a quarter, from one up")
        if kind == "~" and resting:
            raise InputError(f"rhythm {text!r}: {value!r} is tied to a rest")
        if not kind:
            onsets.append(now)
            lengths.append(0)
        resting, now = kind == "r", now + int(ticks)
        lengths[-1] += 0 if resting else int(ticks)
    if not now:
        raise InputError("a rhythm is empty: give a bar's lengths in quarters, such as '1 1/2 1/2 2'")
    return NamedBar(tuple(onsets), tuple(lengths[1:]), lengths[0], now)


class Exercise:
    """Bars of one length. Raises InputError for any that cannot be read, or that do not fill `metre`."""

    def __init__(self, texts: Sequence[str], metre: Metre | None = None) -> None:
        if isinstance(texts, str):
            raise InputError(f"the rhythms are a list of bars, such as [{texts!r}]")
        self._rhythms = [parse_rhythm(text) for text in texts]
        ticks = metre.bar_ticks if metre else self._rhythms[0].ticks
        for text, rhythm in zip(texts, self._rhythms, strict=True):
            if rhythm.ticks != ticks:
                other = f"a bar of {metre}" if metre else repr(texts[0])
                raise InputError(
                    f"rhythm {text!r} lasts {quarters(rhythm.ticks)} quarters, but {other} lasts {quarters(ticks)}"
                )
        if not any(rhythm.onsets for rhythm in self._rhythms):
            raise InputError("the rhythms have no notes")
        metres = [metre] if metre else list(_metres_of(ticks))
        if not metres:
            raise InputError(f"rhythm {texts[0]!r} lasts {quarters(ticks)} quarters, which fits no time signature")
        self.metre = min(metres, key=self._syncopations)

    def vocabulary(self) -> Vocabulary:
        return Vocabulary({Word(self.metre, rhythm.onsets): 1.0 for rhythm in self._rhythms})

    def _syncopations(self, metre: Metre) -> int:
        """The notes that start off the beat and last beyond the next."""
        beat = metre.beat_ticks
        notes = [note for rhythm in self._rhythms for note in zip(rhythm.onsets, rhythm.lengths, strict=True)]
        return sum(onset % beat > 0 and onset % beat + length > beat for onset, length in notes)

    def lengths(self, ticks: Array, held: Array) -> Array:
        """The written length at each of the rising `ticks`, which count from a bar line.

        Between bars that differ only in their rests and ties, the ticks for which each was `held` decide.
        """
        bar, lengths = self.metre.bar_ticks, [0]
        by_bar = {k: list(group) for k, group in groupby(range(len(ticks)), lambda n: ticks[n] // bar)}
        wanted, last, reaches_bar_line = np.append(0, held / _TOUCH), max(by_bar), False
        for k in range(last + 1):
            onsets, readings = tuple(ticks[by_bar.get(k, [])] % bar), []
            for rhythm in self._rhythms:
                first = rhythm.onsets.index(onsets[0]) if k == 0 and onsets[0] in rhythm.onsets else 0
                part = slice(first, first + len(onsets) if k == last else None)
                if rhythm.onsets[part] == onsets:
                    own = [lengths[-1] + rhythm.tied * reaches_bar_line, *rhythm.lengths[part]]
                    miss = np.abs(own - wanted[len(lengths) - 1 :][: len(own)]).sum()
                    readings.append((bool(k and rhythm.tied and not reaches_bar_line), miss, own, rhythm))
            *_, own, rhythm = min(readings)
            lengths[-1:] = own
            reaches_bar_line = onsets[-1] + own[-1] == bar if onsets else reaches_bar_line and rhythm.tied == bar
        return np.array(lengths[1:])


def _metres_of(ticks: int) -> Iterator[Metre]:
    """The time signatures with a bar this long, plainest first."""
    fitting = [
        Metre(ticks * unit // (4 * TICKS), unit)
        for unit in (4, 8, 16)
        if ticks * unit % (4 * TICKS) == 0 and ticks * unit <= MAX_NUMERATOR * 4 * TICKS
    ]
    yield from fitting[:1]
    yield from (metre for metre in fitting[1:2] if metre.compound and metre.beats <= 4)
