"""What to tell the user about a sound that gives a poor score, or none."""

from typing import TYPE_CHECKING

import numpy as np

from streamer.arrays import Array
from streamer.errors import InputError
from streamer.events import NOT_ONE_VOICE, SungPhrase
from streamer.inputs.files.audio import check_sound
from streamer.piano.weights import HOW_TO_FETCH, NOT_FETCHED, is_fetched

if TYPE_CHECKING:
    from streamer.singing import Query

NO_NOTES = "no notes were heard, so the score is empty"
SPEECH = "this sounds like speech, not singing, so its notes will mean little"
NO_PIANO_MODEL = f"this sounds like a piano, but without the piano model only one voice is heard: {HOW_TO_FETCH}"
FALLING_BEHIND = "this machine is falling behind the piano; nothing is lost, and the notes will come later"
HELD_FRAMES, HELD_SEMITONES = 10, 0.5  # a pitch is held if it keeps within so much for so long
SPOKEN_HELD, SPOKEN_SECONDS, SPOKEN_NOTES = 0.15, 0.22, 6


def check_audible(sound: str, percussive: bool) -> None:
    """As `check_sound`; and a piano needs its model."""
    check_sound(sound, percussive)
    if sound == "piano" and not is_fetched():
        raise InputError(NOT_FETCHED)


def check_samples(samples: Array) -> None:
    from streamer.singing.singer import LOUDEST

    if not np.abs(samples).max(initial=0) <= LOUDEST:
        raise InputError("the sound has samples that are not numbers, or are huge")


def caution_for(phrase: SungPhrase, query: "Query | None") -> str | None:
    """`query` is the singer's, for this phrase."""
    if phrase.chords:
        return NOT_ONE_VOICE
    return SPEECH if phrase.notes and query and is_speech(query) else None


def is_speech(query: "Query") -> bool:
    """Syllables are short, and their pitch glides."""
    if len(query.notes) < SPOKEN_NOTES or np.median(query.notes["offset"] - query.notes["onset"]) > SPOKEN_SECONDS:
        return False
    spans = np.ptp(np.lib.stride_tricks.sliding_window_view(query.pitch, HELD_FRAMES), axis=1)
    return bool((spans < HELD_SEMITONES).sum() < SPOKEN_HELD * np.isfinite(query.pitch).sum())
