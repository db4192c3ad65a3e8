"""Other voices, microphones and rooms, made from one recording."""

import numpy as np
import soxr
from numpy.random import Generator

from streamer.arrays import Array
from streamer.singing.frames import SUNG
from streamer.singing.templates import RATE
from streamer.training.singing.synth import Recording


def at_speed(recording: Recording, speed: float) -> Recording:
    """Played faster or slower, which moves pitch and formants too."""
    notes = recording.notes.copy()
    notes["onset"] /= speed
    notes["offset"] /= speed
    notes["pitch"] += 12 * np.log2(speed)
    return Recording(soxr.resample(recording.samples, RATE * speed, RATE, "LQ"), notes)


def in_a_room(rng: Generator, recording: Recording) -> Recording:
    """With any of echo, a coloured microphone, a narrow band, noise and clipping, at any level."""
    count = len(recording.samples)
    size = 1 << (count + RATE // 2).bit_length()
    frequency, spectrum = np.fft.rfftfreq(size, 1 / RATE), np.fft.rfft(recording.samples, size)
    if rng.random() < 0.3:
        tail = rng.standard_normal(RATE // 2) * np.exp(-6.9 * np.arange(RATE // 2) / RATE / rng.uniform(0.15, 0.7))
        tail *= 10 ** rng.uniform(-1.1, -0.2) / np.linalg.norm(tail)
        spectrum = spectrum * (1 + np.fft.rfft(tail.astype(np.float32), size))
    if rng.random() < 0.7:
        spectrum = spectrum * _colour(rng, frequency, 4.0)
    if rng.random() < 0.12:
        spectrum = spectrum / np.sqrt(1 + (frequency / rng.uniform(500, 1500)) ** 4)
    if rng.random() < 0.2:
        spectrum = spectrum / np.sqrt(1 + (rng.uniform(80, 300) / (frequency + 1)) ** 4)
    samples = np.fft.irfft(spectrum)[:count]
    samples /= samples.std() + 1e-9
    if rng.random() < 0.65:
        samples += noise(rng, count) * 10 ** (-rng.uniform(5, 40) / 20)
    if rng.random() < 0.2:
        samples += _mains(rng, count) * 10 ** (-rng.uniform(20, 45) / 20)
    if rng.random() < 0.25:
        samples = soxr.resample(soxr.resample(samples, RATE, 8000), 8000, RATE)
    samples = np.clip(samples * 10 ** (rng.uniform(-48, -9) / 20), -1, 1)
    return Recording(samples.astype(np.float32), recording.notes)


def empty_room(rng: Generator, seconds: float) -> Recording:
    count = int(seconds * RATE)
    samples = noise(rng, count) * 10 ** (rng.uniform(-75, -10) / 20)
    if rng.random() < 0.4:
        samples += _mains(rng, count) * 10 ** (rng.uniform(-70, -40) / 20)
    return Recording(np.clip(samples, -1, 1).astype(np.float32), np.zeros(0, SUNG))


def noise(rng: Generator, count: int) -> Array:
    """From hiss to rumble, steady or in gusts, and sometimes with knocks."""
    size = 1 << count.bit_length()
    frequency = np.fft.rfftfreq(size, 1 / RATE)
    shape = (frequency + rng.uniform(5, 100)) ** -rng.uniform(-0.1, 1.1) * _colour(rng, frequency, rng.uniform(0, 5))
    samples = np.fft.irfft(np.fft.rfft(rng.standard_normal(size, np.float32)) * shape.astype(np.float32))[:count]
    samples /= samples.std()
    if rng.random() < 0.35:
        gusts = np.exp(rng.normal(0, rng.uniform(0.3, 1.2), 2 + int(count / RATE * rng.uniform(1, 8))))
        samples *= np.interp(np.linspace(0, len(gusts) - 1, count), np.arange(len(gusts)), gusts / gusts.mean())
    if rng.random() < 0.3:
        for start in rng.integers(count, size=count // RATE):
            knock = samples[start : start + RATE // 5]
            knock *= 1 + rng.uniform(3, 25) * np.exp(-np.arange(len(knock)) / RATE / rng.uniform(0.003, 0.03))
    return np.asarray(samples)


def _colour(rng: Generator, frequency: Array, decibels: float) -> Array:
    corners = np.geomspace(60, RATE / 2, 9)
    return np.interp(frequency, corners, 10 ** (rng.normal(0, decibels, len(corners)) / 20)).astype(np.float32)


def _mains(rng: Generator, count: int) -> Array:
    """One second of a power line's hum repeats exactly."""
    angle = 2 * np.pi * rng.choice([50, 60]) * np.arange(RATE) / RATE
    hum = sum(rng.exponential(1 / harmonic) * np.sin(harmonic * angle + rng.uniform(0, 7)) for harmonic in range(1, 7))
    return np.resize(hum / np.std(hum), count)
