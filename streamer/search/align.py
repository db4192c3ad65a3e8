"""Dynamic programming of a query's segments against the library's notes.

A cell is a cut of the query and a note of the library. It keeps the best path that gets there, and with it that path's
own key and tempo, which follow the singer. The inner loop runs along the library, where no cell needs its neighbour, so
it uses SIMD.
"""

import numpy as np

from streamer.jit import Array, vectorised

LONGEST_SPAN = 4  # the notes of a tune that one segment may stand for
BLOCK = 1024  # notes at a time, so that the table stays in the processor's cache
NEVER = np.float32(1e9)
COST, KEY, TEMPO, ORIGIN = range(4)  # of a cell
PITCH, LOG_LENGTH, PENALTY = range(3)  # of a span

REPEAT = 0.7  # for a repeated note that was not heard to start
MISSING = 2.5  # for another note that was not heard
SPREAD = 1.0
LIMITS = np.array([2.0, 0.7, 1.5, 0.5, 0.2, 0.1], np.float32)


def span_table(pitches: Array, lengths: Array) -> Array:
    """Describe the 1, 2, ... notes that end at each note as if they were one."""
    table = np.empty((LONGEST_SPAN, 3, len(pitches)), np.float32)
    pitches = pitches.astype(np.float32)
    main, longest, total, penalty = pitches, lengths, lengths, np.zeros_like(lengths)
    for back in range(LONGEST_SPAN):
        if back:
            pitch, length = np.roll(pitches, back), np.roll(lengths, back)
            move = np.abs(pitch - np.roll(pitches, back - 1))
            lost = np.minimum(length, total) / (length + total) * np.abs(pitch - main).clip(max=3)
            penalty = penalty + np.where(move == 0, np.float32(REPEAT), np.float32(MISSING)) + SPREAD * lost
            main = np.where(length >= longest, pitch, main)
            longest, total = np.maximum(length, longest), total + length
        table[back] = main, np.log(total), penalty
    return table


def divide(spans: Array, dividers: Array) -> None:
    """Let no path use the notes at `dividers`, and so none cross them."""
    for back in range(LONGEST_SPAN):
        spans[back:, PENALTY, (dividers + back) % spans.shape[2]] = NEVER


@vectorised
def align(segments: Array, spans: Array, longest_span: int, limits: Array) -> tuple[Array, Array]:
    """For each note, the cost of the best path that ends on it, and the note on which that path began."""
    count = spans.shape[2]
    costs, origins = np.empty(count, np.float32), np.zeros(count, np.float32)
    cells = np.empty((segments[-1].last + 1, 4, LONGEST_SPAN + BLOCK), np.float32)
    cells[:] = 0
    cells[:, COST] = NEVER
    for low in range(0, count, BLOCK):
        size = min(BLOCK, count - low)
        for row in cells:  # the last block's final columns lead into this one
            for field in row:
                for column in range(LONGEST_SPAN):
                    field[column] = field[BLOCK + column]
            row[COST, LONGEST_SPAN:] = NEVER
        best, best_origin = costs[low : low + size], origins[low : low + size]
        best[:] = NEVER
        for index in range(len(segments)):
            segment = segments[index]
            row = cells[segment.last]
            for span in range(1, longest_span + 1):
                if segment.first:
                    _extend(segment, spans[span - 1], low, size, span, cells[segment.first], row, limits)
                if segment.cost_before < NEVER and (span == 1 or not segment.first):
                    _begin(segment, spans[span - 1], low, size, span, row)
            if index == len(segments) - 1 or segments[index + 1].last != segment.last:
                cost, origin, after = row[COST, LONGEST_SPAN:], row[ORIGIN, LONGEST_SPAN:], segment.cost_after
                for note in range(size):
                    total, kept = cost[note] + after, best[note]
                    best_origin[note] += np.float32(total < kept) * (origin[note] - best_origin[note])
                    best[note] = min(total, kept)
    return costs, origins


@vectorised
def _begin(segment: Array, spans: Array, low: int, size: int, span: int, row: Array) -> None:
    """A first note sets the key and the tempo."""
    pitches, lengths, penalties = spans[PITCH, low:], spans[LOG_LENGTH, low:], spans[PENALTY, low:]
    costs, keys, tempos, origins = _fields(row, LONGEST_SPAN)
    fixed, pitch, length, first = segment.cost_before + segment.cost, segment.pitch, segment.log_length, low - span + 1
    for note in range(size):
        cost, key, tempo = fixed + penalties[note], pitch - pitches[note], length - lengths[note]
        _offer(costs, keys, tempos, origins, note, cost, key, tempo, np.float32(np.int32(first + note)))


@vectorised
def _extend(
    segment: Array, spans: Array, low: int, size: int, span: int, before: Array, row: Array, limits: Array
) -> None:
    pitches, lengths, penalties = spans[PITCH, low:], spans[LOG_LENGTH, low:], spans[PENALTY, low:]
    old_costs, old_keys, old_tempos, old_origins = _fields(before, LONGEST_SPAN - span)
    costs, keys, tempos, origins = _fields(row, LONGEST_SPAN)
    fixed, pitch, length = segment.cost, segment.pitch, segment.log_length
    pitch_weight, length_weight = segment.pitch_weight, segment.length_weight
    key_gain, tempo_gain = segment.key_gain, segment.tempo_gain
    pitch_cap, length_cap, key_step, tempo_step, pitch_slack, length_slack = (
        limits[0],
        limits[1],
        limits[2],
        limits[3],
        limits[4],
        limits[5],
    )
    for note in range(size):
        sharp = pitch - pitches[note] - old_keys[note]
        slow = length - lengths[note] - old_tempos[note]
        cost = old_costs[note] + fixed + penalties[note]
        cost += pitch_weight * (min(max(abs(sharp), pitch_slack), pitch_cap) - pitch_slack)
        cost += length_weight * (min(max(abs(slow), length_slack), length_cap) - length_slack)
        key = old_keys[note] + key_gain * min(max(sharp, -key_step), key_step)
        tempo = old_tempos[note] + tempo_gain * min(max(slow, -tempo_step), tempo_step)
        _offer(costs, keys, tempos, origins, note, cost, key, tempo, old_origins[note])


@vectorised
def _fields(row: Array, start: int) -> tuple[Array, Array, Array, Array]:
    return row[COST, start:], row[KEY, start:], row[TEMPO, start:], row[ORIGIN, start:]


@vectorised
def _offer(
    costs: Array,
    keys: Array,
    tempos: Array,
    origins: Array,
    note: int,
    cost: float,
    key: float,
    tempo: float,
    origin: float,
) -> None:
    """Keep the better path. A choice would compile to masked stores, which are very slow on AMD processors."""
    kept = costs[note]
    better = np.float32(cost < kept)
    keys[note] += better * (key - keys[note])
    tempos[note] += better * (tempo - tempos[note])
    origins[note] += better * (origin - origins[note])
    costs[note] = min(cost, kept)
