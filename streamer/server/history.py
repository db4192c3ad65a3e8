"""The bounded part of a stream's past that a new client is told."""

from streamer.events import Final
from streamer.server import limits


def recent_finals(phrases: list[Final]) -> list[Final]:
    """The latest phrases, oldest first. The oldest may have lost its beginning."""
    notes_left, beats_left = limits.HELLO_FINAL_NOTES, limits.HELLO_BEATS
    recent = []
    for final in reversed(phrases):
        if notes_left <= 0 or beats_left <= 0:
            break
        notes = final.notes[-notes_left:]
        beats = final.beats
        if len(notes) < len(final.notes):
            beats = [beat for beat in beats if beat.quarter >= notes[0].quarter]
        recent.append(Final(final.phrase, notes, beats[-beats_left:]))
        notes_left -= len(notes)
        beats_left -= len(beats)
    return recent[::-1]
