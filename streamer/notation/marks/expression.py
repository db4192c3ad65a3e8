"""The expression marks that are heard in a piece."""

from collections.abc import Sequence

import numpy as np
from msgspec import UNSET

from streamer.notation.basics.phrase import by_part, is_sung, rows_and_roles
from streamer.notation.marks.articulation import find_fermatas, find_slurs, find_staccato
from streamer.notation.marks.dynamics import find_dynamics
from streamer.notation.marks.pedal import find_pedal
from streamer.notation.marks.touch import Touch
from streamer.notation.marks.typed import NoteMark
from streamer.score import Mark, Note


def find_expression(notes: Sequence[Note]) -> list[NoteMark]:
    """For the written notes of one piece. A pedal mark with no `through` lasts to the end."""
    return [mark for part in by_part([note for note in notes if note.id >= 0]) for mark in _in_part(part)]


def _in_part(notes: Sequence[Note]) -> list[NoteMark]:
    """A singer's loudness and breaks come from the words, and get no marks."""
    rows, _, main = rows_and_roles(notes)
    if len(main) < 2 or np.ptp(rows["pitch"]) == 0:
        return []
    touch = Touch([notes[n] for n in main.tolist()], rows[main])
    ids = [notes[n].id for n in main.tolist()]

    def at(row: int, kind: str, value: str = "", last: int | None = None) -> NoteMark:
        return NoteMark(ids[row], Mark(kind, value or kind, UNSET if last is None else ids[last]))

    marks = [at(row, "fermata") for row in find_fermatas(touch)]
    if is_sung(notes) or notes[0].part == "voice":
        return marks
    levels, hairpins = find_dynamics(touch)
    return [
        *marks,
        *(at(first, "hairpin", "crescendo" if grows else "diminuendo", last) for first, last, grows in hairpins),
        *(at(row, "dynamic", level) for row, level in levels.items()),
        *(at(row, "staccato") for row in find_staccato(touch)),
        *(at(first, "slur", last=last) for first, last in find_slurs(touch)),
        *(at(down, "pedal", last=up) for down, up in find_pedal(touch)),
    ]
