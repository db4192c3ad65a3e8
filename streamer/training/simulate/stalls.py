"""Time that a player adds to any performance: stalls, fumbles, held line ends, rolled chords and a last ritardando.

The shares and lengths are those of home pianists' takes, as `benchmarks/stalls.py` measures them.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from streamer.arrays import Array, LabelledNotes
from streamer.training.corpus.piece import TIMES, bar_quarters, beat_quarters, in_playing_order, in_score

STALL_LOG_SECONDS, STALL_SPREAD, PLAYERS_SPREAD = -0.75, 0.7, 0.35
SLOWING = np.array([0.04, 0.07, 0.15, 0, 0.18, 0.05, 0.03])  # of the three gaps before a stall, and the three after
BAR_LINE_ODDS, LONG_NOTE_ODDS, LEAP_ODDS = 2.5, 1.5, 2.0
HELD_SHARE = 0.55  # of stalls: the keys stay down
FEWEST_CHORDS = 8


class _Chords(NamedTuple):
    """The places in the score that were played, in order. A gap is the seconds before one, and the first has none."""

    firsts: LabelledNotes
    times: Array
    gaps: Array
    beats: Array  # the gaps as written

    @property
    def after_long_note(self) -> Array:
        return np.asarray(self.beats > 1.9 * np.median(self.beats[1:]))


def _chords(notes: LabelledNotes) -> _Chords | None:
    placed = notes[in_score(notes)]
    firsts = placed[np.unique(placed["quarter"], return_index=True)[1]]
    if len(firsts) < FEWEST_CHORDS:
        return None
    times = np.maximum.accumulate(firsts["onset"])
    beats = np.diff(firsts["quarter"], prepend=firsts["quarter"][0]) / beat_quarters(firsts)
    return _Chords(firsts, times, np.diff(times, prepend=times[0]), beats)


def _delayed(performance: LabelledNotes, chords: _Chords, seconds: Array, held: Array | float) -> LabelledNotes:
    """With `seconds` more before each chord. Keys stay down through the gaps that are `held`. Chords stay as tight."""
    notes, delays = performance.copy(), np.cumsum(seconds)
    by_place = np.interp(np.nan_to_num(notes["quarter"]), chords.firsts["quarter"], delays)
    notes["onset"] += np.where(np.isnan(notes["quarter"]), np.interp(notes["onset"], chords.times, delays), by_place)
    gap = np.searchsorted(chords.times, notes["offset"] - 0.08).clip(1, len(delays) - 1)
    stretched = np.interp(notes["offset"], chords.times, delays)
    lifted = np.where(notes["offset"] > chords.times[-1] + 0.08, delays[-1], delays[gap - 1])
    pedalled = notes["sustain"] > notes["offset"]
    notes["offset"] += np.where(np.broadcast_to(held, delays.shape)[gap], stretched, lifted)
    notes["offset"] = np.maximum(notes["offset"], notes["onset"] + 0.03)
    notes["sustain"] += np.interp(notes["sustain"], chords.times, delays)
    notes["sustain"] = np.where(pedalled, np.maximum(notes["sustain"], notes["offset"]), notes["offset"])
    return in_playing_order(notes)


def _hard_places(chords: _Chords, rate: float, rng: Generator) -> Array:
    """Players stall at a new bar, after a long note, and where a hand must move."""
    leap = np.abs(np.diff(chords.firsts["pitch"], prepend=chords.firsts["pitch"][0])) > 4
    odds = BAR_LINE_ODDS ** (chords.firsts["bar_position"] == 0) * LONG_NOTE_ODDS**chords.after_long_note
    odds = odds * LEAP_ODDS**leap
    return np.asarray((rng.random(len(odds)) < rate * odds / odds.mean()) & (chords.gaps > 0))


def _slowed_around(chords: _Chords, stalled: Array, rng: Generator) -> Array:
    slowing = np.convolve(stalled * rng.uniform(0, 2, len(stalled)), SLOWING, "same")
    return np.asarray(np.minimum(chords.gaps, 0.6) * slowing)


def with_stalls(performance: LabelledNotes, rate: float, rng: Generator) -> LabelledNotes:
    """The player stalls before a share `rate` of the chords, and slows down around each stall."""
    if not rate or not (chords := _chords(performance)):
        return performance
    stalled, count = _hard_places(chords, rate, rng), len(chords.times)
    seconds = stalled * np.exp(rng.normal(rng.normal(STALL_LOG_SECONDS, PLAYERS_SPREAD), STALL_SPREAD, count))
    held = ~stalled | (rng.random(count) < HELD_SHARE)
    return _delayed(performance, chords, np.minimum(seconds, 5) + _slowed_around(chords, stalled, rng), held)


def with_fumbles(performance: LabelledNotes, rate: float, rng: Generator) -> LabelledNotes:
    """Before a share `rate` of the chords, up to three wrong tries take time of their own."""
    if not rate or not (chords := _chords(performance)):
        return performance
    fumbled, usual = _hard_places(chords, rate, rng), np.sqrt(0.45 * np.median(chords.gaps))
    waits = {
        int(c): np.exp(rng.normal(np.log(usual), 0.45, rng.choice([1, 1, 1, 2, 2, 3]))) for c in np.flatnonzero(fumbled)
    }
    seconds = _slowed_around(chords, fumbled, rng)
    for c, own in waits.items():
        seconds[c] += own.sum() + rng.exponential(0.2)
    notes, tries = _delayed(performance, chords, seconds, ~fumbled), []
    for c, own in waits.items():
        before, right = (
            notes[in_score(notes) & (notes["quarter"] == q)] for q in chords.firsts["quarter"][c - 1 : c + 1]
        )
        for wait, early in zip(own, np.cumsum(own), strict=True):
            wrong = _wrong_try(before, right, rng)
            wrong["onset"] += right["onset"].min() - early - wrong["onset"].min()
            wrong["offset"] = wrong["sustain"] = wrong["onset"] + wait * rng.uniform(0.25, 1.05)
            tries.append(wrong)
    return in_playing_order(np.concatenate([notes, *tries]))


def _wrong_try(before: LabelledNotes, right: LabelledNotes, rng: Generator) -> LabelledNotes:
    """The chord before once more, a part of the right one, or the right one with a wrong key."""
    kind = rng.random()
    wrong = (before if kind < 0.2 else right).copy()
    if kind > 0.2 and len(wrong) > 1 and rng.random() < 0.5:
        wrong = wrong[rng.permutation(len(wrong))[: rng.integers(1, len(wrong))]]
    if kind > 0.35:
        wrong["pitch"][rng.integers(len(wrong))] += rng.choice([-3, -2, -2, -1, -1, 1, 1, 2, 2, 3])
    wrong["quarter"] = np.nan
    return wrong


def with_held_line_ends(performance: LabelledNotes, rng: Generator) -> LabelledNotes:
    """Most long notes are held for up to twice their length, as at the ends of a hymn's lines."""
    if not (chords := _chords(performance)):
        return performance
    beat, count = np.median(chords.gaps[1:] / chords.beats[1:]), len(chords.times)
    ends = chords.after_long_note & (chords.beats >= np.quantile(chords.beats, rng.uniform(0.85, 0.97)))
    ends &= rng.random(count) < rng.uniform(0.4, 1)
    seconds = ends * np.minimum(beat * chords.beats, 1.8) * rng.uniform(0.2, 0.85) * np.exp(rng.normal(0, 0.25, count))
    return _delayed(performance, chords, seconds, rng.random() < 0.8)


def with_ritardando(performance: LabelledNotes, rng: Generator) -> LabelledNotes:
    """The last bar or few slow down, to as little as half the tempo."""
    if not (chords := _chords(performance)):
        return performance
    left = (chords.firsts["quarter"][-1] - chords.firsts["quarter"]) / bar_quarters(chords.firsts)
    progress = np.clip(1 - left / rng.uniform(0.7, 3), 0, 1) ** rng.uniform(1, 2)
    return _delayed(performance, chords, chords.gaps * rng.uniform(0.15, 1.1) * progress, True)


def with_rolls(performance: LabelledNotes, rng: Generator) -> LabelledNotes:
    """Some or all of the chords of three or more notes are rolled upwards, and the keys stay down."""
    if not (chords := _chords(performance)):
        return performance
    notes, placed, room = performance.copy(), in_score(performance), np.append(chords.gaps[1:], 1.0)
    apart, ahead = rng.uniform(0.02, 0.075), rng.choice([0, 0, 0.5, 1])
    chosen = (rng.random(len(room)) < rng.choice([0.15, 0.5, 1])) & (room > 0.3)
    for c in np.flatnonzero(chosen):
        keys = np.flatnonzero(placed & (notes["quarter"] == chords.firsts["quarter"][c]))
        if len(keys) >= 3:
            keys = keys[np.argsort(notes["pitch"][keys])]
            lags = np.append(0, np.cumsum(apart * np.exp(rng.normal(0, 0.25, len(keys) - 1))))
            lags *= min(1, 0.45 * room[c] / lags[-1])
            notes["onset"][keys] = chords.times[c] + lags - min(ahead * lags[-1], 0.4 * chords.gaps[c])
    for name in TIMES[1:]:
        notes[name] = np.maximum(notes[name], notes["onset"] + 0.03)
    return in_playing_order(notes)
