"""Draw varied, labelled excerpts of the corpus."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from streamer.arrays import Array, LabelledNotes
from streamer.errors import InputError
from streamer.evidence.features import find_clusters
from streamer.training.corpus.piece import Piece, beat_quarters, in_score
from streamer.training.simulate.arrange import (
    as_dance,
    for_amateur,
    for_pianist,
    top_line,
    with_quintuplets,
    with_repeat,
)
from streamer.training.simulate.mistakes import as_heard, with_restart, with_slips
from streamer.training.simulate.perform import AMATEUR, PIANIST, SINGER, perform
from streamer.training.simulate.remetre import as_waltz, in_halved_values, in_uneven_metre, remetre
from streamer.training.simulate.simplify import simplified
from streamer.training.simulate.stalls import (
    with_fumbles,
    with_held_line_ends,
    with_ritardando,
    with_rolls,
    with_stalls,
)
from streamer.training.simulate.vary import disguise, draw_out, slowed, tap, vary, with_graces, with_trills


class Mix(NamedTuple):
    """The share of excerpts of each kind. The first three are real performances, and the rest are simulated."""

    notated: float
    beats_only: float
    simplified: float
    pianist: float
    amateur: float
    singer: float


MIX = Mix(notated=0.17, beats_only=0.1, simplified=0.13, pianist=0.09, amateur=0.37, singer=0.14)
# The fewest and the most clusters in an excerpt of each kind.
LENGTHS = {"singer": (9, 50), "amateur": (10, 150), "simplified": (16, 120)}
OTHER_LENGTHS = 24, 256
AT_HOME_SHARE, ENDING_SHARE, REPEAT_SHARE = 0.4, 0.15, 0.2
FULL_SOURCE_WORKS = 20  # a source with fewer would be learned by heart
# How often each is tried. Not every excerpt suits it.
REMETRED_SHARE, DRAWN_OUT_SHARE, HALVED_SHARE, UNEVEN_SHARE, WALTZ_SHARE = 0.35, 0.1, 0.15, 0.04, 0.12
SLOW_PEDALLED_SHARE = 0.2  # of the notes; at a slow beat, dry playing would pass for an amateur's at a usual one
OPENING_SHARES = {"amateur": 0.75, "singer": 0.7}
NOTES_PER_CLUSTER = 7  # enough to fill an excerpt


class Excerpt(NamedTuple):
    notes: LabelledNotes
    kind: str  # a field of `Mix`


def _ease(piece: Piece) -> float:
    """From 1 for a piece that moves in beats and half beats, down to nearly 0 for one of running notes."""
    notes = piece.notes[in_score(piece.notes)]
    gaps = np.diff(notes["quarter"]) / np.minimum(beat_quarters(notes)[1:], 1)
    return float(np.mean(gaps[gaps > 1e-6] > 0.45) ** 2 + 0.02) if gaps.max() > 1e-6 else 0.02


def _has_chords(piece: Piece) -> bool:
    return bool(np.mean(np.diff(piece.notes["onset"]) < 0.03) > 0.1)


def piece_chances(pieces: Sequence[Piece], kind: str) -> Array:
    """Sources of performances count alike, and sources of scores by the root of their size."""
    wanted = {"notated": (True, True), "beats_only": (True, False)}.get(kind, (False, True))
    takes = Counter(piece.work for piece in pieces)
    members = np.array([(piece.performed, piece.notated) == wanted for piece in pieces])
    if kind == "simplified":
        members = np.array([piece.performed and not piece.percussive and _has_chords(piece) for piece in pieces])
    if kind == "pianist":
        members &= [not piece.notes["melody"].all() for piece in pieces]
    if kind in ("amateur", "singer"):
        weights = np.array([_ease(piece) if member else 0 for piece, member in zip(pieces, members, strict=True)])
    else:
        weights = members * np.array([np.sqrt(len(piece.notes) / takes[piece.work] ** 1.5) for piece in pieces])
    sources = np.unique([piece.source for piece in pieces], return_inverse=True)[1]
    totals = np.maximum(np.bincount(sources, weights), 1e-9)[sources]
    weights = weights / (totals if kind in ("notated", "beats_only", "simplified") else np.sqrt(totals))
    if kind in ("notated", "beats_only", "simplified"):
        works = Counter(source for source, _ in {(piece.source, piece.work) for piece in pieces})
        weights *= [min(1, works[piece.source] / FULL_SOURCE_WORKS) for piece in pieces]
    if kind == "singer":  # collections of tunes have more jigs than people sing
        weights *= [0.5 if beat_quarters(piece.notes[0]) == 1.5 else 1 for piece in pieces]
    if kind == "simplified":  # only notated performances have many metres
        weights *= [1 + 2 * piece.notated for piece in pieces]
    return np.asarray(weights / max(weights.sum(), 1e-9))


class Excerpts:
    """An endless source of performed, labelled excerpts."""

    def __init__(
        self,
        pieces: Sequence[Piece],
    ) -> None:
        self._pieces = [piece for piece in pieces if in_score(piece.notes).sum() >= 8]
        if not self._pieces:
            raise InputError("no piece has eight notes with a place in the score")
        chances = np.concatenate([share * piece_chances(self._pieces, kind) for kind, share in MIX._asdict().items()])
        self._cumulative = np.cumsum(chances / chances.sum())

    def draw(self, most_clusters: int, rng: Generator) -> Excerpt:
        while True:
            index, number = divmod(int(np.searchsorted(self._cumulative[:-1], rng.random())), len(self._pieces))
            kind, piece = Mix._fields[index], self._pieces[number]
            clusters = min(most_clusters, int(np.exp(rng.uniform(*np.log(LENGTHS.get(kind, OTHER_LENGTHS))))))
            notes = _passage(piece, clusters, kind, rng)
            notes = with_repeat(notes, rng) if not piece.performed and rng.random() < REPEAT_SHARE else notes
            if in_score(notes).sum() >= 4 and len(notes := _PLAYERS[kind](piece, notes, rng)) >= 4:
                notes["sustain"] = np.maximum(notes["sustain"], notes["offset"])
                notes = _first_clusters(notes, clusters)
                if rng.random() < ENDING_SHARE:
                    notes = _first_clusters(with_ritardando(notes, rng), clusters)
                return Excerpt(notes, kind)


def _first_clusters(notes: LabelledNotes, count: int) -> LabelledNotes:
    return np.asarray(notes[find_clusters(notes["onset"]).of_note < count])


def _passage(piece: Piece, clusters: int, kind: str, rng: Generator) -> Array:
    """People mostly start at the beginning, and otherwise at a bar line. A singer starts with the tune."""
    start = int(rng.integers(max(1, len(piece.notes) - 2 * clusters))) * (rng.random() > OPENING_SHARES.get(kind, 0.3))
    if kind == "singer" and not start:
        return piece.notes[piece.notes["melody"].argmax() :][: NOTES_PER_CLUSTER * clusters]
    if start and not piece.performed and rng.random() < 0.85:
        note = piece.notes[start]
        start = int(np.searchsorted(piece.notes["quarter"], note["quarter"] - note["bar_position"] - 1e-6))
    return piece.notes[start:][: NOTES_PER_CLUSTER * clusters + 60]


def _recast(notes: LabelledNotes, rng: Generator) -> LabelledNotes:
    notes = remetre(notes, rng) if rng.random() < REMETRED_SHARE else notes
    pedalled = np.mean(notes["sustain"] > notes["offset"]) >= SLOW_PEDALLED_SHARE
    return draw_out(notes, rng) if pedalled and rng.random() < DRAWN_OUT_SHARE else notes


def _as_recorded(piece: Piece, notes: LabelledNotes, rng: Generator) -> LabelledNotes:
    if piece.percussive:
        return vary(notes, rng, transpose=False)
    notes = disguise(_recast(notes, rng) if piece.notated else notes, rng)
    if rng.random() < (0.17 if piece.notated else 0.05):
        notes = top_line(notes)
        notes["sustain"] = notes["offset"]
    if not len(notes):
        return notes
    return _at_home(notes, rng) if rng.random() < AT_HOME_SHARE / (1 if piece.notated else 3) else vary(notes, rng)


def _at_home(notes: LabelledNotes, rng: Generator) -> LabelledNotes:
    """All of the notes, but slower, and with a home pianist's mistakes."""
    notes, rate = slowed(notes, np.exp(rng.uniform(0, 0.4))), np.exp(rng.normal(np.log(0.012), 0.8))
    return _with_mistakes(with_stalls(notes, rate, rng), rng, fumble_rate=rate / 2)


def _as_simplified(piece: Piece, notes: LabelledNotes, rng: Generator) -> LabelledNotes:
    notes = disguise(remetre(notes, rng) if rng.random() < REMETRED_SHARE else notes, rng)
    if not in_score(notes).any() or not len(notes := simplified(notes, rng, waltz=rng.random() < 2 * WALTZ_SHARE)):
        return notes[:0]
    notes = top_line(notes) if piece.notated and rng.random() < 0.25 else notes
    return _with_mistakes(notes, rng)


def _perhaps_waltz(notes: LabelledNotes, rng: Generator) -> LabelledNotes:
    """A jig runs on in even notes, and stays one."""
    line = top_line(notes)
    lilts = len(line) > 4 and np.mean(np.diff(line["quarter"]) > 0.5) > 0.4
    return (
        as_waltz(notes) if lilts and rng.random() < WALTZ_SHARE * (3 if notes["denominator"][0] == 8 else 1) else notes
    )


def _with_mistakes(notes: LabelledNotes, rng: Generator, fumble_rate: float | None = None) -> LabelledNotes:
    notes = with_fumbles(notes, rng.choice([0, 0, 0, 0.01, 0.03]) if fumble_rate is None else fumble_rate, rng)
    for share, change in ((0.14, with_held_line_ends), (0.07, with_rolls), (0.15, with_restart), (0.6, with_slips)):
        notes = change(notes, rng) if len(notes) and rng.random() < share else notes
    return vary(notes, rng, speed_range=0.05) if len(notes) else notes


def _by_pianist(piece: Piece, notes: LabelledNotes, rng: Generator) -> LabelledNotes:
    notes, tempo = for_pianist(notes, rng), piece.tempo
    if not tempo and rng.random() < HALVED_SHARE:
        notes = in_halved_values(notes)
    notes = _recast(perform(notes, rng, PIANIST, tempo), rng)
    return _at_home(notes, rng) if rng.random() < 1.5 * AT_HOME_SHARE else vary(notes, rng)


def _by_amateur(piece: Piece, notes: LabelledNotes, rng: Generator) -> LabelledNotes:
    notes, tempo = (waltz, None) if (waltz := _perhaps_waltz(notes, rng)) is not notes else (notes, piece.tempo)
    notes = for_amateur(notes, rng)
    if rng.random() < (0.2 if notes["numerator"][0] in (6, 9, 12) else 0.04):
        notes = as_dance(notes, rng)
    notes = in_uneven_metre(notes, rng) if rng.random() < UNEVEN_SHARE else notes
    notes = with_quintuplets(notes, rng) if rng.random() < 0.03 else notes
    notes = perform(notes, rng, AMATEUR, tempo)
    for share, change in ((0.06, with_graces), (0.04, with_trills)):
        notes = change(notes, rng) if rng.random() < share else notes
    notes = _with_mistakes(notes, rng)
    return tap(notes, rng) if not (notes["staff"] == 2).any() and rng.random() < 0.06 else notes


def _by_singer(piece: Piece, notes: LabelledNotes, rng: Generator) -> LabelledNotes:
    line = top_line(notes)
    if len(line) < 4:
        return line
    line = perform(line, rng, SINGER, piece.tempo)
    line = with_held_line_ends(line, rng) if rng.random() < 0.08 else line
    line = with_restart(line, rng) if rng.random() < 0.04 else line
    return as_heard(vary(line, rng, speed_range=0.1), rng)


_PLAYERS = {
    "notated": _as_recorded,
    "beats_only": _as_recorded,
    "simplified": _as_simplified,
    "pianist": _by_pianist,
    "amateur": _by_amateur,
    "singer": _by_singer,
}
