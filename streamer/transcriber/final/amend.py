"""Write phrases anew under a command, changing only what it is about."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from streamer.transcriber.final.guided import guided
from streamer.transcriber.final.phrase_reader import PhraseReader, Unwritten, unwritten
from streamer.transcriber.phrases.alternatives import offered
from streamer.transcriber.phrases.by_piece import parts_of, rejoined
from streamer.transcriber.phrases.phrase import Past, Phrase, past_after
from streamer.transcriber.phrases.tasks import Amend, Choose, Guide, Join, Split


def amend(reader: PhraseReader, task: Amend) -> list[Phrase]:
    command, phrases = task.command, task.phrases
    if isinstance(command, Split | Join):
        phrases = [phrase.renumbered(1 if isinstance(command, Split) else -1, command.note) for phrase in phrases]
    elif isinstance(command, Guide) and command.downbeats and command.through:
        notes = [
            note for phrase in phrases for note in phrase.final.notes if command.note <= note.id <= command.through
        ]
        for start in [later.id for note, later in pairwise(notes) if later.piece != note.piece]:
            phrases = [phrase.renumbered(-1, start) for phrase in phrases]
    parts = [part for phrase in phrases for part in parts_of(phrase)]
    at = next(k for k, part in enumerate(parts) if command.note <= part.final.notes[-1].id)
    span = slice(at, at + 1)
    same = [k for k, part in enumerate(parts) if part.piece == parts[at].piece]
    if isinstance(command, Choose | Split) or (isinstance(command, Guide) and command.downbeats):
        span = slice(same[0], same[-1] + 1)
    elif isinstance(command, Guide) and command.through:
        span = slice(at, same[-1] + 1)
    past, old = past_after(task.past, parts[: span.start]), parts[span]
    match command:
        case Choose():
            alternative = offered(old[-1].final, command.alternative)
            new = reader.read(past, old[0].piece, _without_pins(old), alternative=alternative)
        case Split():
            new = reader.read(past, old[0].piece, _without_pins(_in_a_row(past, old)), afresh=True)
        case Join():
            new = _in_a_row(past, old)
        case Guide():
            new = guided(reader, past, old, command)
    parts = [*parts[: span.start], *new, *_in_a_row(new[-1], parts[span.stop :])]
    return [replace(rejoined(phrase, parts, command.note), corrected=True) for phrase in phrases]


def _without_pins(phrases: Sequence[Phrase]) -> list[Unwritten]:
    return [unwritten(each, each.guidance.without_pins()) for each in phrases]


def _in_a_row(previous: Phrase | Past | None, phrases: Sequence[Phrase]) -> list[Phrase]:
    return [previous := phrase.after(previous) for phrase in phrases]
