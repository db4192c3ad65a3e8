"""What the networks should answer for each note of a labelled performance."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from streamer.arrays import Array, LabelledNotes
from streamer.decoder import classes
from streamer.decoder.classes import CHORD, EXTRA, GRACE, HEADS, STEP, UNKNOWN
from streamer.metre import Metre
from streamer.training.corpus.piece import bar_quarters, beat_quarters, in_score

TEMPO_REACH = 3  # beats either side


def steps(notes: LabelledNotes) -> Array:
    """Each note's distance in quarters from the furthest of the few before it: negative if it came late."""
    earlier = np.concatenate([np.full(4, notes["quarter"][0]), notes["quarter"][:-1]])
    return np.asarray(np.round(notes["quarter"] - sliding_window_view(earlier, 4).max(axis=1), 6))


def metre_classes(notes: LabelledNotes) -> Array:
    codes = notes["numerator"].astype(int) * 256 + notes["denominator"].astype(int) * 2 + notes["swing"]
    distinct, which = np.unique(codes, return_inverse=True)
    found = [classes.metre_class(Metre(code // 256, code % 256 // 2, bool(code % 2))) for code in distinct.tolist()]
    return np.array(found)[which]


def _log_periods(onset: Array, step_beats: Array) -> Array:
    """The local tempo around each note, as log seconds a beat."""
    beats = np.cumsum(np.maximum(step_beats, 0))
    start, end = np.maximum(beats - TEMPO_REACH, beats[0]), np.minimum(beats + TEMPO_REACH, beats[-1])
    seconds = np.interp(end, beats, onset) - np.interp(start, beats, onset)
    return np.asarray(np.log(np.maximum(seconds, 1e-3) / np.maximum(end - start, 1e-3)))


def labels(notes: LabelledNotes) -> Array:
    """One column for each of `HEADS`, holding a class or `UNKNOWN`."""
    table = np.full((len(notes), len(HEADS)), UNKNOWN)
    column = dict(zip(HEADS, table.T, strict=True))
    column["move"][:] = np.where(notes["grace"], GRACE, EXTRA)
    column["staff"][:] = notes["staff"] - 1
    placed = np.flatnonzero(in_score(notes))
    if not len(placed):
        return table
    notes = notes[placed]
    beat = beat_quarters(notes)
    step = steps(notes) / beat
    column["move"][placed] = np.where(step > 0, STEP, CHORD)
    column["move"][placed[0]] = STEP
    column["step"][placed] = np.where(step > 0, classes.step_class(step), UNKNOWN)
    period = np.abs(_log_periods(notes["onset"], step)[:, None] - classes.LOG_PERIODS).argmin(axis=1)
    places = classes.place_classes(np.maximum(notes["bar_position"], 0) / beat, np.rint(bar_quarters(notes) / beat))
    # The decoder reads these once a chord, at its first note.
    for name, found in {**places, "metre": metre_classes(notes), "period": period}.items():
        column[name][placed] = np.where(column["move"][placed] == STEP, found, UNKNOWN)
    return table
