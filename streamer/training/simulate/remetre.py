"""Put a performance into another metre, by cutting one pulse out of every beat or bar.

There are few works, so a network can learn each one's metre by heart. When the same playing comes in several metres,
it has to count.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from streamer.arrays import Array, LabelledNotes
from streamer.training.corpus.piece import bar_quarters, in_playing_order, in_score

LEAST_STRUCK = 0.6  # of the pulses that are cut; below that, the music does not move in them


class Cut(NamedTuple):
    """Each group of `pulses`, of `pulse` quarters each, loses one. Note values are then multiplied by `scale`."""

    pulses: int
    pulse: float
    metre: tuple[int, int]
    scale: float = 1


CUTS = {
    (2, 2): (Cut(4, 1, (3, 4)), Cut(4, 0.5, (6, 8))),
    (2, 4): (Cut(4, 0.5, (3, 8)), Cut(4, 0.25, (6, 8), 2)),
    (3, 4): (Cut(3, 1, (2, 4)), Cut(3, 1, (2, 4)), Cut(4, 0.25, (9, 8), 2)),
    (4, 4): (Cut(4, 1, (3, 4)), Cut(4, 1, (3, 4)), Cut(4, 0.5, (6, 8)), Cut(4, 0.25, (12, 8), 2)),
    (3, 8): (Cut(3, 0.5, (2, 4), 2),),
    (6, 8): (Cut(3, 0.5, (2, 4)),),
    (9, 8): (Cut(3, 0.5, (3, 4)), Cut(3, 1.5, (6, 8))),
    (12, 8): (Cut(3, 0.5, (4, 4)), Cut(4, 1.5, (9, 8))),
}
# Where the places of a compound beat, or of two plain beats, go in a bar of 3/4.
WALTZES = dict.fromkeys([(6, 8), (12, 8)], ([0, 1.5], [0, 3])) | dict.fromkeys([(4, 4), (2, 2)], ([0, 1, 2], [0, 2, 3]))
UNEVEN = {(3, 4): (5, 4), (4, 4): (7, 8), (2, 4): (7, 8), (6, 8): (5, 8)}


def _closed_up(values: Array, starts: Array, ends: Array) -> Array:
    """Where `values` lie once the spans from `starts` to `ends` are gone."""
    gone = np.concatenate([[0], np.cumsum(ends - starts)])
    return np.asarray(values - np.interp(values, np.column_stack([starts, ends]).ravel(), gone.repeat(2)[1:-1]))


def remetre(performance: LabelledNotes, rng: Generator) -> LabelledNotes:
    """The performance in a related metre, or as it is if it has none or no steady one."""
    placed = performance[in_score(performance)]
    metres = np.unique(placed[["numerator", "denominator"]]).tolist()
    if len(metres) != 1 or metres[0] not in CUTS or placed["swing"].any():
        return performance
    cut = CUTS[metres[0]][rng.integers(len(CUTS[metres[0]]))]
    group, bar = cut.pulses * cut.pulse, bar_quarters(placed)
    bar_line = placed["quarter"][0] - placed["bar_position"][0]
    quarters, first = np.unique(np.round(placed["quarter"] - bar_line, 5), return_index=True)
    starts = np.arange(rng.integers(1, cut.pulses) * cut.pulse, quarters[-1] + 1e-3, group)
    slip = (placed["quarter"] - bar_line - placed["bar_position"] + 1e-4) % bar
    if len(starts) < 2 or slip.max() > 1e-3 or np.isin(starts, quarters).mean() < LEAST_STRUCK:
        return performance

    times, ends = np.maximum.accumulate(placed["onset"][first]), starts + cut.pulse
    notes, unplaced = performance.copy(), np.isnan(performance["quarter"])
    at = np.where(unplaced, np.interp(notes["onset"], times, quarters), np.round(notes["quarter"] - bar_line, 5))
    passed = np.searchsorted(ends, at, side="right")
    kept = passed == np.searchsorted(starts, at, side="right")
    silenced = np.interp(starts, quarters, times), np.interp(ends, quarters, times)
    # By its place and not its time, so that a note a little ahead of its chord stays so.
    notes["onset"] -= np.concatenate([[0], np.cumsum(silenced[1] - silenced[0])])[passed]
    for name in ("offset", "sustain"):
        notes[name] = np.maximum(_closed_up(notes[name], *silenced), notes["onset"] + 0.03)
    moved = notes["quarter"] - bar_line - passed * cut.pulse
    notes["duration"] = cut.scale * (_closed_up(at + notes["duration"], starts, ends) - _closed_up(at, starts, ends))
    notes["quarter"] = cut.scale * moved
    notes["numerator"], notes["denominator"] = cut.metre
    notes["bar_position"] = np.round(notes["quarter"], 9) % bar_quarters(notes)
    return in_playing_order(notes[kept]) if in_score(notes[kept]).sum() >= 4 else performance


def in_halved_values(notes: LabelledNotes) -> LabelledNotes:
    """A 4/4 that moves in eighths or longer notes, as 2/4. Concert music has shorter values than songs do."""
    gaps = np.diff(np.unique(notes["quarter"]))
    if not len(gaps) or np.median(gaps) < 0.3 or (notes["numerator"] != 4).any() or (notes["denominator"] != 4).any():
        return notes
    halved = notes.copy()
    for name in ("quarter", "duration", "bar_position"):
        halved[name] /= 2
    halved["numerator"] = 2
    return halved


def in_uneven_metre(score: LabelledNotes, rng: Generator) -> LabelledNotes:
    """The score in 5/4, 5/8 or 7/8, by cutting the last pulse from each bar, or from every other one."""
    metres = np.unique(score[["numerator", "denominator"]]).tolist()
    if len(metres) != 1 or metres[0] not in UNEVEN or score["swing"].any():
        return score
    bar, (numerator, denominator) = bar_quarters(score)[0], UNEVEN[metres[0]]
    kept_length = 4 * numerator / denominator
    bars = np.round(score["quarter"] - score["quarter"][0] + score["bar_position"][0], 5)
    number, position = np.divmod(bars, bar * np.ceil(kept_length / bar))
    notes = score.copy()
    notes["quarter"], notes["bar_position"] = number * kept_length + position, position
    notes["duration"] = np.minimum(notes["duration"], kept_length - position)
    notes["numerator"], notes["denominator"] = numerator, denominator
    kept = position < kept_length - 1e-4
    # Without a note on the bar line and some eighths, nobody could hear the metre.
    heard = np.isin(number, number[position == 0]).mean() > 0.9 and (denominator == 4 or (position % 1 > 0).any())
    return notes[kept] if heard and kept.sum() >= 4 else score


def as_waltz(score: LabelledNotes) -> LabelledNotes:
    """The notes in short bars of 3/4, as an easy edition prints a lilting tune. Running notes are left as they are.

    The scores have few real waltzes, whose bars go in pairs. A compound beat, or two plain ones, makes one bar here.
    """
    placed = score[in_score(score)]
    metres, gaps = np.unique(placed[["numerator", "denominator"]]).tolist(), np.diff(np.unique(placed["quarter"]))
    if (
        len(metres) != 1
        or metres[0] not in WALTZES
        or not len(gaps)
        or np.mean(gaps < 0.5) > 0.1
        or placed["swing"].any()
    ):
        return score
    old, new = WALTZES[metres[0]]

    def moved(quarters: Array) -> Array:
        bars, rest = np.divmod(np.round(quarters, 5), old[-1])
        return np.asarray(3 * bars + np.interp(rest, old, new))

    notes, start = score.copy(), score["quarter"] - placed["quarter"][0] + placed["bar_position"][0]
    notes["quarter"], notes["bar_position"] = moved(start), moved(score["bar_position"]) % 3
    notes["duration"] = moved(start + score["duration"]) - notes["quarter"]
    notes["numerator"], notes["denominator"] = 3, 4
    return notes
