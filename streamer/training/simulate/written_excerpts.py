"""Excerpts with their true staves and values, played and decoded with the faults that the notation stage meets."""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from streamer.arrays import Array, LabelledNotes, NotationRows
from streamer.errors import InputError
from streamer.metre import TICKS
from streamer.notation.basics.phrase import ROW, score_order
from streamer.notation.infer.endings import performance_clock
from streamer.training.corpus.piece import Piece, bar_quarters, beat_quarters, in_score
from streamer.training.simulate.arrange import accompany, for_amateur, for_pianist, top_line, without_doublings
from streamer.training.simulate.excerpts import piece_chances
from streamer.training.simulate.perform import AMATEUR, PIANIST, perform
from streamer.training.simulate.vary import disguise, vary

KINDS = {"notated": 0.22, "pianist": 0.66, "amateur": 0.12}  # as in `excerpts.Mix`
EXCERPT_NOTES, SHORT_SHARE = 280, 0.12
HUMAN_OVERHELD = 0.01  # people hold more than this share of notes far beyond their value


class WrittenExcerpts:
    def __init__(self, pieces: Sequence[Piece]) -> None:
        self._pieces = [piece for piece in pieces if piece.notated and in_score(piece.notes).sum() >= 8]
        if not self._pieces:
            raise InputError("no piece has eight notes with written values")
        chances = np.concatenate([share * piece_chances(self._pieces, kind) for kind, share in KINDS.items()])
        self._cumulative = np.cumsum(chances / chances.sum())

    def draw(self, rng: Generator) -> tuple[NotationRows, Array]:
        """Rows in score order, and the tick at which each is written to end."""
        while True:
            kind, number = divmod(int(np.searchsorted(self._cumulative[:-1], rng.random())), len(self._pieces))
            piece, size = self._pieces[number], rng.integers(2, 40) if rng.random() < SHORT_SHARE else EXCERPT_NOTES
            start = np.clip(rng.integers(-size // 2, len(piece.notes)), 0, max(0, len(piece.notes) - size))
            notes = piece.notes[start : start + size]
            if len(notes := notes[in_score(notes) & (notes["duration"] > 0)]) < 2:
                continue
            if len(notes := _played(piece, notes, list(KINDS)[kind], rng)):
                rows, ends = _as_rows(vary(notes, rng))
                if not piece.performed:
                    linger(rows, ends, rng)
                    _hold_broken_chords(rows, ends, rng)
                    _leave_to_the_pedal(rows, rng)
                return with_other_counting(rows, rng), ends


def _played(piece: Piece, notes: LabelledNotes, kind: str, rng: Generator) -> LabelledNotes:
    if kind == "notated":
        return top_line(notes) if rng.random() < 0.05 else disguise(notes, rng) if rng.random() < 0.5 else notes
    if kind == "pianist":
        return perform(for_pianist(notes, rng), rng, PIANIST, piece.tempo)
    if len(line := top_line(notes)) >= 8 and rng.random() < 0.4:
        return perform(without_doublings(accompany(line, notes, rng)), rng, AMATEUR, piece.tempo)
    return perform(for_amateur(notes, rng), rng, AMATEUR, piece.tempo)


def _as_rows(notes: LabelledNotes) -> tuple[NotationRows, Array]:
    rows = np.zeros(len(notes), ROW)
    for name in ("pitch", "staff", "velocity", "onset", "offset", "sustain"):
        rows[name] = notes[name]
    rows["tick"], rows["position"] = np.rint(TICKS * notes["quarter"]), np.rint(TICKS * notes["bar_position"])
    rows["bar"], rows["beat"] = TICKS * bar_quarters(notes), TICKS * beat_quarters(notes)
    order = score_order(rows)
    return rows[order], np.rint(TICKS * (notes["quarter"] + notes["duration"])).astype(int)[order]


def written_seconds(rows: NotationRows, ends: Array) -> Array:
    return np.asarray(np.interp(ends, *performance_clock(rows)) - rows["onset"])


def linger(rows: NotationRows, ends: Array, rng: Generator) -> None:
    """Simulated players never hold a key past its value. Real ones overlap, and leave a finger down now and then."""
    held, written = rows["offset"] - rows["onset"], written_seconds(rows, ends)
    if np.mean(held > 1.5 * written) > HUMAN_OVERHELD or rng.random() < 0.25:
        return
    overheld = (written < 0.5) & (rng.random(len(rows)) < rng.uniform(0, 0.25))
    held = np.where(overheld, written * rng.uniform(1.2, 3.5, len(rows)), held)
    rows["offset"] = rows["onset"] + held + rng.exponential(rng.uniform(0, 0.05), len(rows))
    rows["sustain"] = np.maximum(rows["sustain"], rows["offset"])


def _hold_broken_chords(rows: NotationRows, ends: Array, rng: Generator) -> None:
    """The keys of a broken chord stay down to the end of the bar or its half, or until they are struck again."""
    if rng.random() < 0.7:
        return
    span = np.where(rows["bar"] % (2 * rows["beat"]) == 0, rows["bar"] // rng.choice([1, 2]), rows["bar"])
    until = rows["tick"] - rows["position"] % span + span
    later = (rows["tick"] > rows["tick"][:, None]) & (rows["tick"] < until[:, None])
    steps = np.abs(rows["pitch"] - rows["pitch"][:, None])
    needed = later & (rows["staff"] == rows["staff"][:, None]) & ((steps <= 2) | (steps > 14))
    until = np.where(needed, rows["tick"], until[:, None]).min(axis=1)
    held = (ends - rows["tick"] <= rows["beat"]) & ((rows["staff"] == 2) | (rng.random() < 0.5))
    released = rows["onset"] + written_seconds(rows, until) * rng.uniform(0.7, 1.0, len(rows))
    rows["offset"] = np.where(held, np.maximum(rows["offset"], released), rows["offset"])
    rows["sustain"] = np.maximum(rows["sustain"], rows["offset"])


def _leave_to_the_pedal(rows: NotationRows, rng: Generator) -> None:
    """Under the pedal, long notes are often let go early."""
    early = (rows["sustain"] > rows["offset"]) & (rng.random(len(rows)) < rng.choice([0, 0.3, 0.7]))
    longest = rows["onset"] + np.exp(rng.normal(rng.uniform(-1.6, -0.6), 0.4, len(rows)))
    rows["offset"] = np.where(early, np.minimum(rows["offset"], longest), rows["offset"])


def with_other_counting(rows: NotationRows, rng: Generator) -> NotationRows:
    """Sometimes with another beat or bar line, as a decoder may read it."""
    if rng.random() < 0.3 and (rows["beat"] % 9).all() and rows["beat"].min() >= 24:
        factor = rng.choice([0.5, 2.0])
        rows["bar"] = np.where(rows["bar"] % (factor * rows["beat"]) == 0, rows["bar"], 2 * rows["bar"])
        rows["beat"] = rows["beat"] * factor
    if rng.random() < 0.15:
        rows["position"] = (rows["position"] + rows["beat"] * rng.integers(1, 3)) % rows["bar"]
    return rows


def with_wrong_staves(rows: NotationRows, rng: Generator) -> NotationRows:
    """Some stretches are split at one pitch, as are all notes whose staff is not known."""
    rows = rows.copy()
    by_pitch = np.where(rows["pitch"] >= np.median(rows["pitch"]) + rng.normal(0, 2), 1, 2)
    stretch = np.arange(len(rows)) // rng.choice([1, 6, 16])
    mistaken = (rng.random(len(rows)) < rng.choice([0, 0.15, 0.4]))[stretch]
    rows["staff"] = np.where(mistaken | (rows["staff"] < 1), by_pitch, rows["staff"])
    return rows
