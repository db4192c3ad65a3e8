"""Key signatures for a phrase: few of them, changing at bar lines, and carried over from the phrase before."""

from collections.abc import Sequence
from itertools import groupby

import numpy as np

from streamer.arrays import NotationRows
from streamer.notation.basics.keys import Key, parse_key
from streamer.notation.basics.phrase import bar_indices
from streamer.notation.infer.blues import blues_tonic
from streamer.score import Note
from streamer.viterbi import best_path

# How often each semitone above the tonic sounds, in major and minor.
_PROFILES = np.array(
    [
        [19, 0.8, 13, 0.8, 16, 11, 1.6, 19, 1.0, 10, 1.0, 8.5],
        [19, 1.0, 12, 15, 1.0, 11, 1.4, 19, 9, 1.8, 4.5, 6],
    ]
)
_SIGNATURES = np.arange(-5, 7)
_TONICS = (7 * _SIGNATURES + np.array([[0], [9]])) % 12  # by mode and signature
_LOG_SHARES = np.log(_PROFILES / _PROFILES.sum(axis=1, keepdims=True))[
    np.arange(2)[:, None], (np.arange(12)[:, None, None] - _TONICS) % 12
]  # by pitch class, mode and signature
_NOTES_PER_BAR = 6  # the notes of a bar are not independent, so no bar counts for more than this many
# Log odds:
_CHANGE_COST = 25.0
_NEAR_CHANGE_COST = 60.0  # a key next door needs only one accidental, so it seldom gets a signature
_CARRY_OVER = 10.0
_SIGN_COST = 0.3  # each sharp or flat of a signature
_MINOR_COST = 0.7
_BASS_IS_TONIC = 1.5  # at either end of the phrase
_FEWEST_CLASSES = 3  # a tapped pad or a lone interval has no key
_SETTLED_NOTES = 24  # a key read from fewer notes than this carries over less firmly
_STATES = np.tile(_SIGNATURES, 2)
_COSTS = np.where(np.isin((_STATES[:, None] - _STATES) % 12, (0, 1, 11)), _NEAR_CHANGE_COST, _CHANGE_COST)
np.fill_diagonal(_COSTS, 0)


def find_keys(rows: NotationRows, before: Sequence[Note]) -> list[Key]:
    """The key at each of the rows, which are in score order."""
    previous = parse_key(before[-1].key) if before else None
    if len(np.unique(rows["pitch"] % 12)) < _FEWEST_CLASSES:
        return [previous or Key(0)] * len(rows)
    if blues := blues_tonic(rows):
        tonic, is_minor = blues
        fifths = int(_SIGNATURES[_TONICS[int(is_minor)] == tonic][0])
        return [_enharmonic(Key(fifths, is_minor), previous)] * len(rows)
    bar_of = bar_indices(rows)
    counts = np.zeros((bar_of.max() + 1, 12))
    np.add.at(counts, (bar_of, rows["pitch"] % 12), 1)
    counts *= np.minimum(1, _NOTES_PER_BAR / counts.sum(axis=1, keepdims=True))
    fit = np.tensordot(counts, _LOG_SHARES, 1)
    fit[0] -= _SIGN_COST * np.abs(_SIGNATURES) + _MINOR_COST * np.arange(2)[:, None]
    for bar, bass in ((0, 0), (-1, np.searchsorted(rows["tick"], rows["tick"][-1]))):
        fit[bar] += _BASS_IS_TONIC * (rows["pitch"][bass] % 12 == _TONICS)
    if previous:
        firmness = _CARRY_OVER * min(1, len(before) / _SETTLED_NOTES)
        carried = (previous.fifths - _SIGNATURES[0]) % 12
        fit[0, :, carried] += firmness
        fit[0, int(previous.minor), carried] += firmness / 2
    keys: list[Key] = []
    for state, run in groupby(best_path(fit.reshape(len(fit), -1), _COSTS)):
        minor, signature = divmod(state, 12)
        previous = _enharmonic(Key(int(_SIGNATURES[signature]), bool(minor)), previous)
        keys += [previous] * len(list(run))
    return [keys[bar] for bar in bar_of.tolist()]


def _enharmonic(key: Key, previous: Key | None) -> Key:
    """Keep a signature that sounds the same. Six sharps become six flats after flats, and for E-flat minor."""
    if previous and (previous.fifths - key.fifths) % 12 == 0:
        return Key(previous.fifths, key.minor)
    flat_side = previous.fifths < 0 if previous and previous.fifths else key.minor
    return Key(-6, key.minor) if key.fifths == 6 and flat_side else key
