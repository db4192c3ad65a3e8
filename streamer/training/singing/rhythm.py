"""Count the rhythms of sung lines."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from streamer.arrays import Array
from streamer.decoder.classes import METRES
from streamer.decoder.rhythm import BEAT_GRID
from streamer.training.corpus.piece import Piece
from streamer.training.counted.counts import count_steps


def count_sung_steps(pieces: Sequence[Piece]) -> Array:
    """From the voice parts, where a piece has one. Only quarters and thirds of a beat count, or sixths in 6/8."""
    lines = [
        replace(piece, notes=piece.notes[piece.notes["melody"]]) for piece in pieces if piece.notes["melody"].any()
    ]
    counts = count_steps(lines or pieces)
    compound = np.array([metre.compound for metre in METRES])[counts["metre"]]

    def singable(place: Array) -> Array:
        return np.asarray((place % (BEAT_GRID // 3) == 0) | (place % (BEAT_GRID // np.where(compound, 6, 4)) == 0))

    return np.asarray(counts[singable(counts["place"]) & singable(counts["place"] + counts["length"])])
