"""The bounded part of a stream's past that a new client is told."""

from msgspec.structs import replace

from streamer.events import Final
from streamer.server import limits
from streamer.transcriber.shelf import Shelf


def recent_finals(shelf: Shelf) -> list[Final]:
    """The latest phrases, oldest first. The oldest may have lost its beginning."""
    notes_left, beats_left = limits.HELLO_FINAL_NOTES, limits.HELLO_BEATS
    recent = []
    for entry in reversed(shelf.latest(notes_left)):
        if notes_left <= 0 or beats_left <= 0:
            break
        final = entry.read().final
        notes = final.notes[-notes_left:]
        beats = final.beats
        if len(notes) < len(final.notes):
            beats = [beat for beat in beats if beat.quarter >= notes[0].quarter]
        recent.append(replace(final, notes=notes, beats=beats[-beats_left:]))
        notes_left -= len(notes)
        beats_left -= len(beats)
    return recent[::-1]
