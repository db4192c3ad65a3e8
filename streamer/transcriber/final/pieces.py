"""Tell whether a phrase goes on with the piece before it, or starts another."""

from collections.abc import Sequence

import numpy as np

from streamer.arrays import Array, PlayedNotes
from streamer.decoder.opening import Ending
from streamer.engines.parse import quick_question
from streamer.model import Model
from streamer.score import Note

# The log odds of going on, by seconds of silence.
SILENCES, SILENCE_ODDS = (1.5, 2.5, 4.5, 8.0, 20.0, 40.0), (7.0, 3.5, 0.2, -1.2, -3.0, -7.0)
DECISIVE_ODDS = 6.0
CHANCE_LIKENESS = 0.12  # how often two unrelated pieces share a metre and a tempo
KEY_ODDS, NOTES_AS_ONE = (-3.0, 1.0), 3.0  # notes of one tune are far from independent
FRAGMENT_NOTES, FRAGMENT_ODDS = 8, 1.5  # a few notes are seldom a piece of their own
COMPARED_NOTES = 150
_SCALES = np.array([np.roll([9, 0.5, 7, 0.5, 8, 6, 1, 9, 1, 7, 1, 5], tonic) for tonic in range(12)]) / 55


def _key_odds(before: Array, after: Array) -> float:
    """Log odds that two runs of pitches share a scale."""
    fits = [np.log(_SCALES)[:, pitches % 12].sum(axis=1) / NOTES_AS_ONE for pitches in (before, after)]
    shares = [np.exp(fit - np.logaddexp.reduce(fit)) for fit in fits]
    return float(np.clip(np.log(12 * shares[0] @ shares[1] + 1e-9), *KEY_ODDS))


def goes_on(
    model: Model, before: Sequence[Note], ending: Ending, notes: PlayedNotes, sung: bool, corrected: bool
) -> bool:
    """Whether `notes` belong to the piece whose last notes are `before`, and were perhaps `corrected`."""
    silence = notes["onset"][0] - max(note.offset for note in before)
    odds = float(np.interp(silence, SILENCES, SILENCE_ODDS))
    if ending.flows_on or abs(odds) >= DECISIVE_ODDS:
        return ending.flows_on or odds > 0
    notes = notes[:COMPARED_NOTES]
    odds += _key_odds(np.array([note.pitch for note in before]), notes["pitch"])
    if min(len(notes), len(before)) < FRAGMENT_NOTES:
        odds += FRAGMENT_ODDS
    elif model.judge and not corrected:  # or the judge would only make its mistake again
        chance = model.judge.chance_of_pulse(quick_question(model, notes, sung), ending.metre, ending.tempo)
        odds += np.log(chance / CHANCE_LIKENESS + 0.03)
    return odds > 0
