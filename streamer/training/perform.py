"""Give a score human timing and touch."""

import numpy as np
from numpy.random import Generator

from streamer.jit import Array
from streamer.training.piece import beat_quarters, in_playing_order


def wander(rng: Generator, at: Array, period: float) -> Array:
    """A smooth random curve of about unit size that turns every `period`."""
    knots = np.arange(at.min(), at.max() + 2 * period, period)
    return np.asarray(np.interp(at, knots, rng.normal(size=len(knots))))


def _beat_period(gaps: Array, rng: Generator, simple: bool, walking: bool) -> float:
    """Seconds a beat: a compromise between a usual pulse and a usual rate of notes."""
    pulse, rate = (0.62, 0.42) if simple else (0.66, 0.19)
    usual_gap = np.median(gaps) if len(gaps) else 1.0
    if walking:
        return float(max(0.5 * usual_gap**-0.2 * np.exp(rng.normal(0, 0.24)), 0.15 / usual_gap))
    return float(np.sqrt(pulse * rate / usual_gap) * np.exp(rng.normal(0, 0.25 if simple else 0.33)))


def _clock(beats: Array, rng: Generator, simple: bool, walking: bool, looseness: float) -> Array:
    """When the player reaches each of the distinct `beats`."""
    gaps = np.diff(beats)
    drift = 0.06 * wander(rng, beats, 24) + 0.04 * wander(rng, beats, 4) + 0.025 * rng.normal(size=len(beats))
    seconds = gaps * _beat_period(gaps, rng, simple, walking) * np.exp(looseness * drift[1:])
    long = gaps > 1.9 * np.median(gaps) if len(gaps) else gaps > 0
    seconds *= np.where(long, np.exp(looseness * rng.normal(-0.04 if simple else 0, 0.06, len(gaps))), 1)
    hesitates = rng.random(len(gaps)) < rng.choice([0, 0.005, 0.025 if simple else 0.01])
    seconds += hesitates * rng.uniform(0.15, 0.9, len(gaps)) * np.median(seconds if len(gaps) else 0)
    times = np.concatenate([[0], np.cumsum(np.minimum(seconds, 6))])
    room = np.minimum(np.append(seconds, 1), np.append(1, seconds))
    return np.asarray(
        times + rng.normal(size=len(times)) * np.minimum(looseness * (0.014 if simple else 0.008), room / 8)
    )


def perform(score: Array, rng: Generator, *, simple: bool, walking: bool = False) -> Array:
    """Play notes in score order. A `simple` player is a beginner; a `walking` one keeps near 110 beats a minute."""
    notes, beat = score.copy(), beat_quarters(score)
    count, looseness = len(notes), np.exp(rng.normal(0, 0.45))
    beats = np.round(np.cumsum(np.diff(notes["quarter"], prepend=notes["quarter"][0]) / beat), 5)
    swung = notes["swing"] & (notes["bar_position"] % 1 == 0.5)
    places, chord = np.unique(beats + swung * rng.uniform(0.1, 0.19), return_inverse=True)
    places = np.append(places, places[-1] + 4)
    times = _clock(places, rng, simple, walking, looseness)
    spread = rng.normal(0, rng.uniform(0.003, 0.016 if simple else 0.012), count)
    notes["onset"] = times[chord] + spread - notes["grace"] * rng.uniform(0.05, 0.13, count)
    written_end = np.interp(beats + notes["duration"] / beat, places, times)
    legato = rng.uniform(0.35, 1.05) if rng.random() < 0.6 else rng.uniform(0.85, 1.05)
    held = (written_end - times[chord]) * legato * np.exp(rng.normal(0, 0.15, count) + 0.15 * wander(rng, beats, 8))
    notes["offset"] = notes["onset"] + np.clip(held, 0.04, 0.15 if rng.random() < 0.06 else 8)
    notes["sustain"] = notes["offset"]
    if rng.random() < (0.15 if simple else 0.6):
        changes = (notes["bar_position"] == 0) | ((notes["bar_position"] % beat == 0) & (rng.random(count) < 0.25))
        lifts = np.append(np.unique(times[chord[changes]]) + 0.04, np.inf)
        following = np.searchsorted(lifts, notes["offset"])
        caught = (notes["offset"] - lifts[following - 1] > 0.15) & (following < len(lifts) - 1)
        notes["sustain"] = np.where(caught, lifts[following], notes["offset"])
    accent = rng.uniform(0, 5) * ((notes["bar_position"] == 0) + 1.0 * (notes["bar_position"] % beat == 0))
    balance = rng.uniform(0, 12) * (notes["melody"] + 0.5 * (notes["staff"] == 1))
    dynamics = rng.uniform(45, 80) + 8 * wander(rng, beats, 8) + rng.normal(0, 6, count)
    notes["velocity"] = np.clip(dynamics + accent + balance, 10, 127)
    return in_playing_order(_slip(notes, rng) if simple and rng.random() < 0.5 else notes)


def _slip(notes: Array, rng: Generator) -> Array:
    """Hit some wrong keys: in place of the right one, along with it, or just before mending it."""
    chance = rng.random(len(notes))
    notes["pitch"] += (chance < 0.015) * rng.choice([-2, -1, 1, 2], len(notes))
    brushed = notes[chance > 0.988]
    brushed["pitch"] += rng.choice([-2, -1, 1, 2], len(brushed))
    brushed["onset"] -= rng.uniform(-0.03, 0.13, len(brushed))
    brushed["offset"] = brushed["sustain"] = brushed["onset"] + rng.uniform(0.03, 0.1, len(brushed))
    brushed["quarter"] = np.nan
    return np.concatenate([notes, brushed])
