"""Give a score human timing and touch."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from streamer.arrays import Array, LabelledNotes
from streamer.training.corpus.piece import bar_quarters, beat_quarters, in_playing_order
from streamer.training.simulate.stalls import with_stalls


class Player(NamedTuple):
    """A kind of player. Each performance draws its own habits around these."""

    jitter: float  # seconds
    spread: float  # seconds between a chord's notes, at most
    rubato: float  # a factor on the tempo's drift
    haste: float  # the share that is cut from long notes, at most
    stalls: tuple[float, ...]  # chances for each onset, of which one is drawn
    pedal: float  # the chance that it is used
    unhurried: bool  # keeps near a comfortable beat, whatever the music


PIANIST = Player(0.008, 0.012, 1.2, 0.0, (0, 0, 0.005), 0.6, unhurried=False)
AMATEUR = Player(0.014, 0.02, 0.8, 0.25, (0, 0, 0.01, 0.02, 0.04, 0.07), 0.4, unhurried=True)
SINGER = Player(0.028, 0.0, 0.9, 0.25, (0, 0, 0.01, 0.03), 0.0, unhurried=True)

# By the beat's length in quarters: an amateur's usual beats a minute, and the usual beats from note to note.
COMFORTABLE = {0.5: (150, 0.8), 1.0: (115, 0.75), 1.5: (68, 0.34), 2.0: (68, 0.45), 3.0: (52, 0.4)}
QUICKEST_AMATEUR_GAP, SLOWEST_AMATEUR_BEAT, LONGEST_GAP = 0.14, 1.2, 6.0  # seconds


def wander(rng: Generator, at: Array, period: float) -> Array:
    """A smooth random curve of about unit size that turns every `period`."""
    knots = np.arange(at.min(), at.max() + 2 * period, period)
    return np.asarray(np.interp(at, knots, rng.normal(size=len(knots))))


def beat_seconds(gaps: Array, beat: float, player: Player, tempo: float | None, rng: Generator) -> float:
    """From the score's `tempo` in quarters a minute, or else between a usual pulse and a usual rate of notes."""
    usual_gap = float(np.median(gaps))
    if tempo and rng.random() < (0.25 if player.unhurried else 0.6):
        seconds = 60 * beat / tempo * np.exp(rng.normal(0.1 * player.unhurried, 0.15))
    elif player.unhurried:
        bpm, gap = COMFORTABLE.get(beat, COMFORTABLE[1.0])
        seconds = 60 / bpm * (usual_gap / gap) ** -0.28 * np.exp(rng.normal(0, 0.24))
    else:
        seconds = np.sqrt(0.125 / usual_gap) * np.exp(rng.normal(0, 0.33))
    seconds = min(seconds, SLOWEST_AMATEUR_BEAT * np.sqrt(max(beat, 1))) if player.unhurried else seconds
    return float(max(seconds, (QUICKEST_AMATEUR_GAP if player.unhurried else 0.06) / usual_gap))


def _felt(gaps: Array, player: Player, rng: Generator) -> Array:
    """The steps in beats as this player counts them: long notes cut short, and dotted pairs evened out."""
    felt, usual = gaps.copy(), np.median(gaps)
    long = gaps > 1.9 * usual
    haste = rng.uniform(0, player.haste) * (rng.random() < 0.5)
    felt[long] *= np.exp(rng.normal(-haste, 0.04 + haste / 2, long.sum()))
    if player.unhurried:
        felt[gaps < 0.6 * usual] *= 1 + rng.uniform(0, 0.15) * (rng.random() < 0.5)
    if rng.random() < 0.35:
        dotted = np.flatnonzero(np.isclose(gaps[:-1], 3 * gaps[1:]) & (gaps[1:] <= 0.5))
        shift = gaps[dotted + 1] * rng.uniform(-0.1, 0.35 if player.unhurried else 0.1)
        felt[dotted], felt[dotted + 1] = felt[dotted] - shift, felt[dotted + 1] + shift
    return felt


def _clock(places: Array, beat: float, player: Player, tempo: float | None, rng: Generator) -> Array:
    """When the player reaches each of the `places`, which are in beats."""
    gaps, looseness = np.diff(places), np.exp(rng.normal(0, 0.4))
    period = beat_seconds(gaps, beat, player, tempo, rng)
    drift = 0.06 * wander(rng, places, 24) + 0.04 * wander(rng, places, 4)
    drift = player.rubato * drift + 0.025 * rng.normal(size=len(places))
    seconds = period * _felt(gaps, player, rng) * np.exp(looseness * drift[1:])
    seconds = np.minimum(seconds, LONGEST_GAP)
    room = np.minimum(np.append(seconds, 1), np.append(1, seconds))
    jitter = rng.normal(size=len(places)) * np.minimum(looseness * player.jitter, room / 7)
    return np.asarray(np.append(0, np.cumsum(seconds)) + jitter)


def _pedalled(notes: LabelledNotes, on_beat: Array, rng: Generator) -> Array:
    """When each note stops sounding, with the pedal changed each bar, more often, or hardly ever."""
    changes = (notes["bar_position"] == 0) | (on_beat & (rng.random(len(notes)) < rng.choice([0, 0.25, 1])))
    changes &= rng.random(len(notes)) < rng.choice([1, 1, 1, 0.3, 0])
    lifts = np.append(np.sort(notes["onset"][changes]) + 0.04, notes["offset"].max() + 1)
    following = np.searchsorted(lifts, notes["offset"])
    caught = (notes["offset"] - lifts[following - 1] > 0.15) | (following == 0)
    return np.where(caught, lifts[following], notes["offset"])


def perform(score: LabelledNotes, rng: Generator, player: Player, tempo: float | None = None) -> Array:
    """Play notes that are in score order. `tempo` is the score's, in quarters a minute."""
    notes, beat, count = score.copy(), beat_quarters(score), len(score)
    beats = np.round(np.cumsum(np.diff(notes["quarter"], prepend=notes["quarter"][0]) / beat), 5)
    swung = notes["swing"] & (notes["bar_position"] % 1 == 0.5)
    places, chord = np.unique(beats + swung * rng.uniform(0.1, 0.19), return_inverse=True)
    places = np.append(places, places[-1] + 4)
    times = _clock(places, float(np.median(beat)), player, tempo, rng)
    lower, on_beat = notes["staff"] == 2, notes["bar_position"] % beat == 0
    spread = rng.normal(lower * rng.normal(0, player.spread / 2), rng.uniform(0.2, 1) * player.spread)
    notes["onset"] = times[chord] + spread - notes["grace"] * rng.uniform(0.05, 0.13, count)

    written_end = np.interp(beats + notes["duration"] / beat, places, times)
    legato = np.where(rng.random(2) < 0.5, rng.uniform(0.3, 1.05, 2), rng.uniform(0.8, 1.05, 2))
    legato = legato[lower * int(rng.random() < 0.5)]
    held = (written_end - times[chord]) * legato * np.exp(rng.normal(0, 0.13, count) + 0.12 * wander(rng, beats, 8))
    notes["offset"] = notes["onset"] + np.clip(held, 0.04, 0.15 if rng.random() < 0.04 else 8)
    notes["sustain"] = _pedalled(notes, on_beat, rng) if rng.random() < player.pedal else notes["offset"]

    half_bar = notes["bar_position"] % (bar_quarters(notes) / 2) == 0
    stress = (notes["bar_position"] == 0) + 0.6 * on_beat + 0.3 * (on_beat & half_bar)
    accent = rng.uniform(0, 6) * (rng.random() < 0.7) * stress
    balance = rng.uniform(0, 12) * (notes["melody"] + 0.5 * ~lower)
    dynamics = rng.uniform(45, 80) + 7 * wander(rng, beats, 8) + rng.normal(0, rng.uniform(3, 8), count)
    notes["velocity"] = np.clip(dynamics + accent + balance, 10, 127)
    return with_stalls(in_playing_order(notes), rng.choice(player.stalls), rng)
