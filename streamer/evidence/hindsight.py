"""Features that need the whole phrase: note lengths, pedal, harmony change and repetition."""

import math

import numpy as np

from streamer.arrays import Array, PlayedNotes
from streamer.evidence.features import bins, likeness, octaves, put, upper_median
from streamer.jit import compiled

NOTE_FEATURES = 36
CLUSTER_FEATURES = 180
LAGS = 24  # in clusters
ECHOES = 30  # lags in seconds, six to the octave from SHORTEST_ECHO
SHORTEST_ECHO = 0.2
NEIGHBOURS = 24


@compiled
def note_features(notes: PlayedNotes) -> Array:
    """Each note's length and its place among the notes around it, which is what tells the hands apart."""
    rows = np.zeros((len(notes), NOTE_FEATURES), np.float32)
    for n in range(len(notes)):
        note, row = notes[n], rows[n]
        at = bins(row, 0, octaves(note.offset - note.onset), -5, 2, 10)
        for reach in (0.05, 0.3, 1.2):
            above, below, up, down, top, bottom = 0, 0, 24, 24, 0, 0
            for j in range(max(0, n - NEIGHBOURS), min(len(notes), n + NEIGHBOURS + 1)):
                other = notes[j]
                if other.onset < note.onset + reach and max(other.offset - 0.1, other.onset) > note.onset - reach:
                    apart = other.pitch - note.pitch
                    top, bottom = max(top, apart), max(bottom, -apart)
                    if apart > 0:
                        above, up = above + 1, min(up, apart)
                    elif apart < 0:
                        below, down = below + 1, min(down, -apart)
            for value in (math.log1p(above), math.log1p(below), up / 12, down / 12, top / 12, bottom / 12):
                at = put(row, at, value)
        for j in (n - 2, n - 1, n + 1, n + 2):
            if 0 <= j < len(notes):
                put(row, at, math.exp(-abs(notes[j].pitch - note.pitch) / 3))
                put(row, at + 1, math.exp(-abs(notes[j].onset - note.onset) / 0.08))
            at += 2
    return rows


@compiled
def _lengths(row: Array, at: int, notes: PlayedNotes, first: int, end: int, gap: float) -> int:
    """How long the cluster's notes are held, against the time to the next cluster."""
    low, high, longest, ringing = first, first, 0.0, 0.0
    for n in range(first, end):
        low = n if notes[n].pitch < notes[low].pitch else low
        high = n if notes[n].pitch > notes[high].pitch else high
        longest = max(longest, notes[n].offset - notes[n].onset)
        ringing = max(ringing, notes[n].sustain - notes[n].onset)
    at = bins(row, at, octaves(longest) - gap, -2.5, 3.5, 12)
    at = put(row, at, (octaves(longest) + 2) / 1.5)
    at = put(row, at, (octaves(ringing) - gap) / 2)
    for n in (low, high):
        at = put(row, at, (octaves(notes[n].offset - notes[n].onset) - gap) / 1.5)
    now, lifted, damped = notes[first].onset, 0, 0
    for j in range(max(0, first - 2 * NEIGHBOURS), first):
        lifted += abs(notes[j].offset - now) < 0.08
        damped += notes[j].sustain > notes[j].offset and -0.08 < notes[j].sustain - now < 0.15
    at = put(row, at, math.log1p(lifted))
    return put(row, at, math.log1p(damped))


@compiled
def _change(row: Array, at: int, notes: PlayedNotes, first: int, end: int) -> int:
    """At four time scales: how the harmony and the bass differ before and after, and how the cluster stands out."""
    now, low, loudest = notes[first].onset, notes["pitch"][first:end].min(), notes["velocity"][first:end].max()
    chroma = np.empty((2, 12))
    for scale in (0.2, 0.5, 1.2, 3.0):
        chroma[:] = 0.0
        bass_before, bass_after, velocity, total = low + 12, low + 12, 0.0, 1e-6
        for j in range(max(0, first - 2 * NEIGHBOURS), min(len(notes), first + 2 * NEIGHBOURS)):
            distance = abs(notes[j].onset - now) / scale
            if distance < 2:
                weight = 1 - distance / 2
                chroma[int(j >= first), notes[j].pitch % 12] += weight
                velocity, total = velocity + weight * notes[j].velocity, total + weight
                if j < first and distance < 1:
                    bass_before = min(bass_before, notes[j].pitch)
                elif j >= end and distance < 1:
                    bass_after = min(bass_after, notes[j].pitch)
        both, before, after = 0.0, 1e-6, 1e-6
        for k in range(12):
            both = both + chroma[0, k] * chroma[1, k]
            before = before + chroma[0, k] ** 2
            after = after + chroma[1, k] ** 2
        at = put(row, at, 1.5 - 3 * both / math.sqrt(before * after))
        at = put(row, at, math.tanh((bass_before - low) / 4))
        at = put(row, at, math.tanh((bass_after - low) / 4))
        at = put(row, at, (loudest - velocity / total) / 10)
    return at


@compiled
def _repetition(notes: PlayedNotes, bounds: Array, gaps: Array) -> tuple[Array, Array]:
    """How well each cluster matches later ones in pitch, contour and length: by lag in clusters, and in seconds."""
    count = len(gaps)
    by_lag, by_time = np.zeros((count, LAGS)), np.zeros((count, ECHOES))
    pitch, tops = notes["pitch"], np.zeros(count)
    for c in range(count):
        tops[c] = pitch[bounds[c] : bounds[c + 1]].max()
    for c in range(1, count):
        for d in range(c + 1, min(count, c + 49)):
            contour = 1 / (1 + abs(tops[c] - tops[c - 1] - tops[d] + tops[d - 1]) / 2)
            rhythm = 1 / (1 + 3 * abs(gaps[c] - gaps[d]))
            size = 1.0 * (bounds[c + 1] - bounds[c] == bounds[d + 1] - bounds[d])
            match = rhythm * (contour + size / 2 + likeness(pitch, bounds[c], bounds[c + 1], bounds[d], bounds[d + 1]))
            if d - c <= LAGS:
                by_lag[c, d - c - 1] = match
            echo = round(6 * math.log2((notes[bounds[d]].onset - notes[bounds[c]].onset + 1e-6) / SHORTEST_ECHO))
            if 0 <= echo < ECHOES:
                by_time[c, echo] = max(by_time[c, echo], match)
    return by_lag, by_time


@compiled
def pool(rows: Array, at: int, values: Array, reach: int) -> int:
    """Write each row's mean over `reach` rows either side, less its mean over columns."""
    count, width = len(values), len(values[0])
    running = np.zeros((count + 1, width))
    for c in range(count):
        for k in range(width):
            running[c + 1, k] = running[c, k] + values[c, k]
    for c in range(count):
        start, end = max(0, c - reach), min(count, c + reach + 1)
        level = (running[end].sum() - running[start].sum()) / width
        for k in range(width):
            rows[c, at + k] = 3 * (running[end, k] - running[start, k] - level) / (end - start)
    return at + width


@compiled
def cluster_features(notes: PlayedNotes, bounds: Array) -> Array:
    """One row a cluster. Cluster c holds notes `bounds[c]` to `bounds[c + 1]`."""
    count = len(bounds) - 1
    rows, gaps = np.zeros((count, CLUSTER_FEATURES), np.float32), np.zeros(count)
    for c in range(count):
        until = notes[bounds[c + 1]].onset if c + 1 < count else notes[bounds[c]].offset
        gaps[c] = octaves(until - notes[bounds[c]].onset)
    at = 0
    for c in range(count):
        usual = upper_median(gaps[max(0, c - 8) : c + 8])
        at = put(rows[c], 0, 1.0 * (c == count - 1))
        at = bins(rows[c], at, gaps[c] - usual, -2, 3, 19)
        at = bins(rows[c], at, gaps[c] - gaps[max(0, c - 1)], -3, 3, 18)
        at = _lengths(rows[c], at, notes, bounds[c], bounds[c + 1], gaps[c])
        at = _change(rows[c], at, notes, bounds[c], bounds[c + 1])
    by_lag, by_time = _repetition(notes, bounds, gaps)
    for reach in (6, 40):
        at = pool(rows, at, by_lag, reach)
        at = pool(rows, at, by_time, reach)
    return rows
