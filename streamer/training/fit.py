"""Fit a whole model from a corpus."""

from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction

import numpy as np
from msgspec.structs import replace
from numpy.random import Generator

from streamer.arrays import Array, LabelledNotes
from streamer.evidence.weights import Weights
from streamer.metre import DENOMINATORS, MAX_NUMERATOR
from streamer.model import Model
from streamer.notation import Key
from streamer.score import FirstReading, Note
from streamer.training.corpus.piece import Piece, in_score
from streamer.training.counted import counts
from streamer.training.counted.hands import fit_hands
from streamer.training.counted.timing import fit_timing
from streamer.training.counted.words import fit_words
from streamer.training.notation import fit_notation
from streamer.training.simulate.arrange import for_amateur, for_pianist, top_line
from streamer.training.simulate.perform import AMATEUR, PIANIST, perform

MOST_SIMULATED = 500

# The live and the final pass's weights, chosen on held-out performances.
_BY_COUNTS = Weights(
    move=1,
    transition=1.5,
    spread=0.7,
    pitch=0.25,
    usual_tempo=0.6,
    ornament_bonus=-2,
    metre_change=9,
    swing=0.25,
    rare_beat=0.1,
    beam=14,
    capacity=200,
)
WITHOUT_NETWORKS = replace(_BY_COUNTS, transition=1.25, spread=0.5, ornament_bonus=-1), _BY_COUNTS
_BY_NETWORK = Weights(
    move=1.7,
    step=1.1,
    phase=0.3,
    strength=0.45,
    metre=0.25,
    period=0.3,
    prior_power=0.25,
    transition=0.7,
    spread=0.5,
    ornament_bonus=-3,
    step_bonus=1,
    first_downbeat=1.5,
    metre_change=9,
    rare_beat=0.7,
    beam=12,
    capacity=150,
)
WITH_NETWORKS = (
    replace(_BY_NETWORK, step=0.8, count=0.05, metre=0.1, prior_power=0, metre_change=7, beam=10, capacity=80),
    _BY_NETWORK,
)


def simulate(scores: Sequence[Piece], rng: Generator) -> list[Array]:
    """Performances of some of the `scores`, by players of all kinds."""
    performances = []
    for k in rng.permutation(len(scores))[:MOST_SIMULATED]:
        arrange, player = (for_pianist, PIANIST) if rng.random() < 0.5 else (for_amateur, AMATEUR)
        if in_score(notes := arrange(scores[k].notes, rng)).sum() > 1:
            performances.append(perform(notes, rng, player, scores[k].tempo))
    return performances


def fit_tables(pieces: Sequence[Piece], seed: int, report: Callable[[str], None]) -> dict[str, Array]:
    """All of a model's arrays but the networks and the notation."""
    rng = np.random.default_rng(seed)
    notated = [piece for piece in pieces if piece.notated] or pieces
    real = [piece.notes for piece in notated if piece.performed]
    performances = real or simulate(notated, rng)
    # A tune alone moves in longer steps than its accompaniment does.
    tunes = [
        Piece(f"{p.work} tune", line, p.performed) for p in pieces if p.notated and len(line := top_line(p.notes)) > 1
    ]
    steps = counts.count_steps([*pieces, *tunes])
    report(f"rhythm: {len(steps)} kinds of step, perplexity {counts.perplexity(steps, pieces):.2f}")
    manners, spread = fit_timing(performances, rng)
    for share, bias, *variances in manners.tolist():
        jitter, noise, wander, jump = np.sqrt(variances)
        report(f"timing: {share:6.1%} of steps: {bias=:.2f} {jitter=:.3f} {noise=:.3f} {wander=:.3f} {jump=:.2f}")
    return {
        "rhythm/counts": steps,
        "timing/manners": manners,
        "timing/spread": spread,
        "tables/pitch": counts.pitch_table(notated),
        "tables/moves": counts.move_table(performances),
        **fit_hands(notated, performances, rng),
        **fit_words(pieces),
    }


def fit_notation_tables(pieces: Sequence[Piece], seed: int) -> dict[str, Array]:
    rng = np.random.default_rng(seed)
    real = [piece.notes for piece in pieces if piece.notated and piece.performed]
    simulated = simulate([piece for piece in pieces if not piece.performed], rng)
    tables = fit_notation([as_notes(notes) for notes in (*real, *simulated)], seed) if real or simulated else {}
    return {f"notation/{name}": table for name, table in tables.items()}


def as_notes(labelled: LabelledNotes) -> list[Note]:
    """The labelled notes that have a place in the score, as the notation stage takes them."""
    names = labelled.dtype.names or ()
    writable = (labelled["numerator"] <= MAX_NUMERATOR) & np.isin(labelled["denominator"], DENOMINATORS)
    rows = (dict(zip(names, row, strict=True)) for row in labelled[in_score(labelled) & writable].tolist())
    return [
        Note(
            id=k,
            onset=row["onset"],
            offset=row["offset"],
            sustain=row["sustain"],
            pitch=row["pitch"],
            velocity=row["velocity"],
            phrase=0,
            quarter=exact(row["quarter"]),
            bar_position=exact(row["bar_position"]),
            metre=f"{row['numerator']}/{row['denominator']}",
            bpm=0.0,
            confidence=1.0,
            staff=row["staff"],
            first=FirstReading(Fraction(0)),
            duration=exact(row["duration"]),
            spelling=row["spelling"].decode(),
            key=str(Key(row["fifths"])) if abs(row["fifths"]) <= 7 else "",
        )
        for k, row in enumerate(rows)
    ]


def exact(quarters: float) -> Fraction:
    return Fraction(round(quarters * 20160), 20160)


def assemble(arrays: Mapping[str, Array]) -> Model:
    return Model(arrays, *(WITH_NETWORKS if any(name.startswith("network/") for name in arrays) else WITHOUT_NETWORKS))
