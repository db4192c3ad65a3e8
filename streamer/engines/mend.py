"""Meet a pin with the least change to the reading that the user sees.

One stretch of notes around the pinned one moves, all by the same amount. So one step shortly before the pin gets
another length, and at most one step after it. Most often the rest of the phrase follows, and there is no second.
"""

from typing import NamedTuple

import numpy as np

from streamer.arrays import Array
from streamer.engines.place_scores import PlaceScores

REACH_BARS = 2  # before the pin, for the step that is mended
WIDEST_CHORD = 0.2  # seconds; a longer step is never closed up to nothing
# Beside the steps' scores. With less, pins more often shift later bars that were right.
PLACE_WEIGHT, INDEPENDENT_ONSETS = 2.0, 24
WITHIN_ONSET_WEIGHT = 3.0  # of the timing, for a step between notes that were struck together, which the judge lacks
EARLIER_COST, EARLIER_BAR_COST = 4.0, 2.0  # nats for moving notes before the pinned one, and for each bar of them
FROM_THE_START_COST = 8.0  # for each bar before the pin, if all bar lines move
NUDGE_NATS = 4.0  # for moving no later note, where the pinned one moves by less than a beat
HELD_COST = 50.0  # for a step that the user has set


class Chords(NamedTuple):
    """The notes of one metre, grouped by place and onset, in the order of the score."""

    ticks: Array  # from a bar line before the first
    onsets: Array  # rows of the `PlaceScores`
    pinned: Array  # those that stay
    held: Array  # whether the user has set the step to it
    free_start: bool  # no step leads to the first


def _new_steps(chords: Chords, scores: PlaceScores, change: float) -> tuple[Array, Array]:
    """For each chord: the ticks to add to its step, to move it `change` in the bar, and what that gains."""
    bar, ticks, onsets = scores.metre.bar_ticks, chords.ticks, chords.onsets
    old, times = np.diff(ticks, prepend=ticks[0]), scores.times[onsets]
    seconds = np.diff(times, prepend=times[0]).clip(0)

    def fit(steps: Array) -> Array:
        lengths = scores.slots_at(ticks - old + steps) - scores.slots_at(ticks - old)
        within = WITHIN_ONSET_WEIGHT * scores.of_timing(onsets, seconds, lengths)
        return np.where(seconds > 0, scores.of_step(onsets, lengths), within)

    options = old + change % bar + bar * np.array([[-1], [0]])
    possible = (options > 1e-6) | ((options > -1e-6) & (seconds < WIDEST_CHORD))
    gains = np.where(possible, fit(options.clip(0)), -np.inf) - fit(old) - HELD_COST * chords.held
    return np.take_along_axis(options, gains.argmax(axis=0)[None], 0)[0] - old, gains.max(axis=0)


def _place_gains(chords: Chords, scores: PlaceScores, change: float) -> Array:
    """What each chord gains by standing `change` later in the bar."""

    def fit(ticks: Array) -> Array:
        slots = scores.slots_at(ticks)
        return scores.of_place(chords.onsets, slots) + scores.of_move(slots, np.diff(slots, append=slots[-1]))

    return np.asarray(fit(chords.ticks + change) - fit(chords.ticks))


def _tempered(gains: Array) -> Array:
    """The worth of the first 0, 1, 2 and so on. Neighbours err together, so the worth of a run is bounded."""
    count = np.arange(1, len(gains) + 1)
    return np.append(0, PLACE_WEIGHT * np.cumsum(gains) / count * np.minimum(count, INDEPENDENT_ONSETS))


def shifts_for_pin(chords: Chords, scores: PlaceScores, at: int, position: int, free_end: bool) -> Array:
    """The ticks by which each chord moves, for chord `at` to stand at `position`.

    Without a `free_end`, the last chord is the first of another metre, and stays on a bar line.
    """
    bar, ticks, count = scores.metre.bar_ticks, chords.ticks, len(chords.ticks)
    change, pins = (position - ticks[at]) % bar, np.flatnonzero(chords.pinned)
    (into, into_gains), (back, back_gains) = (_new_steps(chords, scores, sign * change) for sign in (1, -1))
    places = _place_gains(chords, scores, change)

    earliest = max([*(pins[pins < at] + 1), min(at, np.searchsorted(ticks, ticks[at] - REACH_BARS * bar))])
    starts = np.arange(at, earliest - 1, -1)
    gains = into_gains[starts] + _tempered(places[starts[1:]])
    gains -= (EARLIER_COST + EARLIER_BAR_COST * (ticks[at] - ticks[starts]) / bar) * (starts < at)
    start = at if not at else starts[np.where(starts > 0, gains, -np.inf).argmax()]
    into[0] = position - ticks[at] % bar
    # A pin on the first note, or a downbeat soon after, is about all of the bar lines, unless a step before it
    # was plainly misread.
    in_parts_of_beats = change % (scores.metre.beat_ticks // (3 if scores.metre.compound else 2)) == 0
    opens = chords.free_start and free_end and not (earliest or (at and position) or len(pins)) and in_parts_of_beats
    if opens and (not at or gains[at - start] < -FROM_THE_START_COST * (ticks[at] - ticks[0]) / bar):
        return np.full(count, into[0])

    latest = min([*pins[pins > at], count if free_end else count - 1])
    ends = np.arange(at + 1, latest + 1)
    gains = np.append(back_gains, 0)[ends] + _tempered(places[at + 1 : latest])
    gains[0] += NUDGE_NATS * (min(change, bar - change) < scores.metre.beat_ticks)
    end = ends[gains.argmax()]
    shifts = np.zeros(count)
    shifts[start:] += into[start]
    shifts[end:] += back[min(end, count - 1)]
    return shifts
