"""Name a chord by the keys that are down together, where a triad or a seventh does not say enough.

Pitch classes count from C.
"""

import functools
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from streamer.arrays import Array, NotationRows
from streamer.notation.basics.chord_qualities import quality_of

# The plainest first:
_SEVENTHS = "7", "m7", "maj7", "6", "m6", "m7b5", "dim7", "7sus4"
_RICH = (
    *("add9", "madd9", "9", "m9", "maj9", "6/9", "m6/9", "13", "9sus4", "m11", "7b9", "7#9", "7#5", "7b5", "mmaj7"),
    *("7#11", "9#11", "9#5", "7b9b13", "7#5#9", "13b9", "13#11", "13sus4", "7sus4b9", "maj7#11", "maj13", "maj7#5"),
    *("m9b5", "m13", "7b5b9", "7b9#11", "7#9#11", "maj9#11"),
)
_OVER_A_BASS = "", "m", "7", "m7"
_SIXTHS = {"m7": "6", "m7b5": "m6"}  # the same keys, with the third in the bass
_HELD_SECONDS = 0.2  # legato overlaps are shorter
_LEAST_SHARE = 0.45  # of its time, for a voicing to name a chord
_HIGHEST_BASS = 57

Name = tuple[int, str, int]  # the root, the quality and the bass


class Voicing(NamedTuple):
    """The accompaniment's keys that are down from a tick on, from the lowest."""

    tick: int
    pitches: tuple[int, ...]
    struck: int  # how many of them start here
    new_bass: bool

    @property
    def lowest(self) -> int:
        return self.pitches[0]

    @property
    def is_block(self) -> bool:
        return self.new_bass and len(self.pitches) >= 4 and self.lowest <= _HIGHEST_BASS


def voicings_of(rows: NotationRows, tune: Array) -> list[Voicing]:
    """One wherever a note starts that is not the `tune`'s. The rows are in score order."""
    voicings, down = [], list[tuple[int, float]]()
    notes = zip(*(rows[name][~tune].tolist() for name in ("tick", "pitch", "onset", "offset")), strict=True)
    for tick, group in groupby(notes, lambda note: note[0]):
        struck = list(group)
        longest = max(offset - onset for _, _, onset, offset in struck)
        struck = [note for note in struck if note[3] - note[2] >= min(longest, longest / 4)]  # no brushed key
        down = [(pitch, offset) for pitch, offset in down if offset > struck[0][2] + _HELD_SECONDS]
        down += [(pitch, offset) for _, pitch, _, offset in struck]
        pitches = tuple(sorted({pitch for pitch, _ in down}))
        voicings.append(Voicing(tick, pitches, len(struck), struck[0][1] == pitches[0]))
    return voicings


def closer_name(heard: Name, voicings: Sequence[Voicing], end: int, sounding: Collection[int], fifths: int) -> Name:
    """For the template that was `heard` over some voicings, up to the tick `end`.

    `sounding` are all the pitch classes there, the tune's too, and `fifths` is the key signature.
    """
    root, quality, bass = heard
    if quality in ("", "m") and not {(root + 3) % 12, (root + 4) % 12} & set(sounding):
        struck_bare = any(each.struck > 1 and _classes(each.pitches) == {root, (root + 7) % 12} for each in voicings)
        if struck_bare and len(sounding) == 2:
            return root, "5", root
        quality = "" if (7 * (root + 4) - fifths + 1) % 12 <= 6 or (7 * (root + 3) - fifths + 1) % 12 > 6 else "m"
        heard = root, quality, bass
    if not voicings:
        return heard
    lowest, upper = _held_longest(voicings, end)
    if not upper:
        return heard
    keys, low = upper | {lowest % 12}, lowest % 12
    if keys <= _tones(root, quality):
        if quality in _SIXTHS and bass == low == (root + 3) % 12 and len(keys) == 4:
            return low, _SIXTHS[quality], low
        passing = quality == "maj7" and bass == low == (root + 11) % 12 and low not in upper
        return (root, "", bass) if passing else heard
    return next(_that_fit(keys, upper, lowest, heard), heard) if len(keys) > 3 else heard


def _held_longest(voicings: Sequence[Voicing], end: int) -> tuple[int, frozenset[int]]:
    """The bass, and the pitch classes over it, if they last. A bass that is struck alone is that of what follows."""
    lengths, bass = Counter[tuple[int, frozenset[int]]](), voicings[0].lowest
    for each, until in zip(voicings, [*(each.tick for each in voicings[1:]), end], strict=True):
        apart = each.lowest > bass + 6 and each.struck > 1 and len(_classes(voicings[0].pitches)) == 1
        lowest = bass if apart else each.lowest
        upper = _classes([pitch for pitch in each.pitches if pitch not in (lowest, lowest + 12 * (lowest < 48))])
        if len(upper) > 1:
            lengths[lowest, upper] += until - each.tick
    for (lowest, upper), length in lengths.most_common(1):
        if length >= _LEAST_SHARE * (end - voicings[0].tick) and (lowest - bass) % 12 == 0:
            return lowest, upper
    return bass, frozenset()


def _that_fit(keys: frozenset[int], upper: frozenset[int], lowest: int, heard: Name) -> Iterator[Name]:
    """The names that account for all of the `keys`, in the order in which a player would think of them."""
    bass, low = lowest % 12, lowest <= _HIGHEST_BASS
    over = [(root, each, bass) for each in _OVER_A_BASS for root in range(12) if _tones(root, each) == upper and low]
    yield from ((bass, each, bass) for each in _SEVENTHS if _tones(bass, each) == keys)
    yield from (name for name in over if len(upper) == 3 and bass not in upper)
    yield from ((bass, each, bass) for each in _RICH if _needed(bass, each) <= keys <= _tones(bass, each))
    yield from over
    root = heard[0]
    yield from ((root, each, bass) for each in _RICH[:7] if _needed(root, each) <= keys <= _tones(root, each))


def _classes(pitches: Collection[int]) -> frozenset[int]:
    return frozenset(pitch % 12 for pitch in pitches)


@functools.cache
def _tones(root: int, quality: str) -> frozenset[int]:
    return _classes([root + 7 * tone for tone in quality_of(quality).tones])


@functools.cache
def _needed(root: int, quality: str) -> frozenset[int]:
    """Players leave out a perfect fifth, and a plain ninth or eleventh under a higher degree."""
    degrees = sorted(quality_of(quality).degrees)
    spare = [each for each in degrees if not each.alteration and each.number in (5, 9, 11) and each != degrees[-1]]
    return _classes([root + 7 * each.fifths for each in degrees if each not in spare])
