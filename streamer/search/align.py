"""Dynamic programming of a query's segments against the library's notes.

A cell is a cut of the query and a note of the library. It keeps the best path that gets there, and with it that path's
own key and tempo, which follow the singer. The inner loops run along the library, where no cell needs its neighbour, so
they use SIMD.
"""

from typing import Any

import numpy as np

from streamer.arrays import Array
from streamer.jit import vectorised
from streamer.search.spans import LOG_LENGTH, LONGEST_SPAN, MOTION, NEVER, PENALTY, PITCH

BLOCK = 1024  # notes at a time, so that the table stays in the processor's cache
COST, KEY, TEMPO, ORIGIN = range(4)

# A smaller error is free, and a wrong note costs the same however wrong it is.
IN_TUNE, WRONG_NOTE = np.float32(0.75), np.float32(1.75)  # semitones
IN_TIME = np.float32(0.15)  # of the log length

Segment = Any  # a record of lattice.SEGMENT
Cells = tuple[Array, Array, Array, Array]


@vectorised
def align(segments: Array, spans: Array) -> tuple[Array, Array]:
    """For each note, the cost of the best path that ends on it, and the note on which that path began."""
    count = spans.shape[2]
    costs, origins = np.empty(count, np.float32), np.zeros(count, np.int32)
    table = np.zeros((segments[-1].last + 1, 4, LONGEST_SPAN + BLOCK), np.float32)
    costs[:] = NEVER
    table[:, COST] = NEVER
    for low in range(0, count, BLOCK):
        size = min(BLOCK, count - low)
        _turn_over(table)
        for index in range(len(segments)):
            segment = segments[index]
            cells = _cells(table[segment.last], LONGEST_SPAN)
            for span in range(1, LONGEST_SPAN + 1):
                if segment.first:
                    before = _cells(table[segment.first], LONGEST_SPAN - span)
                    _extend(segment, spans[span - 1], low, size, before, cells)
                if segment.cost_before < NEVER and (span == 1 or not segment.first):
                    _begin(segment, spans[span - 1], low, size, 1 - span, cells)
            if index == len(segments) - 1 or segments[index + 1].last != segment.last:
                _finish(segment.cost_after, cells, low, costs[low : low + size], origins[low:])
    return costs, origins


@vectorised
def _cells(row: Array, start: int) -> Cells:
    return row[COST, start:], row[KEY, start:], row[TEMPO, start:], row[ORIGIN, start:]


@vectorised
def _turn_over(table: Array) -> None:
    """The last columns of one block lead into the next. Origins count from the block, so float32 holds them exactly."""
    for cut in range(len(table)):
        for column in range(LONGEST_SPAN):
            for field in range(4):
                table[cut, field, column] = table[cut, field, BLOCK + column] - (BLOCK if field == ORIGIN else 0)
        table[cut, COST, LONGEST_SPAN:] = NEVER


@vectorised
def _begin(segment: Segment, spans: Array, low: int, size: int, back: int, cells: Cells) -> None:
    """A first note sets the key and the tempo."""
    pitches, lengths, penalties = spans[PITCH, low:], spans[LOG_LENGTH, low:], spans[PENALTY, low:]
    fixed, pitch, length = segment.cost_before + segment.cost, segment.pitch, segment.log_length
    for note in range(size):
        origin = np.float32(np.int32(note + back))
        _offer(cells, note, fixed + penalties[note], pitch - pitches[note], length - lengths[note], origin)


@vectorised
def _extend(segment: Segment, spans: Array, low: int, size: int, before: Cells, cells: Cells) -> None:
    pitches, lengths = spans[PITCH, low:], spans[LOG_LENGTH, low:]
    motions, penalties = spans[MOTION, low:], spans[PENALTY, low:]
    costs, keys, tempos, origins = before
    # Read once: the compiler cannot tell that the loop leaves them alone.
    fixed, pitch, length, moved = segment.cost, segment.pitch, segment.log_length, segment.motion
    pitch_weight, length_weight, motion_weight = segment.pitch_weight, segment.length_weight, segment.motion_weight
    key_gain, tempo_gain = segment.key_gain, segment.tempo_gain
    for note in range(size):
        sharp = pitch - pitches[note] - keys[note]
        slow = length - lengths[note] - tempos[note]
        cost = costs[note] + fixed + penalties[note] + motion_weight * abs(moved - motions[note])
        cost += pitch_weight * (min(max(abs(sharp), IN_TUNE), WRONG_NOTE) - IN_TUNE)
        cost += length_weight * (max(abs(slow), IN_TIME) - IN_TIME)
        _offer(cells, note, cost, keys[note] + key_gain * sharp, tempos[note] + tempo_gain * slow, origins[note])


@vectorised
def _offer(cells: Cells, note: int, cost: float, key: float, tempo: float, origin: np.float32) -> None:
    """Keep the better path. A choice, or storing the cost first, compiles to masked stores, which are slow on AMD."""
    costs, keys, tempos, origins = cells
    kept = costs[note]
    better = np.float32(cost < kept)
    keys[note] += better * (key - keys[note])
    tempos[note] += better * (tempo - tempos[note])
    origins[note] += better * (origin - origins[note])
    costs[note] = min(cost, kept)


@vectorised
def _finish(rest: float, cells: Cells, low: int, best_costs: Array, best_origins: Array) -> None:
    """Offer the paths that stop at this cut, and pay `rest` for the notes after it."""
    costs, _, _, origins = cells
    for note in range(len(best_costs)):
        cost, kept = costs[note] + rest, best_costs[note]
        best_origins[note] += (cost < kept) * (low + np.int32(origins[note]) - best_origins[note])
        best_costs[note] = min(cost, kept)
