"""The bounded part of a stream's past that a new client is told."""

from collections.abc import Iterable

from msgspec.structs import replace

from streamer.events import Final, Release, Set
from streamer.journal.take import Take
from streamer.piano.weights import is_fetched
from streamer.server import limits
from streamer.server.messages import Hello
from streamer.server.streams.shared import Shared


def hello(name: str, caption: str, set_to: Set, take: Take, releases: Iterable[Release], shared: Shared) -> Hello:
    provisional = take.pipeline.provisional()[-limits.HELLO_PROVISIONAL_NOTES :]
    open_notes = {note.id for note in provisional}
    return Hello(
        stream=name,
        caption=caption,
        set=set_to,
        take=take.writer.take,
        journal_problem=take.writer.problem,
        library=shared.matcher is not None,
        piano_model=is_fetched(),
        note_count=take.pipeline.note_count,
        finals=_recent_finals(take.pipeline.phrases(limits.HELLO_FINAL_NOTES)),
        provisional=provisional,
        releases=[release for release in releases if release.id in open_notes],
        inputs=shared.inputs,
    )


def _recent_finals(finals: list[Final]) -> list[Final]:
    """The latest phrases, oldest first. The oldest may have lost its beginning."""
    notes_left, beats_left = limits.HELLO_FINAL_NOTES, limits.HELLO_BEATS
    recent = []
    for final in reversed(finals):
        if notes_left <= 0 or beats_left <= 0:
            break
        notes = final.notes[-notes_left:]
        beats = final.beats
        if len(notes) < len(final.notes):
            beats = [beat for beat in beats if beat.quarter >= notes[0].quarter]
        recent.append(replace(final, notes=notes, beats=beats[-beats_left:]))
        notes_left -= len(notes)
        beats_left -= len(beats)
    return recent[::-1]
