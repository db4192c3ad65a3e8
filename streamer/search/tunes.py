"""What the library keeps of a file: its tunes, and the lines of each that somebody might hum."""

from pathlib import Path

from msgspec import Struct

from streamer.errors import InputError
from streamer.inputs.files.opening import MIDI_SUFFIXES, read_bytes
from streamer.search.abc import read_abc
from streamer.search.melody import FEWEST_NOTES, melody_lines
from streamer.search.musicxml import read_musicxml
from streamer.search.parts import ReadTune, midi_parts

_READERS = (
    dict.fromkeys(MIDI_SUFFIXES, lambda content: [ReadTune(midi_parts(content))])
    | dict.fromkeys((".musicxml", ".xml", ".mxl"), read_musicxml)
    | {".abc": read_abc}
)
SUFFIXES = frozenset(_READERS)


class Tune(Struct, frozen=True):
    title: str  # empty if the file gives none
    number: int | None  # in a file of several tunes
    lines: list[bytes]  # arrays of melody.LINE


class Contents(Struct, frozen=True):
    tunes: list[Tune] = []
    problems: list[str] = []  # why the file, or some of its tunes, were left out
    retry: bool = False  # the fault may not be the file's, so it is not cached


def read_tunes(path: Path) -> Contents:
    try:
        pieces = _READERS[path.suffix.lower()](read_bytes(path))
    except InputError as error:
        return Contents(problems=[str(error)])
    except OSError as error:
        return Contents(problems=[error.strerror or str(error)])
    tunes, problems = [], []
    for piece in pieces:
        number = piece.number if len(pieces) > 1 else None
        if lines := melody_lines(piece.parts):
            tunes.append(Tune(" ".join(piece.title.split()), number, [line.tobytes() for line in lines]))
        else:
            cause = piece.problem or f"there is no melody of {FEWEST_NOTES} notes or more"
            problems.append(cause if number is None else f"tune {number}: {cause}")
    return Contents(tunes, problems)
