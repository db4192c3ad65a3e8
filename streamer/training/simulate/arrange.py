"""Rewrite scores as the simpler things that most people play: one finger, block chords, oom-pah, swing."""

import numpy as np
from numpy.random import Generator

from streamer.arrays import LabelledNotes
from streamer.training.corpus.piece import bar_quarters, beat_quarters, in_playing_order, in_score

STYLES = ("bar", "bar", "bass", "halves", "halves", "beats", "walking", "broken", "after-beats", *["oom-pah"] * 4)
TRIADS = (np.arange(12)[:, None, None] + [[0, 4, 7], [0, 3, 7]]).reshape(-1, 3) % 12


def top_line(notes: LabelledNotes) -> LabelledNotes:
    """The sung part if there is one, or else the upper staff's highest line."""
    if notes["melody"].sum() >= 8:
        notes = notes[notes["melody"]]
    upper = notes[in_score(notes) & (notes["staff"] != 2)]
    upper = upper[np.lexsort((-upper["pitch"], upper["quarter"]))]
    kept, start, end, height = [], -np.inf, -np.inf, 0
    for k, (quarter, duration, pitch) in enumerate(upper[["quarter", "duration", "pitch"]].tolist()):
        if quarter >= end - 1e-6 or (pitch > height and quarter > start):
            kept.append(k)
            start, end, height = quarter, quarter + duration, pitch
    return in_playing_order(upper[kept])


def without_doublings(notes: LabelledNotes) -> LabelledNotes:
    """Drop notes that two parts share, since a keyboard has one key for them."""
    _, first = np.unique(np.rint(notes["quarter"] * 960) * 256 + 2 * notes["pitch"] + notes["grace"], return_index=True)
    return notes[np.sort(first)]


def syncopate(line: LabelledNotes, rng: Generator) -> LabelledNotes:
    """Bring some strong-beat notes in early, as rags and pop songs do."""
    line, beat = line.copy(), beat_quarters(line)
    gap = np.diff(line["quarter"], prepend=-np.inf)
    early = beat * (0.25 if np.median(gap / beat) < 0.75 else 0.5)
    on_beat = (line["bar_position"] % beat == 0) & (gap > 1.5 * early) & (line["numerator"] % 3 != 0)
    moved = on_beat & (rng.random(len(line)) < np.where(line["bar_position"] == 0, 0.15, 0.4))
    shift = np.where(moved, early, 0)
    line["quarter"] -= shift
    line["bar_position"] = (line["bar_position"] - shift) % bar_quarters(line)
    line["duration"] += shift
    line["duration"][:-1] = np.minimum(line["duration"][:-1], np.diff(line["quarter"]))
    return line


def as_dance(notes: LabelledNotes, rng: Generator) -> LabelledNotes:
    """Break most of the tune's notes into running ones, as a jig or a reel has them. Songs seldom do."""
    beat = beat_quarters(notes)
    unit = np.where(beat % 0.75 == 0, 1 / 3, 1 / 2) * beat
    broken = in_score(notes) & (notes["staff"] != 2) & (notes["bar_position"] % unit == 0)
    parts = np.where(broken & (rng.random(len(notes)) < 0.9), np.clip(notes["duration"] // unit, 1, 6), 1).astype(int)
    dance, unit = notes.repeat(parts), unit.repeat(parts)
    part = np.arange(len(dance)) - (np.cumsum(parts) - parts).repeat(parts)
    dance["quarter"] += part * unit
    dance["bar_position"] = np.where(
        part, (dance["bar_position"] + part * unit) % bar_quarters(dance), dance["bar_position"]
    )
    dance["duration"] = np.where(parts.repeat(parts) > 1, unit, dance["duration"])
    keys = np.unique(notes["pitch"][notes["staff"] != 2])
    for n in np.flatnonzero(part):
        dance["pitch"][n] = rng.choice(keys[np.abs(keys - dance["pitch"][n]) <= 5])
    return _in_score_order(dance)


def swing(notes: LabelledNotes) -> LabelledNotes:
    """Mark the bars of 4/4 as swung, without their sixteenths."""
    place = notes["bar_position"] * 6
    notes = notes[
        (notes["numerator"] == 4) & (notes["denominator"] == 4) & np.isin(np.round(place, 3) % 6, (0, 2, 3, 4))
    ]
    notes["swing"] = True
    return np.asarray(notes)


def _figure(style: str, beats: int, compound: bool) -> list[tuple[float, float, tuple[int, ...]]]:
    """One bar of the left hand: (beat, length, tones), where tone 0 is the bass and 1 to 3 are the chord."""
    if style == "bar":
        return [(0, beats, (1, 2, 3))]
    if style == "bass":
        return [(0, beats, (0,))] if beats % 2 else [(beat, 2, (0,)) for beat in range(0, beats, 2)]
    if style == "halves":
        return [(0, beats, (1, 2, 3))] if beats % 2 else [(b, beats / 2, (1, 2, 3)) for b in (0, beats / 2)]
    if style == "beats":
        return [(beat, 1, (1, 2, 3)) for beat in range(beats)]
    if style == "after-beats":
        return [(beat, 1, (1, 2, 3)) for beat in range(1, beats, 1 if beats % 2 else 2)]
    if style == "walking":
        return [(beat, 1, (beat % 4,)) for beat in range(beats)]
    if style == "oom-pah" and beats > 2 and not compound:
        return [(b, 1, (0,) if b == 0 or (b == 2 and beats == 4) else (1, 2, 3)) for b in range(beats)]
    parts = 3 if compound else 2
    if style == "oom-pah":
        return [(k / parts, 1 / parts, (1, 2, 3) if k % parts else (0,)) for k in range(beats * parts)]
    cycle = (1, 2, 3) if compound else (1, 3, 2, 3, 2, 3) if beats == 3 else (1, 3, 2, 3)
    return [(k / parts, 1 / parts, (cycle[k % len(cycle)],)) for k in range(beats * parts)]


def accompany(line: LabelledNotes, score: LabelledNotes, rng: Generator) -> LabelledNotes:
    """Put a stock left hand under `line`, on the harmony of `score`."""
    styles = rng.choice(STYLES, 2)
    changeable = rng.choice([0, 0, 0.3])
    score = score[in_score(score)]
    bar_start = np.round(score["quarter"] - score["bar_position"], 4)
    starts, first = np.unique(bar_start, return_index=True)
    beat, bar = beat_quarters(score[first]), bar_quarters(score[first])
    floor, rows = rng.integers(44, 51), []
    in_key = np.log(np.bincount(score["pitch"] % 12, minlength=12) / len(score) + 0.01)
    for k in np.flatnonzero((starts >= line["quarter"][0]) & (starts <= line["quarter"][-1])):
        inside = score[bar_start == starts[k]]
        beats = round(bar[k] / beat[k])
        weights = np.bincount(inside["pitch"] % 12, inside["duration"], minlength=12)
        triad = TRIADS[(weights / (weights.sum() + 1e-9) + 0.08 * in_key)[TRIADS].sum(axis=1).argmax()]
        bass = triad[0] if inside["melody"].all() else inside["pitch"].min()
        tones = [floor - 12 + (bass - floor) % 12, *(floor + np.sort((triad - floor) % 12))]
        style = styles[int(rng.random() < changeable)]
        for at, length, which in _figure(style, beats, inside["numerator"][0] != beats):
            rows += [(first[k], starts[k] + at * beat[k], at * beat[k], length * beat[k], tones[t]) for t in which]
    table = np.array(rows).reshape(-1, 5)
    left = score[table[:, 0].astype(int)]
    left["quarter"], left["bar_position"], left["duration"], left["pitch"] = table[:, 1:].T
    left["staff"], left["melody"] = 2, False
    right = line.copy()
    right["pitch"] += 12 * (np.median(line["pitch"]) < 64)
    if rng.random() < 0.3:  # an easy arrangement leaves gaps, on any beat
        left = left[~np.isin(left["quarter"], rng.choice(left["quarter"], len(left) // 8))] if len(left) else left
    return _in_score_order(np.concatenate([right, left]))


def with_repeat(score: LabelledNotes, rng: Generator) -> LabelledNotes:
    """With its first bars played twice, as the scores' repeats are not written out."""
    length = rng.choice([2, 4, 4, 8]) * bar_quarters(score[0])
    again = score["quarter"] < score["quarter"][0] + length - 1e-4
    if again.all() or abs(score["bar_position"][~again][0] - score["bar_position"][0]) > 1e-4:
        return score
    later = score.copy()
    later["quarter"] += length
    return np.concatenate([score[again], later])


def with_quintuplets(score: LabelledNotes, rng: Generator) -> LabelledNotes:
    """With a turn of five even notes in place of some of the upper staff's notes that last one beat."""
    beat = beat_quarters(score)
    whole_beat = (score["duration"] == beat) & (score["bar_position"] % beat == 0) & (beat % 0.75 > 0)
    chosen = whole_beat & (score["staff"] != 2) & (rng.random(len(score)) < 0.25)
    turns, part = score[chosen].repeat(5), np.tile(np.arange(5), chosen.sum())
    turns["duration"] /= 5
    for name in ("quarter", "bar_position"):
        turns[name] += part * turns["duration"]
    turns["pitch"] += rng.choice([-1, 1]) * np.array([0, 2, 4, 2, 0])[part]
    return _in_score_order(np.concatenate([score[~chosen], turns]))


def _in_score_order(notes: LabelledNotes) -> LabelledNotes:
    return notes[np.argsort(notes["quarter"], kind="stable")]


def _perhaps_swung(notes: LabelledNotes, share: float, rng: Generator) -> LabelledNotes:
    if rng.random() < share:
        swung = swing(notes)
        if len(swung) > 0.85 * len(notes) and np.mean(swung["bar_position"] % 1 == 0.5) > 0.1:
            return swung
    return notes


def for_pianist(score: LabelledNotes, rng: Generator) -> LabelledNotes:
    """The score on one keyboard, with or without its sung part."""
    keyboard = score[~score["melody"]]
    notes = without_doublings(keyboard if rng.random() < 0.5 and len(keyboard) >= 8 else score)
    return _perhaps_swung(notes, 0.04, rng)


def for_amateur(score: LabelledNotes, rng: Generator) -> LabelledNotes:
    """The score as it is, its tune alone, or its tune over a stock left hand."""
    line, choice = top_line(score), rng.random()
    if choice < 0.3 or len(line) < 8:
        return _perhaps_swung(without_doublings(score), 0.05, rng)
    line = syncopate(line, rng) if rng.random() < 0.08 else line
    notes = line if choice < 0.72 else without_doublings(accompany(line, score, rng))
    return _perhaps_swung(_in_score_order(notes), 0.12, rng)
