"""Simulated human timing and touch."""

import math
import random

from streamer.demo.piece import BAR_EIGHTHS, WrittenNote
from streamer.events import Midi
from streamer.inputs.channel import NOTE_OFF, NOTE_ON

EIGHTH_SECONDS = 0.24
PHRASE_EIGHTHS = 8 * BAR_EIGHTHS
# Changes of tempo, as logarithms.
DRIFT = 0.012
PHRASE_ARCH = 0.07
CLOSING_RITARDANDO = 0.25
JITTER_SECONDS = 0.009
MELODY_LEAD_SECONDS = 0.012


def perform(piece: list[WrittenNote], seed: int) -> list[Midi]:
    """The piece as MIDI messages in order of time, from about 0 seconds. The same seed gives the same performance."""
    chance = random.Random(seed)
    times = _eighth_times(max(note.start + note.length for note in piece), chance)
    events = []
    for note in piece:
        due, end = times[note.start], times[note.start + note.length]
        onset = due + chance.gauss(0, JITTER_SECONDS) - MELODY_LEAD_SECONDS * note.right_hand
        offset = onset + (end - due) * chance.uniform(0.8, 0.92)
        velocity = round(chance.gauss(58, 4)) + 14 * note.right_hand + 8 * (note.start % BAR_EIGHTHS == 0)
        events += [Midi(onset, (NOTE_ON, note.pitch, velocity)), Midi(offset, (NOTE_OFF, note.pitch, 0))]
    return sorted(events, key=lambda event: event.time)


def _eighth_times(count: int, chance: random.Random) -> list[float]:
    """The tempo wanders, presses on in the middle of each phrase, and slows over the last two bars."""
    times, drift = [0.0], 0.0
    for eighth in range(count):
        drift = 0.9 * drift + chance.gauss(0, DRIFT)
        arch = PHRASE_ARCH * (0.6 - math.sin(math.pi * (eighth % PHRASE_EIGHTHS) / PHRASE_EIGHTHS))
        closing = CLOSING_RITARDANDO * max(0.0, 1 - (count - eighth) / (2 * BAR_EIGHTHS))
        times.append(times[-1] + EIGHTH_SECONDS * math.exp(drift + arch + closing))
    return times
