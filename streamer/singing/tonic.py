"""Find the tonic among 24 quarter tones, in major or minor, and name each sung pitch in that key (section 5).

Singers drift, so the tuning is a slow random walk away from the tonic's first pitch.
"""

from typing import NamedTuple

import numpy as np

from streamer.arrays import Array
from streamer.notation import Key
from streamer.viterbi import best_path

# By semitone above the tonic: the triad is likeliest, then the scale. Minor has two sixths and two sevenths.
_DEGREES = np.array(
    [
        [20, 0.4, 15, 0.5, 18, 10, 0.9, 18, 0.5, 10, 0.8, 6],
        [20, 0.5, 13, 16, 0.5, 12, 0.6, 18, 7, 1.5, 6, 4],
    ]
)
_LOG_DEGREES = np.log(_DEGREES / _DEGREES.sum(axis=1, keepdims=True))
TONICS = np.arange(24) / 2
DRIFTS = np.arange(-15, 16) / 8  # semitones
DRIFT_VARIANCE, FIRST_DRIFT = 0.07**2, 0.25  # for each note; and the most at the first
SPREADS = 0.12, 0.22, 0.33  # semitones: how well this singer hits a pitch
# Log odds:
MINOR_COST, ENDS_ON_TONIC, STARTS_IN_TRIAD, SAME_KEY, IN_CONCERT_PITCH = 2.0, 2.5, 1.0, 2.5, 0.3
IN_TUNE, SIGN_COST = 0.15, 0.2  # semitones; the second is for each sharp or flat
SLIP_COST = 3.0  # the most that a pitch between two semitones can cost


class Tuning(NamedTuple):
    """`tonic` is the pitch class as last sung; `key` is the nearest that can be written."""

    tonic: float
    key: Key
    pitches: list[int]


def tune(sung: Array, named: Key | None = None, before: Tuning | None = None) -> Tuning:
    """With a `named` key, only its mode and the tonics within a quarter tone of it are tried."""
    minor, tonic = (grid.ravel() for grid in np.meshgrid([0, 1], TONICS))
    prior = IN_CONCERT_PITCH * (tonic % 1 == 0) - MINOR_COST * minor
    if before:
        prior += SAME_KEY * ((_apart(tonic, before.tonic) <= 0.3) & (minor == before.key.minor))
    if named:
        allowed = (_apart(tonic, _tonic_of(named)) <= 0.5) & (minor == named.minor)
        minor, tonic, prior = minor[allowed], tonic[allowed], prior[allowed]
    costs = np.subtract.outer(DRIFTS, DRIFTS) ** 2 / (2 * DRIFT_VARIANCE)
    trials = [_name_degrees(sung, tonic, minor, spread) for spread in SPREADS]
    scores = np.array([prior + _best_totals(fits, costs) for fits, _ in trials])
    spread, chosen = np.unravel_index(scores.argmax(), scores.shape)
    fits, degrees = (table[:, chosen] for table in trials[spread])
    path = best_path(fits, costs)
    # The written key is one next to where the singing began, unless the last phrase's will do.
    began = tonic[chosen] + DRIFTS[path[:8]].mean()
    keeps = named or (before.key if before and _apart(tonic[chosen], before.tonic) <= 0.3 else None)
    written = (
        _tonic_of(keeps)
        if keeps and _apart(began, _tonic_of(keeps)) < 1
        else _written_tonic(began, bool(minor[chosen]))
    )
    written += 12 * round((began - written) / 12)
    pitches = written + degrees[np.arange(len(sung)), path]
    key = named or _key_on(written, bool(minor[chosen]))
    return Tuning(float(tonic[chosen] + DRIFTS[path[-1]]), key, pitches.tolist())


def _written_tonic(sung: float, minor: bool) -> int:
    """Between two keys, the one that is easier to read, unless the singer is clearly in the other."""
    if abs(sung - round(sung)) <= IN_TUNE:
        return round(sung)
    neighbours = int(np.floor(sung)), int(np.ceil(sung))
    return min(neighbours, key=lambda tonic: abs(sung - tonic) + SIGN_COST * abs(_key_on(tonic, minor).fifths))


def _name_degrees(sung: Array, tonic: Array, minor: Array, spread: float) -> tuple[Array, Array]:
    """By note, key and drift: the log weight of the likeliest degree, and its semitones above the tonic."""
    above = sung[:, None, None] - tonic[:, None] - DRIFTS
    degrees = np.floor(above).astype(int) + np.arange(2)[:, None, None, None]
    misses = 0.5 * ((above - degrees) / spread) ** 2
    fits = _LOG_DEGREES[minor[:, None], degrees % 12] - np.minimum(misses, SLIP_COST + 0.5 * misses) - np.log(spread)
    fits, degrees = fits.max(axis=0), np.where(fits[0] >= fits[1], degrees[0], degrees[1])
    triad = (degrees[0] % 12 == 0) | (degrees[0] % 12 == 7) | (degrees[0] % 12 == 4 - minor[:, None])
    fits[0] += STARTS_IN_TRIAD * triad - 1e3 * (np.abs(DRIFTS) > FIRST_DRIFT)
    fits[-1] += ENDS_ON_TONIC * (degrees[-1] % 12 == 0)
    return fits, degrees


def _best_totals(fits: Array, costs: Array) -> Array:
    totals = fits[0]
    for fit in fits[1:]:
        totals = (totals[:, :, None] - costs).max(axis=1) + fit
    return np.asarray(totals.max(axis=1))


def _apart(pitch: Array | float, other: float) -> Array:
    return np.asarray(np.abs((pitch - other + 6) % 12 - 6))


def _tonic_of(key: Key) -> int:
    return (7 * key.fifths + 9 * key.minor) % 12


def _key_on(tonic: int, minor: bool) -> Key:
    fewest = -6 if minor else -5
    return Key((7 * (tonic - 9 * minor) - fewest) % 12 + fewest, minor)
