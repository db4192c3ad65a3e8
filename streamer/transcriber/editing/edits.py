"""Name a finished score."""

from msgspec import UNSET
from msgspec.structs import replace

from streamer.events import Describe
from streamer.score import Note
from streamer.transcriber.editing.headings import checked_names


def described(note: Note, names: Describe) -> Note:
    return replace(note, **{field: text or UNSET for field, text in checked_names(names).items()})
