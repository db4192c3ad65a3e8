"""The bounded part of a stream's past that a new client is told."""

from typing import TYPE_CHECKING

from msgspec.structs import replace

from streamer.events import Final
from streamer.server import limits
from streamer.server.messages import Hello
from streamer.transcriber.shelf import Shelf

if TYPE_CHECKING:
    from streamer.server.stream import Stream


def hello(stream: "Stream") -> Hello:
    take = stream.decoding.take
    provisional = take.transcriber.provisional()[-limits.HELLO_PROVISIONAL_NOTES :]
    open_notes = {note.id for note in provisional}
    return Hello(
        stream=stream.name,
        caption=stream.caption,
        take=stream.take,
        journal_problem=take.writer.problem,
        library=stream.hub.matcher is not None,
        note_count=stream.note_count,
        finals=_recent_finals(take.transcriber.shelf),
        provisional=provisional,
        releases=[release for release in stream.audience.releases if release.id in open_notes],
        inputs=stream.hub.inputs,
    )


def _recent_finals(shelf: Shelf) -> list[Final]:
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
