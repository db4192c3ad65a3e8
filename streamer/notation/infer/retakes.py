"""Find false starts: passages that were broken off and played again.

Music repeats itself too. What tells a retake is a wait where the music has none, and then the same notes in time.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from heapq import nlargest
from itertools import pairwise
from operator import itemgetter
from statistics import fmean, median
from typing import NamedTuple

from streamer.notation.basics.phrase import by_part, is_sung
from streamer.score import STRAYS, Note, Retake

CHORD_SECONDS = 0.08
LEAST_WAIT_SECONDS, LEAST_WAIT = 0.2, 1.25  # the second is against the usual gap
FEWEST_ONSETS, MOST_ONSETS, MOST_TRIED = 2, 200, 5
FEWEST_NOTES, LEAST_SHARE, SPARE_NOTES = 3, 0.8, 2  # of the first time, that come again; a few more may be wrong
LEAST_BREAK = math.log(1.15)  # against the second time, for a passage that was not played whole and in time
LEAST_ODDS = -0.25  # as a logarithm; with these, one take in ten without a restart gets an offer
SUNG_DRIFT = 2  # semitones by which a singer may start again higher or lower
_LEAST_OPENING, _MOST_STRAYS = 0.35, 10  # a match is given up if its start is less alike, or after so many other keys
_IN_TIME = 0.2  # of the usual gap
_AROUND, _OPENING = 12, 6  # onsets: either side, for the usual gap; and that are compared first


class Clues(NamedTuple):
    """About one passage that comes again. Ratios are logarithms."""

    always: float
    wait_against_again: float  # the gap before it comes again, against the gap at that place the second time
    long_again: float  # that gap against the usual one: it is long at the end of a phrase
    wait_against_elsewhere: float  # against the gaps between the same two chords in other places
    wait_against_nearby: float  # against the second longest of the other gaps around it
    wait_against_within: float  # against the longest gap of the second time
    in_time: float  # whether the wait is a whole number of usual gaps, as a written rest is
    silence: float  # with every key up
    share: float  # of its notes that come again
    same_start: float  # the onsets for which both times go alike
    same_throughout: float  # whether that is all but perhaps the last
    other_rhythm: float  # how much their gaps differ there
    from_the_top: float  # whether it is the start of the take
    length: float
    goes_round: float  # whether it also comes just before or after, as an accompaniment does
    joins_elsewhere: float  # whether its end leads to its start in another place too


# Log odds for each clue, from `benchmarks/retakes.py --fit`.
WEIGHTS = Clues(
    always=-4.7,
    wait_against_again=0.19,
    long_again=-1.18,
    wait_against_elsewhere=0.74,
    wait_against_nearby=0.65,
    wait_against_within=-0.61,
    in_time=-0.35,
    silence=1.08,
    share=0.05,
    same_start=0.79,
    same_throughout=1.76,
    other_rhythm=-1.81,
    from_the_top=0.85,
    length=0.08,
    goes_round=-0.91,
    joins_elsewhere=-2.34,
)


class Candidate(NamedTuple):
    retake: Retake
    clues: Clues


def find_retakes(notes: Sequence[Note]) -> list[Retake]:
    """They do not overlap. Whether a passage has been left out makes no difference."""
    return likeliest(candidates(notes), WEIGHTS)


def likeliest(offered: Sequence[Candidate], weights: Sequence[float]) -> list[Retake]:
    found: list[Retake] = []
    odds = ((sum(map(math.prod, zip(clues, weights, strict=True))), retake) for retake, clues in offered)
    for _, retake in sorted((each for each in odds if each[0] > LEAST_ODDS), key=lambda each: -each[0]):
        if all(retake.last < other.first or other.last < retake.first for other in found):
            found.append(retake)
    return sorted(found, key=lambda retake: retake.first)


def candidates(notes: Sequence[Note]) -> list[Candidate]:
    """Of a voice with keys, the part with more notes is listened to."""
    parts = by_part([note for note in notes if note.omitted not in STRAYS])
    return list(_Onsets(max(parts, key=len)).candidates()) if parts else []


class _Match(NamedTuple):
    first: int
    end_again: int  # the second time's last onset
    notes: int  # of the first time
    shared: int
    drift: int


class _Onsets:
    def __init__(self, notes: Sequence[Note]) -> None:
        starts = [k for k, note in enumerate(notes) if not k or note.onset - notes[k - 1].onset > CHORD_SECONDS]
        self._notes = [notes[start:stop] for start, stop in pairwise([*starts, len(notes)])]
        self._keys = [frozenset(note.pitch_as_played for note in chord) for chord in self._notes]
        self._gaps = [0.0, *(b[0].onset - a[0].onset for a, b in pairwise(self._notes))]  # before each
        self._drifts = sorted(range(-SUNG_DRIFT, SUNG_DRIFT + 1), key=abs) if is_sung(notes) else [0]
        self._runs: dict[tuple[frozenset[int], ...], list[int]] = defaultdict(list)
        for k in range(len(self._keys)):
            for length in (2, 4):
                self._runs[tuple(self._keys[k : k + length])].append(k)

    def candidates(self) -> Iterator[Candidate]:
        keys = self._keys
        for again in range(FEWEST_ONSETS, len(keys) - FEWEST_ONSETS):
            usual = median(self._gaps[max(1, again - _AROUND) : again + _AROUND])
            if self._gaps[again] < max(LEAST_WAIT_SECONDS, LEAST_WAIT * usual):
                continue
            firsts = range(again - FEWEST_ONSETS, max(0, again - MOST_ONSETS) - 1, -1)
            moved = {drift: {key - drift for key in keys[again]} for drift in self._drifts}
            alike = [(first, drift) for first in firsts for drift in self._drifts if keys[first] & moved[drift]]
            openings = nlargest(MOST_TRIED, ((self._opening(*each, again), each) for each in alike), key=itemgetter(0))
            tried = (each for likeness, each in openings if likeness >= _LEAST_OPENING)
            if matches := [match for first, drift in tried if (match := self._match(first, again, drift))]:
                match = max(matches, key=lambda each: 3 * each.shared - 2 * each.notes)
                retake = Retake(self._notes[match.first][0].id, self._notes[again][0].id - 1)
                clues = self._clues(match, again, usual)
                if clues.wait_against_again > LEAST_BREAK or not clues.long_again:
                    yield Candidate(retake, clues)

    def _opening(self, first: int, drift: int, again: int) -> float:
        """How alike the first few onsets are. Matching in full is slow, so only the likeliest starts get it."""
        count = min(_OPENING, again - first)
        earlier, later = self._keys[first : first + count], self._keys[again : again + count]
        earlier = [frozenset(key + drift for key in each) for each in earlier] if drift else earlier
        return (len(later) - sum(map(frozenset.isdisjoint, earlier, later))) / (count + 0.5)

    def _match(self, first: int, again: int, drift: int) -> _Match | None:
        """By the longest common subsequence of the two times' keys, found a word of bits at a time (Hyyrö 2004)."""
        attempt, places = (
            [key + drift for chord in self._keys[first:again] for key in sorted(chord)],
            defaultdict[int, int](int),
        )
        for k, key in enumerate(attempt):
            places[key] |= 1 << k
        every = unmatched = (1 << len(attempt)) - 1
        heard, best = 0, None
        for later, chord in enumerate(self._keys[again : again + 2 * (again - first)], again):
            for key in sorted(chord):
                hits = unmatched & places[key]
                unmatched = ((unmatched + hits) | (unmatched - hits)) & every
            heard, shared = heard + len(chord), len(attempt) - unmatched.bit_count()
            if best is None or 3 * shared - heard > best[0]:
                best = 3 * shared - heard, shared, later
            elif 3 * shared - heard < best[0] - _MOST_STRAYS:
                break
        if (
            best is None
            or best[1] < max(FEWEST_NOTES, LEAST_SHARE * (len(attempt) - SPARE_NOTES))
            or len(set(self._keys[first:again])) < 2
        ):
            return None
        return _Match(first, best[2], len(attempt), best[1], drift)

    def _clues(self, match: _Match, again: int, usual: float) -> Clues:
        gaps, keys, wait, first, after = self._gaps, self._keys, self._gaps[again], match.first, match.end_again + 1
        gap_again, length = gaps[after] if after < len(gaps) else wait, again - first
        elsewhere = [gaps[k + 1] for k in self._runs[keys[again - 1], keys[again]][:_AROUND] if k != again - 1]
        released = max(note.offset for chord in self._notes[max(0, again - 4) : again] for note in chord)
        nearby = [*gaps[max(1, again - _AROUND) : again], *gaps[again + 1 : again + _AROUND]]
        pairs = list(zip(range(first, again), range(again, len(keys)), strict=False))
        exact = next((n for n, (a, b) in enumerate(pairs) if not _alike(keys[a], keys[b], match.drift)), len(pairs))
        uneven = [abs(math.log(gaps[a] / gaps[b])) for a, b in pairs[1:exact]]
        opening = keys[first : first + min(length, 4)]
        return Clues(
            always=1.0,
            wait_against_again=_ratio(wait, gap_again),
            long_again=max(0.0, _ratio(gap_again, usual)),
            wait_against_elsewhere=_ratio(wait, max(elsewhere)) if elsewhere else 1.0,
            wait_against_nearby=_ratio(wait, min(nlargest(2, nearby))),
            wait_against_within=_ratio(wait, max(gaps[again + 1 : max(after, again + 1) + 1])),
            in_time=math.exp(-(((wait / usual - round(wait / usual)) / _IN_TIME) ** 2)),
            silence=math.log1p(min(max(0.0, self._notes[again][0].onset - released), 1.5) / 0.2),
            share=match.shared / match.notes,
            same_start=math.log1p(min(exact, 8)),
            same_throughout=float(exact >= max(FEWEST_ONSETS, length - 1)),
            other_rhythm=min(1.0, fmean(uneven)) if uneven else 0.5,
            from_the_top=float(not first),
            length=math.log(min(length, 12)),
            goes_round=float(
                opening in (keys[after : after + len(opening)], keys[max(0, first - length) : first][: len(opening)])
            ),
            joins_elsewhere=float(len(self._runs[tuple(keys[again - 2 : again + 2])]) > 1),
        )


def _alike(earlier: frozenset[int], later: frozenset[int], drift: int) -> bool:
    return 2 * sum(key + drift in later for key in earlier) > max(len(earlier), len(later))


def _ratio(seconds: float, against: float) -> float:
    return max(-1.0, min(2.0, math.log(seconds / against)))
