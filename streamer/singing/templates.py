"""Raphael's spectral bits: a frame's spectrum is a histogram, drawn from the harmonic template of its pitch."""

import functools
import math

import numpy as np

from streamer.arrays import Array
from streamer.jit import compiled, vectorised

RATE, WINDOW = 16000, 1024
BIN_HZ, BINS = RATE / WINDOW, 250  # up to 3.9 kHz, which even telephone audio has
STEPS_PER_SEMITONE = 4
PITCHES = np.arange(26 * STEPS_PER_SEMITONE, 103 * STEPS_PER_SEMITONE) / STEPS_PER_SEMITONE  # bass guitar to whistling
LOWEST = float(PITCHES[0])
LOWEST_RESOLVED = 35  # the harmonics of a lower pitch need a window twice as long
HARMONIC_DECAY, BACKGROUND = 1.0, 0.3
PEAK_HZ, PEAK_SHARE = 13.0, 0.008  # a peak's width: from the window, and from pitch that moves within it
FLOOR_BINS, FLOOR_FACTOR, COMPRESSION = 10, 1.5, 0.75
PEAK_FLOOR = 0.08  # of the highest
LOWEST_BIN = 4  # below this is rumble


def hertz(pitch: Array) -> Array:
    return np.asarray(440 * 2 ** ((pitch - 69) / 12))


@functools.cache
def log_templates() -> Array:
    """By bin and pitch: the log of the pitch's template over that of a rest, which is flat."""
    bins, peaks = BIN_HZ * np.arange(BINS)[:, None], np.zeros((BINS, len(PITCHES)))
    for harmonic in range(1, 25):
        centre = harmonic * hertz(PITCHES)
        width = np.hypot(PEAK_HZ, PEAK_SHARE * centre)
        peaks += harmonic**-HARMONIC_DECAY * np.exp(-0.5 * ((bins - centre) / width) ** 2) / width
    return np.asarray(np.log(BACKGROUND + (1 - BACKGROUND) * BINS * peaks / peaks.sum(axis=0)), np.float32)


@vectorised
def score_pitches(spectrum: Array, templates: Array, out: Array) -> None:
    """Write each pitch's log likelihood for one bit. The bits are what stands above the nearby bins."""
    logs = np.zeros(BINS + FLOOR_BINS + 2)
    for k in range(len(logs) - 1):
        logs[k + 1] = logs[k] + math.log(spectrum[k] + 1e-9)
    out[:] = 0
    bits = 1e-12
    for k in range(LOWEST_BIN, BINS):
        low, high = max(k - FLOOR_BINS, 0), k + FLOOR_BINS + 1
        above = spectrum[k] - FLOOR_FACTOR * math.exp((logs[high] - logs[low]) / (high - low))
        if above > 0:
            count = np.float32(above**COMPRESSION)
            bits += float(count)
            for p in range(len(out)):
                out[p] += count * templates[k, p]
    for p in range(len(out)):
        out[p] /= bits


@compiled
def refine(spectrum: Array, pitch: float) -> float:
    """The exact pitch near `pitch`, from where its first harmonics peak."""
    spacing, total, weights = 440 * 2 ** ((pitch - 69) / 12) / BIN_HZ, 0.0, 0.0
    for harmonic in range(1, 9):
        k = round(harmonic * spacing)
        if k >= BINS:
            break
        for _ in range(2):
            k += 1 if spectrum[k + 1] > spectrum[k] else -1 if k > 1 and spectrum[k - 1] > spectrum[k] else 0
        left, top, right = spectrum[k - 1] + 1e-12, spectrum[k] + 1e-12, spectrum[k + 1] + 1e-12
        if top > left and top > right:
            peak = k + 0.5 * math.log(right / left) / math.log(top * top / (left * right))
            miss = 12 * math.log2(peak / (harmonic * spacing))
            if abs(miss) < 0.7:
                total, weights = total + top * harmonic * miss, weights + top * harmonic
    return pitch + total / weights if weights else pitch


@compiled
def foreign_share(spectrum: Array, pitch: float) -> float:
    """The share of the spectrum's peaks, by amplitude, that lie on none of this pitch's first harmonics."""
    spacing, floor, foreign, total = 440 * 2 ** ((pitch - 69) / 12) / BIN_HZ, 0.0, 0.0, 1e-12
    for k in range(LOWEST_BIN, BINS):
        floor = max(floor, PEAK_FLOOR * spectrum[k])
    for k in range(LOWEST_BIN, BINS):
        left, top, right = spectrum[k - 1] + 1e-12, spectrum[k] + 1e-12, spectrum[k + 1] + 1e-12
        if top > max(left, right, floor):
            harmonic = (k + 0.5 * math.log(right / left) / math.log(top * top / (left * right))) / spacing
            total += top
            foreign += top * (abs(harmonic - max(1, round(harmonic))) > min(0.02 * harmonic + 0.02, 0.12))
    return foreign / total
