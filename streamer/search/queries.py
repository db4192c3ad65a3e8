"""What is searched for: singing, or the melody of a MIDI file."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from streamer.arrays import Array
from streamer.errors import InputError, naming
from streamer.events import Input
from streamer.inputs.files.opening import MIDI_SUFFIXES, read_bytes
from streamer.search.lattice import FRAME, Lattice, build_lattice
from streamer.search.melody import melody_lines
from streamer.search.parts import midi_parts

if TYPE_CHECKING:
    from streamer.singing import Query, Singer

LONGEST_NOTE_SECONDS = 3.0


def read_query(path: Path, most_seconds: float = math.inf) -> Lattice | None:
    """None if the file has no melody. InputError names the file and the cause."""
    if path.suffix.lower() in MIDI_SUFFIXES or _opens_as_midi(path):
        with naming(path):
            lines = melody_lines(midi_parts(read_bytes(path)))
        return played_query(lines[0]["pitch"], lines[0]["length"]) if lines else None
    from streamer.singing.singer import hear_file, whole_query

    def heard() -> Iterator[tuple["Singer", list[Input]]]:
        for singer, events in hear_file(path):
            if singer.time > most_seconds:
                raise InputError(f"{path}: the sound is longer than {most_seconds / 60:.0f} minutes")
            yield singer, events

    return sung_query(whole_query(heard()))


def heard_query(samples: Array, rate: int) -> Lattice | None:
    from streamer.singing.singer import Singer, whole_query

    try:
        samples, singer = np.asarray(samples, np.float32), Singer(rate)
    except (TypeError, ValueError) as error:
        raise InputError(f"a query is a file's path, or an array of samples at a rate: {error}") from None
    # In small blocks, as a singer gives the query of its latest phrase alone.
    blocks = np.array_split(np.atleast_1d(samples), samples.size // rate + 1)
    return sung_query(
        whole_query((singer, singer.end() if each is None else singer.feed(each)) for each in (*blocks, None))
    )


def _opens_as_midi(path: Path) -> bool:
    if not path.is_file():  # a pipe can be read only once
        return False
    with naming(path), path.open("rb") as file:
        head = file.read(12)
    return head.startswith(b"MThd") or head[8:] == b"RMID"


def sung_query(query: "Query | None") -> Lattice | None:
    return None if query is None else build_lattice(query.pitch, query.notes["onset"])


def played_query(pitches: Array, seconds: Array) -> Lattice | None:
    """Each note lasts until the next."""
    frames = np.rint(np.clip(seconds, FRAME, LONGEST_NOTE_SECONDS) / FRAME).astype(int)
    return build_lattice(np.repeat(np.asarray(pitches, float), frames), FRAME * (frames.cumsum() - frames))
