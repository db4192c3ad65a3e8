"""Turn a real performance into an amateur's, keeping its touch.

There are no real beginners to train on. If all real playing were concert playing, a network would learn that a human
touch means a slow beat with short note values.
"""

import numpy as np
from numpy.random import Generator

from streamer.arrays import LabelledNotes
from streamer.training.corpus.piece import beat_quarters, in_playing_order, in_score
from streamer.training.simulate.perform import AMATEUR, beat_seconds
from streamer.training.simulate.remetre import as_waltz
from streamer.training.simulate.stalls import with_stalls

FEWEST_ONSETS = 8


def _thinned_in_time(performance: LabelledNotes, rng: Generator) -> LabelledNotes:
    """Only the notes on a coarse grid, which is coarser in the left hand. Those left are held for longer."""
    notes = performance[in_score(performance)]
    beat, lower = beat_quarters(notes), np.where(notes["staff"] > 0, notes["staff"] == 2, notes["pitch"] < 60)
    part = np.where(beat % 0.75 == 0, beat / 3, beat / 2)
    beats = np.round(notes["quarter"] // beat)
    # The tune keeps its off-beats in some beats, or in all.
    running = rng.random(int(np.ptp(beats)) + 1)[(beats - beats.min()).astype(int)] < rng.choice([0.1, 0.4, 1])
    left = rng.choice([1, 1, 1, 2]) * beat if (beat % 0.75).all() else rng.choice([1, 3]) * part
    grid = np.where(lower, left, np.where(running | (beat % 0.75 == 0), part, beat))
    kept = notes["bar_position"] % grid == 0
    for hand in (lower, ~lower):
        onset, all_onsets, own = notes["onset"], notes["onset"][hand], hand & kept
        old, new = (
            np.append(times, np.inf)[np.searchsorted(times, onset[own] + 0.07)] - onset[own]
            for times in (all_onsets, onset[own])
        )
        held = notes["offset"][own] - onset[own]
        notes["offset"][own] = onset[own] + np.maximum(held, np.minimum(held / old, 1.05) * np.minimum(new, 3))
    notes["sustain"] = np.maximum(notes["sustain"], notes["offset"])
    return np.asarray(notes[kept])


def simplified(performance: LabelledNotes, rng: Generator, waltz: bool = False) -> LabelledNotes:
    """With fewer notes, at an amateur's tempo, with less rubato and some stalls. Empty if too little is left."""
    notes = _thinned_in_time(performance, rng)
    old, notes = notes, as_waltz(notes) if waltz and len(notes) else notes
    quarters, first = np.unique(notes["quarter"], return_index=True)
    if len(quarters) < FEWEST_ONSETS:
        return notes[:0]
    beat = beat_quarters(notes)[first]
    times, gaps = notes["onset"][first], np.diff(quarters) / beat[1:]
    if (np.diff(times) <= 0).any():
        return notes[:0]
    pace = np.log(np.diff(times) / np.diff(old["quarter"][first]))
    period = beat_seconds(gaps, float(np.median(beat)), AMATEUR, None, rng)
    seconds = period * gaps * np.exp(rng.uniform(0.4, 1) * (pace - np.median(pace)).clip(-0.5, 0.7))
    new = np.append(0, np.cumsum(seconds))
    after = 20 * np.median(np.diff(times)), 20 * np.median(seconds)
    old_clock, new_clock = np.append(times, times[-1] + after[0]), np.append(new, new[-1] + after[1])
    # Chords stay as tight as they were.
    onset = notes["onset"] + (new - times)[np.searchsorted(quarters, notes["quarter"])]
    for name in ("offset", "sustain"):
        notes[name] = np.maximum(np.interp(notes[name], old_clock, new_clock), onset + 0.03)
    notes["onset"] = onset
    return with_stalls(in_playing_order(notes), rng.choice(AMATEUR.stalls), rng)
