"""What is searched for: singing, or the melody of a MIDI file."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from streamer.arrays import Array
from streamer.errors import naming
from streamer.inputs.files.opening import MIDI_SUFFIXES, read_bytes
from streamer.search.lattice import FRAME, Lattice, build_lattice
from streamer.search.melody import melody_lines
from streamer.search.parts import midi_parts

if TYPE_CHECKING:
    from streamer.singing import Query

LONGEST_NOTE_SECONDS = 3.0


def read_query(path: Path) -> Lattice | None:
    """None if the file has no melody. InputError names the file and the cause."""
    if path.suffix.lower() not in MIDI_SUFFIXES:
        from streamer.singing import hear_query

        return sung_query(hear_query(path))
    with naming(path):
        lines = melody_lines(midi_parts(read_bytes(path)))
    return played_query(lines[0]["pitch"], lines[0]["length"]) if lines else None


def sung_query(query: "Query | None") -> Lattice | None:
    return None if query is None else build_lattice(query.pitch, query.notes["onset"])


def played_query(pitches: Array, seconds: Array) -> Lattice | None:
    """Each note lasts until the next."""
    frames = np.rint(np.clip(seconds, FRAME, LONGEST_NOTE_SECONDS) / FRAME).astype(int)
    return build_lattice(np.repeat(np.asarray(pitches, float), frames), FRAME * (frames.cumsum() - frames))
