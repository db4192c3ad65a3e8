"""The notation network. It reads both staves in score order, and gives each note a context and odds for its staff.

`streamer.training.networks.fit_context` defines the same layers in torch.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from streamer.arrays import Array, NotationRows
from streamer.errors import InputError
from streamer.evidence.network import Dense, Recurrent
from streamer.notation.infer.endings import metrical_strength, performance_clock, pulse_of

FEATURES = 121
_REACH = np.arange(-14, 15)  # the notes that are looked at around each one
_ABSENT = 30  # semitones to a note that does not exist


class Context(NamedTuple):
    """A row for each note."""

    lower: Array  # log odds for the lower staff
    own: Array  # what bears on its value
    as_next: Array  # what bears on the value of a note that would end where it starts

    def part(self, index: Array | slice) -> "Context":
        return Context(*(column[index] for column in self))


def has_network(tables: Mapping[str, Array]) -> bool:
    return "context.notes_in.weight" in tables


def read_context(rows: NotationRows, tables: Mapping[str, Array]) -> Context | None:
    """For rows in score order, if the model has the network. Their staves are not looked at."""
    if not has_network(tables):
        return None
    try:
        layer, recurrent = _layers(tables)
        state = recurrent(layer["notes_in"].rectified(context_features(rows)))
    except (KeyError, ValueError):
        raise InputError("the model's notation network does not fit this release; train it again") from None
    return Context(layer["staff_out"](state)[:, 0], layer["own"](state), layer["as_next"](state))


_Layers = tuple[dict[str, Dense], Recurrent]
_latest: tuple[Mapping[str, Array], _Layers] | None = None


def _layers(tables: Mapping[str, Array]) -> _Layers:
    """Those of the latest model are kept, as building them takes longer than reading a short phrase."""
    global _latest
    if (kept := _latest) is None or kept[0] is not tables:
        dense = {name: Dense(tables, f"context.{name}") for name in ("notes_in", "staff_out", "own", "as_next")}
        kept = _latest = tables, (dense, Recurrent(tables, "context.notes"))
    return kept[1]


def context_features(rows: NotationRows) -> Array:
    """Each note's pitch, place and touch, and the notes that sound with it, next to it, and a beat or a bar away."""
    onsets, clock = performance_clock(rows)
    tick, pitch, beat, index = rows["tick"], rows["pitch"], rows["beat"], np.arange(len(rows))
    chord = np.searchsorted(onsets, tick)
    first, end = np.searchsorted(tick, tick), np.searchsorted(tick, tick, "right")
    seconds = np.maximum(rows["offset"] - rows["onset"], 0.01)
    held = np.maximum(np.interp(rows["offset"], clock, onsets) - tick, 1)
    gap, wait = np.diff(onsets)[chord], np.diff(clock)[chord]
    around = np.clip(index[:, None] + _REACH, 0, len(rows) - 1)
    leap, delay = pitch[around] - pitch[:, None], tick[around] - tick[:, None]
    loudness = rows["velocity"] - rows["velocity"][around].mean(axis=1)
    columns = [
        *(_bins(pitch, 36, 90, 10), (pitch - 62) / 14, np.isin(pitch % 12, (1, 3, 6, 8, 10))),
        *(index == 0, tick == tick[-1], index == first, index == end - 1, (index - first) / 2, (end - 1 - index) / 2),
        *((pitch - pitch[first]) / 12, (pitch[end - 1] - pitch) / 12, _bins(np.diff(pitch, prepend=60), -15, 15, 7)),
        *(_bins(np.log2(gap / beat), -3, 2, 6), np.log2(wait * 4) / 2, gap % 3 > 0, beat % 9 == 0),
        metrical_strength(rows["position"], rows["bar"], beat, pulse_of(beat)),
        *(rows["position"] == 0, rows["position"] % beat / beat, rows["position"] / rows["bar"]),
        *(_bins(np.log2(held / beat), -3, 2, 8), _bins(np.log2(held / gap), -2, 3, 8), np.log2(seconds * 4) / 2),
        *(np.log2(1 + (rows["sustain"] - rows["offset"]).clip(0) / seconds) / 2, loudness / 12),
        np.tanh((rows["onset"] - clock[chord]) * 40),
    ]
    sounding = (delay < 0) & (rows["offset"][around] > rows["onset"][:, None] + 0.05)
    covered = (delay > 0) & (rows["onset"][around] < rows["offset"][:, None] - 0.05)
    for among in (delay == 0, sounding, covered):
        for side in (leap, -leap):
            distance = np.where(among & (side > 0), side, _ABSENT).min(axis=1)
            columns += [distance / 15 - 1, distance == 12, np.where(among, side, 0).max(axis=1) / 12]
    columns += [leap.max(axis=1) / 12 - 1, leap.min(axis=1) / 12 + 1, leap.mean(axis=1) / 12]
    neighbours = [onsets[(chord + step).clip(0, len(onsets) - 1)] for step in (-2, -1, 1, 2)]
    for target in (*neighbours, *(tick + way * length for way in (-1, 1) for length in (beat, rows["bar"]))):
        other, found = _nearest_at(rows, target)
        step = np.where(found, pitch[other] - pitch, 0)
        columns += [
            found,
            np.tanh(step / 6),
            found * np.exp(-np.abs(step) / 2),
            found * np.log2(held[other] / held) / 2,
        ]
        columns += [found * (rows["velocity"][other] - rows["velocity"]) / 16]
    return np.column_stack(columns).astype(np.float32).clip(-3, 3)


def _bins(values: Array, low: float, high: float, count: int) -> Array:
    """Each value shared between the two nearest of `count` columns."""
    place = np.clip((values - low) / (high - low), 0, 1) * (count - 1)
    return np.asarray(np.maximum(0, 1 - np.abs(place[:, None] - np.arange(count))))


def _nearest_at(rows: NotationRows, ticks: Array) -> tuple[Array, Array]:
    """For each row, the one nearest in pitch at another tick, and whether there is one."""
    keys, wanted = 512 * rows["tick"] + rows["pitch"], 512 * ticks + rows["pitch"]
    above = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
    below = np.maximum(above - 1, 0)
    other = np.where(np.abs(keys[above] - wanted) <= np.abs(keys[below] - wanted), above, below)
    return other, (rows["tick"][other] == ticks) & (ticks != rows["tick"])
