"""Cut sound into frames of 10 ms, and measure each: its fit to every pitch, and the cues that the network reads."""

import functools
import math
from typing import NamedTuple

import aubio
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from streamer.arrays import Array
from streamer.jit import compiled
from streamer.singing.templates import (
    LOWEST,
    LOWEST_RESOLVED,
    PITCHES,
    RATE,
    STEPS_PER_SEMITONE,
    WINDOW,
    foreign_share,
    log_templates,
    refine,
    score_pitches,
)

HOP, SHORT_WINDOW, LONG_WINDOW = 160, 512, 2 * WINDOW
FRAME_SECONDS = HOP / RATE
SUNG = np.dtype([(name, "f8") for name in ("onset", "offset", "pitch")])
BANDS = 36
LAGS = (1, 2, 4, 8, 14, 22)  # frames back that a frame is compared with
MEMORY = 32
CUES = 2 * BANDS + 5 * len(LAGS) + 11
QUIETEST_DB, DEPTH_DB = -100.0, 65.0  # a band further than this under the recent peak counts as empty
PEAK_FALL_DB = 0.03  # a frame
AUBIO_WEIGHT, NO_FIT, ONE_VOICE_FIT = 0.25, -1.0, 1.25
BASS_FIT, BASS_LEAD, BASS_OVERLAP = 1.4, 0.1, 2 * STEPS_PER_SEMITONE
BASS_QUIETEST_DB, BASS_DEPTH_DB = -50.0, 25.0  # mains hum has these pitches too
_FIRST_RESOLVED = round((LOWEST_RESOLVED - LOWEST) * STEPS_PER_SEMITONE)
_LEVEL, _PITCH, _CLARITY, _FLUX, _PEAK, _USUAL_PITCH, _FIRST_BAND = range(7)  # what is remembered of a frame


class Frames(NamedTuple):
    fits: Array  # by frame and pitch: log likelihood against a rest
    pitch: Array  # the best of them, refined
    level: Array  # dB of full scale
    foreign: Array  # the share of the sound that is not of that pitch, if the fit is poor
    cues: Array


class Framer:
    """Frame n is centred on sample n * HOP. How the samples are divided among calls changes nothing."""

    def __init__(self) -> None:
        self._samples = np.zeros(LONG_WINDOW - WINDOW // 2, np.float32)
        self._aubio_pitch = aubio.pitch("yinfast", SHORT_WINDOW, HOP, RATE)
        self._aubio_pitch.set_unit("midi")
        self._aubio_pitch.set_silence(QUIETEST_DB)
        self._aubio_onset = aubio.onset("hfc", SHORT_WINDOW // 2, HOP, RATE)
        self._count = 0
        self._past = np.zeros((MEMORY, _FIRST_BAND + BANDS))
        self._past[:, [_LEVEL, _PEAK]] = self._past[:, _FIRST_BAND:] = QUIETEST_DB
        self._past[:, [_PITCH, _USUAL_PITCH]] = 60
        self._past_shapes = np.zeros((MEMORY, len(PITCHES)), np.float32)

    def feed(self, samples: Array) -> Frames | None:
        """The frames that these float32 samples, at RATE, complete."""
        self._samples = np.concatenate([self._samples, samples])
        if len(self._samples) < LONG_WINDOW:
            return None
        long_windows = sliding_window_view(self._samples, LONG_WINDOW)[::HOP]
        windows, count = long_windows[:, -WINDOW:], len(long_windows)
        hints = np.array([self._ask_aubio(window[-HOP:]) for window in windows])
        # The short window covers the newest samples, so that an onset shows as early as it can.
        spectra = np.abs(np.fft.rfft(windows * _taper(WINDOW)))
        short_spectra = np.abs(np.fft.rfft(windows[:, -SHORT_WINDOW:] * _taper(SHORT_WINDOW)))
        long_spectra = np.abs(np.fft.rfft(long_windows * _taper(LONG_WINDOW)))
        pitch, level, foreign = np.empty((3, count))
        frames = Frames(np.empty((count, len(PITCHES)), "f4"), pitch, level, foreign, np.empty((count, CUES), "f4"))
        tables, memory = (log_templates(), _band_places()), (self._past, self._past_shapes)
        _measure(spectra, short_spectra, long_spectra, hints, *tables, *memory, self._count, *frames)
        self._samples, self._count = self._samples[count * HOP :], self._count + count
        return frames

    def _ask_aubio(self, hop: Array) -> tuple[float, float, float]:
        pitch = self._aubio_pitch(hop)[0]
        self._aubio_onset(hop)
        return pitch, self._aubio_pitch.get_confidence(), self._aubio_onset.get_descriptor()


@functools.cache
def _taper(size: int) -> Array:
    """A Hann window under which a full-scale sine peaks at 1."""
    return (np.hanning(size) * 4 / size).astype(np.float32)


@functools.cache
def _band_places() -> Array:
    """Where each bin of the short spectrum lies among the mel bands."""
    mels = np.log1p(np.fft.rfftfreq(SHORT_WINDOW, 1 / RATE) / 700)
    return np.asarray((mels - mels[1]) / (mels[-20] - mels[1]) * (BANDS + 1) - 1)


@compiled
def _measure(
    spectra: Array,
    short_spectra: Array,
    long_spectra: Array,
    hints: Array,
    templates: Array,
    band_places: Array,
    past: Array,
    past_shapes: Array,
    first: int,
    fits: Array,
    pitch: Array,
    level: Array,
    foreign: Array,
    cues: Array,
) -> None:
    for k in range(len(spectra)):
        fit, now, shape = fits[k], past[(first + k) % MEMORY], past_shapes[(first + k) % MEMORY]
        hint, sureness = hints[k, 0], min(max(hints[k, 1], 0.0), 1.0) if hints[k, 0] > 0 else 0.0
        score_pitches(spectra[k], templates, fit)
        _add_bands(short_spectra[k], band_places, now)
        best = 0
        for p in range(len(fit)):
            fit[p] += AUBIO_WEIGHT * sureness**4 * max(0.0, 1 - abs(_pitch_at(p) - hint))
            fit[p] = fit[p] if p >= _FIRST_RESOLVED else NO_FIT
            best = p if fit[p] > fit[best] else best
        loud = now[_LEVEL] > max(BASS_QUIETEST_DB, past[(first + k - 1) % MEMORY, _PEAK] - BASS_DEPTH_DB)
        to_beat = 0.0 if past[(first + k - 1) % MEMORY, _PITCH] < LOWEST_RESOLVED - 1 else fit[best] + BASS_LEAD
        bass = _fit_bass(long_spectra[k], templates, fit, to_beat) if loud else -1
        if bass >= 0:
            best, pitch[k] = bass, refine(long_spectra[k], _pitch_at(bass) + 12) - 12
            hint, sureness = pitch[k], 0.95
            # The short window would show each period as a pulse. The network hears the note as an octave higher.
            _add_bands(spectra[k, : short_spectra.shape[1]], band_places, now)
        else:
            pitch[k] = refine(spectra[k], _pitch_at(best))
        foreign[k] = foreign_share(long_spectra[k], pitch[k] + 12) if fit[best] < ONE_VOICE_FIT else 0.0
        for p in range(len(fit)):
            shape[p] = max(0.0, fit[p] - 0.5 * fit[best]) / (0.5 * abs(fit[best]) + 0.05)
        now[_PITCH] = pitch[k]
        now[_CLARITY], now[_FLUX] = fit[best], math.log(max(hints[k, 2], 0.0) + 1e-4)
        level[k] = now[_LEVEL]
        _write_cues(past, past_shapes, first + k, hint, sureness, cues[k])


@compiled
def _pitch_at(index: int) -> float:
    return LOWEST + index / STEPS_PER_SEMITONE


@compiled
def _fit_bass(long_spectrum: Array, templates: Array, fit: Array, to_beat: float) -> int:
    """If a very low pitch fits better than `to_beat`, rewrite `fit` and return its index, and else -1.

    In the long window, every pitch looks as the one an octave above it does in the usual window.
    """
    octave, raised, top = 12 * STEPS_PER_SEMITONE, np.empty(len(fit), np.float32), _FIRST_RESOLVED
    score_pitches(long_spectrum, templates, raised)
    for p in range(_FIRST_RESOLVED, len(fit)):
        top = p if raised[p] > raised[top] else top
    if not 0 <= top - octave < _FIRST_RESOLVED + BASS_OVERLAP or raised[top] < max(BASS_FIT, to_beat):
        return -1
    for p in range(len(fit)):
        fit[p] = raised[p + octave] if p + octave < len(fit) else NO_FIT
    return top - octave


@compiled
def _add_bands(spectrum: Array, band_places: Array, now: Array) -> None:
    powers, total = np.zeros(BANDS + 2), 0.0
    for k in range(2, len(spectrum)):
        power, below = spectrum[k] ** 2 / 3, math.floor(band_places[k])
        total += power
        if below < BANDS:
            powers[below + 1] += power * (1 - band_places[k] + below)
            powers[below + 2] += power * (band_places[k] - below)
    now[_LEVEL] = max(10 * math.log10(total + 1e-20), QUIETEST_DB)
    for band in range(BANDS):
        now[_FIRST_BAND + band] = max(10 * math.log10(powers[band + 1] + 1e-20), QUIETEST_DB)


@compiled
def _fold(semitones: float) -> float:
    """An interval without its octaves, which are often mistakes."""
    return (semitones + 6) % 12 - 6


@compiled
def _write_cues(past: Array, past_shapes: Array, frame: int, hint: float, sureness: float, cues: Array) -> None:
    now, last, earlier = past[frame % MEMORY], past[(frame - 1) % MEMORY], past[(frame - 2) % MEMORY]
    peak = now[_PEAK] = max(now[_LEVEL], last[_PEAK] - PEAK_FALL_DB)
    empty, clarity = peak - DEPTH_DB, min(max(now[_CLARITY], 0.0), 1.0)
    level, away = max(now[_LEVEL], empty), now[_PITCH] - last[_USUAL_PITCH]
    now[_USUAL_PITCH] = last[_USUAL_PITCH] + (away if abs(away) > 3 else 0.1 * away) * clarity
    for band in range(BANDS):
        value = max(now[_FIRST_BAND + band], empty)
        cues[band] = (value - level + 30) / 15
        cues[BANDS + band] = math.tanh((value - max(earlier[_FIRST_BAND + band], empty)) / 12) * 2
    at = 2 * BANDS
    for lag in LAGS:
        then = past[(frame - lag) % MEMORY]
        clear, move = clarity * min(max(then[_CLARITY], 0.0), 1.0), _fold(now[_PITCH] - then[_PITCH])
        shared, total = 0.0, 1e-3
        for p in range(past_shapes.shape[1]):
            ours, theirs = past_shapes[frame % MEMORY, p], past_shapes[(frame - lag) % MEMORY, p]
            shared, total = shared + min(ours, theirs), total + max(ours, theirs)
        cues[at], cues[at + 1] = 2 * clear * math.tanh(move / lag**0.5 * 1.5), 3 * clear * math.tanh(abs(move) / 1.5)
        cues[at + 2], cues[at + 3] = 3 * shared / total - 1.5, clear * min(abs(now[_PITCH] - then[_PITCH]) / 6, 2.0)
        cues[at + 4] = 2 * math.tanh((level - max(then[_LEVEL], empty)) / (4 + lag))
        at += 5
    cues[at], cues[at + 1] = (level - peak + 15) / 12, (min(now[_LEVEL], -35.0) + 45) / 15
    cues[at + 2] = 2 * now[_CLARITY] - 1.5
    cues[at + 3] = 2 * clarity - 1
    cues[at + 4] = clarity * (now[_PITCH] + 12 * (now[_PITCH] < LOWEST_RESOLVED - 1) - 64) / 12
    cues[at + 5], cues[at + 6] = 2 * clarity * math.tanh(away), clarity * min(abs(away), 3.0)
    cues[at + 7], cues[at + 8] = 3 * sureness - 2, 1.0 if abs(_fold(hint - now[_PITCH])) < 0.7 else -1.0
    cues[at + 9], cues[at + 10] = math.tanh(now[_FLUX] - last[_FLUX]), -math.log(1.002 - sureness) / 2 - 1
