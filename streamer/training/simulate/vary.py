"""Vary a performance, so that the networks learn how music goes and not how these few works go."""

import numpy as np
from numpy.random import Generator

from streamer.arrays import LabelledNotes
from streamer.training.corpus.piece import TIMES, beat_quarters, in_playing_order, in_score
from streamer.training.simulate.perform import wander

SLOWEST_BEAT, SLOWEST_PRACTISED_BEAT = 2.2, 1.3  # seconds; a player counts a slower beat in its parts
LONGEST_RUNNING_NOTE = 0.4  # beats; slow movements divide their beat in three or more


def vary(
    performance: LabelledNotes, rng: Generator, *, speed_range: float = 0.15, transpose: bool = True
) -> LabelledNotes:
    """The same playing at another pitch and speed, and perhaps on a lesser keyboard."""
    notes, speed = performance.copy(), np.exp(rng.normal(0, speed_range))
    shake = rng.normal(0, rng.choice([0.001, 0.004, 0.009]), len(notes))
    for name in TIMES:
        notes[name] = notes[name] * speed + shake
    notes["pitch"] += transpose * rng.integers(-5, 6)
    touch = (notes["velocity"] - 64) * rng.uniform(0.7, 1.2) + rng.normal(64, 6) + rng.normal(0, 2, len(notes))
    notes["velocity"] = rng.integers(60, 128) if rng.random() < 0.15 else np.clip(touch, 1, 127)
    if rng.random() < 0.2:
        notes["sustain"] = notes["offset"]
    return in_playing_order(notes)


def slowed(performance: LabelledNotes, factor: float) -> LabelledNotes:
    """As in practice. What is slow already stays as it is."""
    notes, placed = performance.copy(), performance[in_score(performance)]
    if len(placed) > 1 and np.ptp(placed["quarter"]):
        period = np.ptp(placed["onset"]) / np.ptp(placed["quarter"]) * beat_quarters(placed[0])
        factor = max(1, min(factor, SLOWEST_PRACTISED_BEAT / max(period, 0.1)))
    for name in TIMES:
        notes[name] *= factor
    return notes


def draw_out(performance: LabelledNotes, rng: Generator) -> LabelledNotes:
    """The performance as a slow movement, of which the data has few. Chords stay as tight, and trills are left out."""
    notes = performance[~np.isnan(performance["quarter"])]
    placed = notes[in_score(notes)]
    quarters, first = np.unique(placed["quarter"], return_index=True)
    if len(quarters) < 4:
        return performance
    times, beats = placed["onset"][first], np.diff(quarters) / beat_quarters(placed)[first[1:]]
    if np.median(beats) > LONGEST_RUNNING_NOTE:
        return performance
    period = np.median(np.diff(times) / beats)
    stretch = max(1, min(np.exp(rng.uniform(0.2, 0.95)), SLOWEST_BEAT / max(period, 0.1)))
    delay = (stretch - 1) * np.interp(notes["quarter"], quarters, times)
    for name in ("offset", "sustain"):
        notes[name] = notes["onset"] + delay + stretch * (notes[name] - notes["onset"])
    notes["onset"] += delay
    return in_playing_order(notes)


def disguise(performance: LabelledNotes, rng: Generator) -> LabelledNotes:
    """Another piece in the same rhythm: in another mode, with the hands further apart, thinner chords or new rubato."""
    notes = performance.copy()
    if rng.random() < 0.5:
        bends = rng.choice([-1, 0, 1], 12, p=[0.12, 0.76, 0.12])
        notes["pitch"] += bends[notes["pitch"] % 12]
    if rng.random() < 0.2 and (notes["staff"] > 0).mean() > 0.9:
        lower = notes["staff"] == 2
        notes["pitch"] += -12 * lower if notes["pitch"].mean() > 64 else 12 * ~lower
    if rng.random() < 0.4:
        knots = np.arange(notes["onset"].min(), notes["sustain"].max() + 1, 0.25)
        clock = np.cumsum(0.25 * np.exp(0.07 * wander(rng, knots, rng.uniform(1, 8))))
        for name in TIMES:
            notes[name] = np.interp(notes[name], knots, clock)
    if rng.random() < 0.3:
        notes = _thinned(notes, rng)
    return notes


def _thinned(notes: LabelledNotes, rng: Generator) -> LabelledNotes:
    """Without some of the inner notes of its chords."""
    order = np.lexsort((notes["pitch"], notes["quarter"]))
    together = np.diff(notes["quarter"][order]) == 0
    inner = np.zeros(len(notes), bool)
    inner[order[1:-1]] = together[1:] & together[:-1]
    return notes[~(inner & in_score(notes) & (rng.random(len(notes)) < rng.uniform(0.2, 0.9)))]


def with_graces(performance: LabelledNotes, rng: Generator) -> LabelledNotes:
    """With a neighbouring key crushed in before a few of the upper staff's notes on the beat."""
    roomy = np.diff(performance["onset"], prepend=-np.inf) > 0.25
    on_beat = performance["bar_position"] % beat_quarters(performance) == 0
    chosen = in_score(performance) & roomy & on_beat & (performance["staff"] == 1)
    graces = performance[chosen & (rng.random(len(performance)) < 0.1)]
    lead = rng.uniform(0.045, 0.1, len(graces))
    graces["onset"] -= lead
    graces["offset"] = graces["sustain"] = graces["onset"] + lead * rng.uniform(0.6, 1.3, len(graces))
    graces["pitch"] += rng.choice([-2, -1, 1, 2], len(graces))
    graces["grace"], graces["duration"] = True, 0
    return in_playing_order(np.concatenate([performance, graces]))


def with_trills(performance: LabelledNotes, rng: Generator) -> LabelledNotes:
    """With a trill on some of the upper staff's long notes. As in real data, the score has only its first note."""
    notes, added = performance.copy(), []
    long = in_score(notes) & (notes["staff"] == 1) & (notes["offset"] - notes["onset"] > 0.5)
    for n in np.flatnonzero(long & (rng.random(len(notes)) < 0.15)):
        gap = rng.uniform(0.06, 0.11)
        trill = notes[n : n + 1].repeat(int(min(notes["offset"][n] - notes["onset"][n], 3) / gap))
        trill["onset"] += gap * np.arange(len(trill))
        trill["onset"][1:] += rng.normal(0, rng.uniform(0, 0.008), len(trill) - 1)
        trill["offset"] = trill["sustain"] = trill["onset"] + gap * rng.uniform(0.6, 1.2)
        trill["pitch"][1::2] += rng.integers(1, 3)
        trill["quarter"][1:] = np.nan
        notes[n] = trill[0]
        added.append(trill[1:])
    return in_playing_order(np.concatenate([notes, *added]))


def tap(line: LabelledNotes, rng: Generator) -> LabelledNotes:
    """The line's rhythm on one pad."""
    taps = line.copy()
    taps["pitch"], taps["staff"] = rng.integers(35, 76), 0
    taps["offset"] = taps["sustain"] = taps["onset"] + rng.uniform(0.01, 0.12)
    return taps
