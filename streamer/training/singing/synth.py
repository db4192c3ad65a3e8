"""Made-up singing with exact labels: syllables, humming, whistling and plain tones, in every register."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from streamer.arrays import Array
from streamer.jit import compiled
from streamer.singing.frames import SUNG
from streamer.singing.templates import RATE, hertz

STYLES = {"syllables": 0.3, "vowel": 0.15, "hum": 0.27, "whistle": 0.13, "tone": 0.15}
CONTROL_SAMPLES = 80  # pitch, loudness and timbre are set this often
CONTROL_RATE = RATE / CONTROL_SAMPLES
HARMONICS = 40
VOWELS = np.array([(750, 1250, 2600), (480, 1900, 2600), (300, 2250, 3000), (480, 850, 2600), (330, 750, 2400)])
NASAL = np.array([260, 1100, 2300])
INTERVALS = {0: 5, 1: 3, 2: 6, 3: 2, 4: 1.5, 5: 1.2, 7: 0.8, 9: 0.3, 12: 0.3}


class Recording(NamedTuple):
    """Samples at the listening rate, and the notes in them."""

    samples: Array
    notes: Array


def sing(rng: Generator, seconds: float, style: str | None = None) -> Recording:
    style = style or str(rng.choice(list(STYLES), p=list(STYLES.values())))
    notes, joined = _tune(rng, seconds, style)
    time = np.arange(round(seconds * CONTROL_RATE)) / CONTROL_RATE
    pitch, loudness = _contour(rng, time, notes, style), _loudness(rng, time, notes, joined, style)
    weights = _timbre(rng, time, notes, hertz(pitch), style) * loudness[:, None]
    samples = _add_harmonics(hertz(pitch) / RATE, weights, rng.uniform(0, 2 * np.pi, HARMONICS))
    size = samples.std() + 1e-9
    if style != "tone":
        breath = np.repeat(loudness, CONTROL_SAMPLES) * rng.standard_normal(len(samples))
        samples += breath * size * 10 ** rng.uniform(-2.5, -0.9)
    if style == "syllables":
        for onset in notes["onset"][(rng.random(len(notes)) < 0.6) & ~joined]:
            hiss = np.diff(rng.standard_normal(int(rng.uniform(0.01, 0.09) * RATE)), int(rng.integers(3)))
            end = int(onset * RATE)
            if end > len(hiss):
                samples[end - len(hiss) : end] += hiss * np.hanning(len(hiss)) * size * 10 ** rng.uniform(-1.5, -0.5)
    return Recording((samples / size * 0.05).astype(np.float32), notes)


def _tune(rng: Generator, seconds: float, style: str) -> tuple[Array, Array]:
    """The notes, and which of them follow on without the voice stopping."""
    centre = rng.uniform(*{"whistle": (76, 96), "tone": (42, 90)}.get(style, (42, 80)))
    beat, legato = math.exp(rng.uniform(np.log(0.3), np.log(1.0))), rng.choice([0.0, 0.5, 0.95], p=[0.25, 0.35, 0.4])
    usual_gap, chances = math.exp(rng.uniform(np.log(0.025), np.log(0.16))), np.array(list(INTERVALS.values()))
    rows, joined, time, pitch = list[list[float]](), [], rng.uniform(0, 0.8) * (rng.random() < 0.8), centre
    while True:
        length = max(0.12, beat * rng.choice([0.25, 0.5, 1, 1.5, 2, 4], p=[0.1, 0.38, 0.34, 0.06, 0.09, 0.03]))
        length *= rng.uniform(0.9, 1.1)
        if time + length > seconds:
            break
        leap = rng.choice(list(INTERVALS), p=chances / chances.sum())
        pitch = min(max(pitch + leap * (1 if rng.normal(centre - pitch, 4) > 0 else -1), 37), 101)
        joins = bool(rows) and rows[-1][1] == time and rng.random() < legato
        if rows and rows[-1][1] == time and not joins:
            rows[-1][1] -= min(usual_gap * rng.uniform(0.7, 1.4), 0.4 * (time - rows[-1][0]))
        rows.append([time, time + length, pitch + (style != "tone") * rng.normal(0, 0.1)])
        joined.append(joins)
        time += length
        if rng.random() < 0.1:
            time += rng.uniform(0.2, 1.2)
    return np.array([tuple(row) for row in rows], SUNG), np.array(joined, bool)


def _smooth(values: Array, seconds: float) -> Array:
    half = round(seconds * CONTROL_RATE / 2)
    window = np.hanning(2 * half + 3)[1:-1]
    return np.convolve(np.pad(values, half, "edge"), window / window.sum(), "valid")


def _wander(rng: Generator, count: int, seconds: float) -> Array:
    wander = _smooth(rng.standard_normal(count + 400), seconds)[200:-200]
    return np.asarray(wander / wander.std())


def _note_at(time: Array, notes: Array) -> Array:
    """The note that each moment belongs to; the voice moves on to the next in the middle of a gap."""
    return np.searchsorted((notes["offset"][:-1] + notes["onset"][1:]) / 2, time)


def _contour(rng: Generator, time: Array, notes: Array, style: str) -> Array:
    if not len(notes):
        return np.full(len(time), 60.0)
    at = _note_at(time, notes)
    since, left = time - notes["onset"][at], notes["offset"][at] - time
    pitch = notes["pitch"][at].copy()
    if rng.random() < (0.3 if style == "tone" else 0.65):
        scoops = rng.normal(-0.5, 0.6, len(notes)) * rng.uniform(0.3, 2)
        pitch += scoops[at] * np.exp(-np.maximum(since, 0) / rng.uniform(0.02, 0.09))
    if style == "tone":
        pitch = _smooth(pitch, rng.choice([0, 0.03, 0.08]))
    else:
        falls = rng.exponential(0.8, len(notes)) * (np.append(notes["onset"][1:], np.inf) > notes["offset"])
        pitch = _smooth(pitch - falls[at] * np.exp(-np.maximum(left, 0) / 0.03), rng.uniform(0.04, 0.22))
        pitch += _wander(rng, len(time), 0.4) * rng.uniform(0.02, 0.16)
        pitch += _wander(rng, len(time), 0.03) * rng.uniform(0.01, 0.07)
    if rng.random() < 0.55:
        cycles = np.cumsum(rng.uniform(4.3, 7.2) * (1 + 0.04 * _wander(rng, len(time), 0.5))) / CONTROL_RATE
        swell = _smooth(np.clip(since / rng.uniform(0.1, 0.4), 0, 1), 0.06) if rng.random() < 0.5 else 1
        pitch += rng.uniform(0.1, 1.15) * swell * np.sin(2 * np.pi * cycles)
    return np.asarray(pitch)


def _loudness(rng: Generator, time: Array, notes: Array, joined: Array, style: str) -> Array:
    loudness, dips = np.zeros(len(time)), np.ones(len(time))
    attack, release = np.exp(rng.uniform(np.log(0.005), np.log([0.07, 0.08])))
    fade, unevenness = rng.exponential(0.8) * (rng.random() < 0.5), rng.uniform(0, 0.35)
    pulsed, dip_seconds = rng.random() < 0.4, rng.uniform(0.012, 0.04)
    for n, (onset, offset, pitch) in enumerate(notes.tolist()):
        rise = time >= onset if joined[n] else np.clip((time - onset) / attack + 0.25, 0, 1)
        flows_on = n + 1 < len(notes) and joined[n + 1]
        fall = time < offset if flows_on else np.clip((offset - time) / release + 0.25, 0, 1)
        decay = np.maximum(np.exp(-fade * np.maximum(time - onset, 0)), 0.15)
        loudness += rise * fall * decay * math.exp(rng.normal(0, unevenness))
        repeats = joined[n] and abs(pitch - notes["pitch"][n - 1]) < 0.6
        if repeats or (joined[n] and pulsed):
            depth = rng.uniform(0.55 if repeats else 0.1, 0.97)
            dips *= 1 - depth * np.exp(-0.5 * ((time - onset) / dip_seconds + 0.7) ** 2)
    if style == "tone":
        return np.asarray(loudness * dips)
    tremolo = rng.uniform(0, 0.2) * (rng.random() < 0.3) * np.sin(2 * np.pi * rng.uniform(4, 7) * time)
    unsteady = rng.uniform(0.03, 0.2) * _wander(rng, len(time), 0.4) + 0.03 * _wander(rng, len(time), 0.02)
    return np.asarray(_smooth(loudness, 0.025) * dips * np.exp(tremolo + unsteady))


def _timbre(rng: Generator, time: Array, notes: Array, frequency: Array, style: str) -> Array:
    """The weight of each harmonic at each moment."""
    number = np.arange(1, HARMONICS + 1, dtype=np.float32)
    partials = frequency[:, None].astype(np.float32) * number
    if style == "whistle":
        weights = np.where(number == 1, 1, 10 ** rng.uniform(-3, -1.3) * (number < 4))
    elif style == "tone" or not len(notes):
        weights = number ** -rng.uniform(0.5, 2.5) * (number <= rng.choice([1, 2, 3, 5, 8, 12, HARMONICS]))
        weights = weights * np.exp(rng.normal(0, rng.uniform(0, 0.6), HARMONICS))
        weights[0] *= rng.choice([1, 1, 0.4, 0.2])
    else:
        formants = np.tile(NASAL, (len(time), 1))
        if style != "hum":
            changes = style == "syllables" and rng.random() < 0.6
            vowels = rng.integers(len(VOWELS), size=len(notes)) if changes else np.full(len(notes), rng.integers(5))
            formants = VOWELS[vowels[_note_at(time, notes)]]
        if style == "syllables":
            for onset in notes["onset"]:
                formants[(time < onset) & (time > onset - rng.uniform(0.04, 0.1))] = NASAL
        weights = number ** -rng.uniform(*((1.0, 2.2) if style == "hum" else (0.7, 1.7)))
        for track, width in zip(formants.T * rng.uniform(0.85, 1.2), (110, 150, 220), strict=True):
            centre = _smooth(track, 0.035)[:, None].astype(np.float32)
            weights = weights * centre**2 / np.hypot(centre**2 - partials**2, np.float32(width) * partials)
        weights = weights / np.linalg.norm(weights, axis=1, keepdims=True) ** 0.7
    return np.asarray(weights * (partials < 0.47 * RATE), np.float64)


@compiled
def _add_harmonics(cycles_a_sample: Array, weights: Array, phases: Array) -> Array:
    samples, angle, turns = np.zeros(len(weights) * CONTROL_SAMPLES), 0.0, np.exp(1j * phases)
    for row in range(len(weights) - 1):
        count = np.count_nonzero(weights[row] + weights[row + 1])
        for k in range(CONTROL_SAMPLES):
            share = k / CONTROL_SAMPLES
            angle += 2 * math.pi * (cycles_a_sample[row] * (1 - share) + cycles_a_sample[row + 1] * share)
            base = wave = complex(math.cos(angle), math.sin(angle))
            for h in range(count):
                weight = weights[row, h] * (1 - share) + weights[row + 1, h] * share
                samples[row * CONTROL_SAMPLES + k] += weight * (wave * turns[h]).imag
                wave *= base
    return samples
