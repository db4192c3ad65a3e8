"""Place notes on a MIDI file's own beats."""

from collections import Counter
from itertools import pairwise

import numpy as np

from streamer.arrays import Array
from streamer.decoder.classes import CHORD, STEP
from streamer.engines.placing import PLACE, Placing
from streamer.events import Grid
from streamer.metre import TICKS, parse_metre
from streamer.model import FASTEST_BPM, SLOWEST_BPM

# The ways to divide a beat, with the cost of each in nats.
SIMPLE = {1: 0.0, 2: 0.5, 4: 2.0, 3: 3.0, 8: 6.0, 6: 6.0, 12: 9.0, 16: 10.0}
COMPOUND = {1: 0.0, 3: 0.5, 6: 2.5, 2: 4.0, 12: 7.0, 9: 8.0}
RARE_COST = 3.0
LEAST_SPREAD, MOST_SPREAD = 0.004, 0.035  # seconds by which notes miss their places
MERGE_COST, CHORD_SECONDS = 6.0, 0.04  # of putting notes that are further apart on one place


def ticks_at(grid: Grid, times: Array) -> Array:
    """As floats. The last tempo goes on."""
    rate = (grid.quarters[-1] - grid.quarters[-2]) / (grid.times[-1] - grid.times[-2])
    return np.asarray(
        TICKS * (np.interp(times, grid.times, grid.quarters) + rate * np.maximum(times - grid.times[-1], 0))
    )


def place_on_grid(grid: Grid, times: Array, staves: Array) -> tuple[Placing, int]:
    """The notes struck at `times` on the grid's clock, and the first one's tick in the file."""
    metres = tuple(dict.fromkeys(parse_metre(name) for _, name in grid.metres))
    starts = np.array([round(TICKS * start) for start, _ in grid.metres])
    index = np.array([metres.index(parse_metre(name)) for _, name in grid.metres])
    beat, bar = (np.array([getattr(metre, name) for metre in metres])[index] for name in ("beat_ticks", "bar_ticks"))

    def section(ticks: Array) -> Array:
        return np.asarray(np.maximum(np.searchsorted(starts, ticks, "right") - 1, 0))

    played = ticks_at(grid, times)
    seconds, own = 1e-3 / (ticks_at(grid, times + 1e-3) - played), section(played)  # a tick
    beat_starts = starts[own] + (played - starts[own]) // beat[own] * beat[own]
    misses = np.minimum(*(np.abs((played + unit / 2) % unit - unit / 2) for unit in (TICKS / 4, TICKS / 3))) * seconds
    spread, ticks = np.clip(2 * np.median(misses), LEAST_SPREAD, MOST_SPREAD), np.empty(len(times), int)
    spans = list(pairwise([*np.unique(beat_starts, return_index=True)[1].tolist(), len(times)]))
    used = Counter[int]()
    for _ in range(2):  # the second time, a division that the music seldom has costs more
        before, used = used, Counter()
        for first, stop in spans:
            metre, span = metres[index[own[first]]], slice(first, stop)
            costs = {
                parts: cost + np.log((before.total() + 1) / (before[parts] + 1)) * (cost >= RARE_COST)
                for parts, cost in (COMPOUND if metre.compound else SIMPLE).items()
            }
            parts, snapped = _snapped(
                played[span] - beat_starts[first], metre.beat_ticks, costs, seconds[first], spread
            )
            ticks[span] = beat_starts[first] + snapped
            used[parts] += 1

    own, places = section(ticks), np.zeros(len(times), PLACE)
    places["tick"], places["position"], places["metre"] = ticks - ticks[0], (ticks - starts[own]) % bar[own], index[own]
    places["move"] = np.where(np.diff(ticks, prepend=ticks[0] - 1) > 0, STEP, CHORD)
    places["staff"], places["time"], places["confidence"] = staves, times + (ticks - played) * seconds, 1.0
    places["tempo"] = np.log(np.clip(seconds * beat[own], 60 / FASTEST_BPM, 60 / SLOWEST_BPM))
    return Placing(metres, places, len(times)), int(ticks[0])


def _snapped(
    inside: Array, beat: int, divisions: dict[int, float], tick_seconds: float, spread: float
) -> tuple[int, Array]:
    """The division that suits one beat's notes best, and their ticks on it."""
    apart = np.diff(inside) * tick_seconds > CHORD_SECONDS + 3 * spread

    def option(parts: int) -> tuple[float, Array]:
        ticks = np.rint(inside * parts / beat) * (beat // parts)
        misfit = 3 * np.log1p(((ticks - inside) * tick_seconds / spread) ** 2 / 5).sum()  # Student's t
        return divisions[parts] + misfit + MERGE_COST * (apart & (np.diff(ticks) == 0)).sum(), ticks

    best = min((parts for parts in divisions if beat % parts == 0), key=lambda parts: option(parts)[0])
    return best, option(best)[1]
