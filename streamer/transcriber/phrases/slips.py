"""Keys that were brushed beside the right one, or that bounced. A quick note with a firm touch is a grace note."""

from collections.abc import Sequence

import numpy as np

from streamer.notation.basics.phrase import as_rows, is_sung
from streamer.score import Note

_REACH = np.r_[-10:0, 1:11]  # notes
_NEIGHBOUR = 2  # semitones
_TOGETHER, _NEAR, _BOUNCE = 0.04, 0.12, 0.2  # seconds between the strikes
_BRIEF, _SHORT = 0.07, 0.13  # seconds down
_SOFT, _FAINT = 0.75, 0.55  # of the other key's velocity
_LONGEST_PAD = 0.15  # seconds; drum pads have no neighbours, and their ghost notes are meant


def find_slips(notes: Sequence[Note]) -> list[int]:
    """Indices into a phrase's notes, which have their places and ornaments."""
    rows = as_rows(notes)
    held, index = rows["offset"] - rows["onset"], np.arange(len(rows))
    if is_sung(notes) or np.ptp(rows["pitch"]) == 0 or held.max() < _LONGEST_PAD:
        return []
    other = np.clip(index[:, None] + _REACH, 0, len(rows) - 1)
    wait, leap = rows["onset"][other] - rows["onset"][:, None], np.abs(rows["pitch"][other] - rows["pitch"][:, None])
    strength, length = rows["velocity"][:, None] / np.maximum(rows["velocity"][other], 1), held[:, None]
    same_place = (rows["tick"][other] == rows["tick"][:, None]) & (other != index[:, None])
    beside = (leap > 0) & (leap <= _NEIGHBOUR) & (held[other] > length)
    crushed = (strength < _FAINT) | ((strength < _SOFT) & (held[other] > 2 * length))
    crushed |= (strength <= 1) & (held[other] > 4 * length) & (length < 0.7 * _BRIEF)
    brushed = beside & (np.abs(wait) < _TOGETHER) & (length < _BRIEF) & crushed
    brushed |= beside & same_place & (np.abs(wait) < _NEAR) & (length < _SHORT) & (strength < _FAINT)
    in_turn = (same_place & (leap > 0) & (leap <= _NEIGHBOUR) & (np.abs(wait) > _TOGETHER)).any(axis=1, keepdims=True)
    weaker = (strength < _FAINT) | ((held[other] > length) & (length < _SHORT) & (strength * _FAINT <= 1))
    bounced = (same_place & weaker & ~in_turn & (np.abs(wait) < 2 * _BOUNCE)) | (
        (wait < 0) & (wait > -_BOUNCE) & (strength < _FAINT / 2)
    )
    slipped = (brushed | (bounced & (leap == 0))).any(axis=1)
    return [n for n in np.flatnonzero(slipped).tolist() if notes[n].ornament != "trill"]
