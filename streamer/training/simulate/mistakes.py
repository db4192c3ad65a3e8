"""What goes wrong in an amateur's performance, or in the hearing of a sung one."""

import numpy as np
from numpy.random import Generator

from streamer.arrays import LabelledNotes
from streamer.judge.onsets import SUNG_VELOCITY
from streamer.training.corpus.piece import TIMES, bar_quarters, in_playing_order, in_score


def with_slips(performance: LabelledNotes, rng: Generator) -> LabelledNotes:
    """With some wrong keys: in place of the right one, along with it, or just before it. Some are missed or doubled."""
    notes, rate = performance.copy(), rng.uniform(0.003, 0.03)
    chance = rng.random(len(notes))
    notes["pitch"] += (chance < rate) * rng.choice([-2, -1, 1, 2], len(notes))
    brushed = notes[chance > 1 - rate]
    brushed["pitch"] += rng.choice([-2, -1, 1, 2], len(brushed))
    brushed["onset"] -= rng.uniform(-0.03, 0.2, len(brushed))
    brushed["offset"] = brushed["sustain"] = brushed["onset"] + rng.uniform(0.03, 0.12, len(brushed))
    doubled = notes[(chance > 0.5) & (chance < 0.5 + 2 * rate * (rng.random() < 0.5))]
    doubled["pitch"] += rng.choice([-12, 7, 12, 12], len(doubled))
    doubled["onset"] += rng.normal(0, 0.02, len(doubled))
    brushed["quarter"] = doubled["quarter"] = np.nan
    return in_playing_order(np.concatenate([notes[rng.random(len(notes)) > rate], brushed, doubled]))


def with_restart(performance: LabelledNotes, rng: Generator) -> LabelledNotes:
    """The player breaks off, and goes back to a bar line or to the start. The broken bar is filled with rest."""
    placed = performance[in_score(performance)]
    if len(placed) < 12:
        return performance
    last = placed[rng.integers(len(placed) // 6, len(placed) * 5 // 6)]
    bar, bar_line = float(bar_quarters(last)), last["quarter"] - last["bar_position"]
    again = placed[placed["quarter"] >= bar_line - bar * rng.choice([0, 1, 1, 2, 4, 1000]) - 1e-6][0]
    stop = last["onset"] + 0.05
    before, after = performance[performance["onset"] < stop], performance[performance["onset"] > again["onset"] - 0.05]
    for name in ("offset", "sustain"):
        before[name] = np.minimum(before[name], stop + rng.uniform(0.1, 0.6))
    delay = stop + np.exp(rng.normal(0.3, 0.45)) - again["onset"]
    for name in TIMES:
        after[name] += delay
    after["quarter"] += bar_line + bar - (again["quarter"] - again["bar_position"])
    return in_playing_order(np.concatenate([before, after]))


def as_heard(line: LabelledNotes, rng: Generator) -> LabelledNotes:
    """A sung line as a segmenter finds it: some notes split or run together, and some a semitone out."""
    notes, rate = line.copy(), rng.uniform(0, 0.07)
    merged = np.append(False, np.diff(notes["pitch"]) == 0) & (rng.random(len(notes)) < 2 * rate)
    notes["offset"][:-1][merged[1:]] = notes["offset"][merged]
    notes = notes[~merged]
    notes["pitch"] += (rng.random(len(notes)) < 3 * rate) * rng.choice([-1, 1], len(notes))
    notes["offset"][:-1] = np.minimum(notes["offset"][:-1], notes["onset"][1:])
    split = np.flatnonzero((rng.random(len(notes)) < rate) & (notes["offset"] - notes["onset"] > 0.25))
    halves = notes[split]
    halves["onset"] += rng.uniform(0.25, 0.75, len(split)) * (halves["offset"] - halves["onset"])
    halves["pitch"] += rng.choice([-1, 0, 0, 1], len(split))
    halves["quarter"], notes["offset"][split] = np.nan, halves["onset"]
    heard = in_playing_order(np.concatenate([notes, halves]))
    heard["sustain"], heard["velocity"] = heard["offset"], SUNG_VELOCITY
    return heard
