"""Fit the two hands' tables by counting (Nakamura et al. 2017, section III-B), and their timing by EM."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from streamer.arrays import Array, LabelledNotes
from streamer.decoder.classes import step_class
from streamer.decoder.hand_tables import PITCHES, SHAPES, VALUES
from streamer.engines.voices.tables import LARGEST_CHORD, span_contexts
from streamer.engines.voices.values import OTHER_VALUE
from streamer.evidence.tables import MIDDLE_C
from streamer.training.corpus.piece import Piece, beat_quarters, in_score
from streamer.training.counted.counts import FULL_WEIGHT_STEPS, count_steps
from streamer.training.counted.timing import fit_timing

BACK_OFF = 10.0  # how many observations the coarser estimate is worth
OTHER_LENGTHS = 8  # that share the class of other values
USUAL_REGISTERS, USUAL_RANGE = (70, 54), 12  # section IV-B1


def _hands(notes: LabelledNotes) -> Array:
    """Each note's hand: by its staff, or without one by middle C."""
    return np.asarray(np.where(notes["staff"] > 0, notes["staff"] - 1, notes["pitch"] < MIDDLE_C))


def _keyboard_part(notes: LabelledNotes) -> Array:
    """The notes in the score, less a sung melody that has an accompaniment."""
    notes = notes[in_score(notes)]
    return notes if notes["melody"].all() else notes[~notes["melody"]]


def _parts(notes: LabelledNotes) -> list[tuple[int, Array]]:
    notes = _keyboard_part(notes)
    return [(hand, part) for hand in (0, 1) if len(part := notes[_hands(notes) == hand]) > 1]


def _smooth(counts: Array, guess: Array) -> Array:
    guess = guess / guess.sum(axis=-1, keepdims=True)
    return np.asarray((counts + BACK_OFF * guess) / (counts.sum(axis=-1, keepdims=True) + BACK_OFF))


def _value_tables(pairs: Array, sizes: Array) -> dict[str, Array]:
    """From counts by [hand, value, next value] and by [hand, value, chord size]."""
    overall = _smooth(pairs.sum(axis=1, keepdims=True), np.ones(VALUES))
    values = np.concatenate([_smooth(pairs, overall + 2 * np.eye(VALUES)), overall], axis=1)
    values[..., OTHER_VALUE] /= OTHER_LENGTHS
    size = np.arange(LARGEST_CHORD + 1)
    usual = _smooth(sizes.sum(axis=1, keepdims=True), np.where(size, 0.5**size, 0))
    shares = np.concatenate([_smooth(sizes, usual), usual], axis=1)
    beta = shares[..., 2:].sum(axis=-1)  # Eq. 19
    mean_size = shares[..., 2:] @ size[2:] / beta
    return {"values": values, "chords": np.stack([beta, (mean_size - 2) / (mean_size - 1)], axis=-1)}


def _pitch_tables(leaps: Array, pitches: Array) -> dict[str, Array]:
    pitch = np.arange(PITCHES)
    usual = np.exp(-0.5 * ((pitch - np.array(USUAL_REGISTERS)[:, None]) / USUAL_RANGE) ** 2)
    shares = _smooth(pitches, usual)
    miss = pitch - (shares @ pitch)[:, None]
    bell = np.exp(-0.5 * miss**2 / (shares * miss**2).sum(axis=1, keepdims=True)) + 1e-9  # Eq. 20
    return {
        "leaps": _smooth(leaps, np.exp(-np.abs(np.arange(1 - PITCHES, PITCHES)) / 8)),
        "registers": bell / bell.sum(axis=1, keepdims=True),
    }


def fit_hands(pieces: Sequence[Piece], performances: Sequence[Array], rng: Generator) -> dict[str, Array]:
    """Rhythm from the scores of `pieces`; pitch, which depends on the order of playing, and timing from the rest."""
    pairs, sizes = np.zeros((2, VALUES, VALUES)), np.zeros((2, VALUES, LARGEST_CHORD + 1))
    takes, lines = Counter(piece.work for piece in pieces), []
    for piece in pieces:
        for hand, part in _parts(piece.notes):
            quarters, first, size = np.unique(np.round(part["quarter"], 5), return_index=True, return_counts=True)
            values = step_class(np.diff(quarters) / beat_quarters(part[first[:-1]]))
            weight = min(1, FULL_WEIGHT_STEPS / len(quarters)) / takes[piece.work]
            np.add.at(pairs[hand], (values[:-1], values[1:]), weight)
            np.add.at(sizes[hand], (values, np.minimum(size[:-1], LARGEST_CHORD)), weight)
            lines.append(Piece(f"{piece.work} {hand}", part, piece.performed))

    leaps, pitches, hands = np.zeros(SHAPES["leaps"]), np.zeros(SHAPES["registers"]), np.ones(SHAPES["hands"])
    played = []
    for notes in performances:
        if len(notes := _keyboard_part(notes)):
            np.add.at(hands, (_hands(notes), span_contexts(notes)), 1)
        for hand, part in _parts(notes):
            np.add.at(leaps[hand], np.diff(part["pitch"]) + PITCHES - 1, 1)
            np.add.at(pitches[hand], part["pitch"], 1)
            played.append(part)
    tables = _value_tables(pairs, sizes) | _pitch_tables(leaps, pitches)
    tables["hands"], tables["counts"] = hands / hands.sum(axis=0), count_steps(lines or pieces)
    tables["manners"] = fit_timing(played or performances, rng)[0]
    return {f"voices/{name}": table for name, table in tables.items()}
