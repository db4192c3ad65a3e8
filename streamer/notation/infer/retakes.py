"""Find false starts, and passages that were broken off and played again."""

from collections.abc import Sequence
from difflib import SequenceMatcher
from heapq import nlargest
from itertools import pairwise

from streamer.metre import parse_metre
from streamer.notation.basics.phrase import is_sung
from streamer.score import STRAYS, Note, Retake

CHORD_SECONDS = 0.08
BREAK_SECONDS = 0.35  # by which a gap is longer than the note before it was meant to be
REPEAT_SECONDS = 0.9  # whole phrases that come again sooner than this, with no slip, are the music's own repeat
FEWEST_ONSETS, MOST_ONSETS = 3, 200
MOST_TRIED, OPENING_ONSETS = 4, 8  # matching is slow, so only the likeliest starts get it
WRONG_AT_THE_END = 2  # onsets; a slip is often why the player stopped
LEAST_SHARE = 0.8  # of the other onsets, that must come again
SUNG_DRIFT = 2  # semitones by which a singer may start again higher or lower


def find_retakes(notes: Sequence[Note]) -> list[Retake]:
    """They do not overlap. Whether a passage has been left out makes no difference."""
    heard = [note for note in notes if note.omitted not in STRAYS]
    starts = [k for k, note in enumerate(heard) if not k or note.onset - heard[k - 1].onset > CHORD_SECONDS]
    chords = [heard[start:stop] for start, stop in pairwise([*starts, len(heard)])]
    tune, found, free = [max(note.pitch_as_played for note in chord) for chord in chords], [], 0
    drift = SUNG_DRIFT if is_sung(heard) else 0
    for again in range(FEWEST_ONSETS, len(chords) - FEWEST_ONSETS + 1):
        if (pause := _pause_before(chords, again)) < BREAK_SECONDS:
            continue
        starts_at = range(max(free, again - MOST_ONSETS), again - FEWEST_ONSETS + 1)
        firsts = nlargest(MOST_TRIED, starts_at, key=lambda first: _run(tune, first, again))
        fits = [(_fit(tune, first, again, drift), first) for first in firsts]
        (fit, whole), first = max(fits, default=((0, False), 0))
        if fit and not (whole and pause < REPEAT_SECONDS and _is_whole_phrases(chords[first][0], chords[again][0])):
            found.append(Retake(chords[first][0].id, chords[again][0].id - 1))
            free = again
    return found


def _pause_before(chords: Sequence[Sequence[Note]], k: int) -> float:
    """The seconds by which this chord came later than the keys before it, or a beat, would have it."""
    last = chords[k - 1][0]
    beat = 60 / last.bpm
    held = min(max(note.offset for note in chords[k - 1]) - last.onset, 2 * beat)
    return chords[k][0].onset - last.onset - max(held, beat)


def _run(tune: Sequence[int], first: int, again: int) -> int:
    """How many of the first few intervals from the two onsets are the same."""
    shift, most = tune[again] - tune[first], min(OPENING_ONSETS, again - first, len(tune) - again)
    return next((k for k in range(most) if tune[again + k] - shift != tune[first + k]), most)


def _fit(tune: Sequence[int], first: int, again: int, drift: int) -> tuple[int, bool]:
    """How well the onsets from `first` come `again`, or 0 if they do not; and whether all of them do."""
    shift = tune[again] - tune[first]
    if abs(shift) > drift or abs(tune[again + 1] - shift - tune[first + 1]) > drift:
        return 0, False
    attempt, later = tune[first:again], [pitch - shift for pitch in tune[again : 2 * again - first + 2]]
    if len(set(attempt)) < 2:  # taps, or a drone
        return 0, False
    same = sum(block.size for block in SequenceMatcher(None, attempt, later, autojunk=False).get_matching_blocks())
    enough = same >= max(FEWEST_ONSETS, LEAST_SHARE * (len(attempt) - WRONG_AT_THE_END))
    return max(1, 3 * same - 2 * len(attempt)) * enough, same == len(attempt)


def _is_whole_phrases(first: Note, again: Note) -> bool:
    return (again.quarter - first.quarter) % (2 * parse_metre(first.metre).bar) == 0
