"""The expression marks of a piece, by the ids of the notes that they stand at."""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from streamer.notation.basics.ornaments import assign_roles
from streamer.notation.basics.phrase import as_rows, is_sung, score_order
from streamer.notation.marks.articulation import find_fermatas, find_slurs, find_staccato
from streamer.notation.marks.dynamics import find_dynamics
from streamer.notation.marks.pedal import find_pedal
from streamer.notation.marks.touch import Touch
from streamer.score import Note


class Expression(NamedTuple):
    dynamics: Mapping[int, str] = {}
    hairpins: Sequence[tuple[int, int, bool]] = ()  # from a note up to another, and whether it grows
    staccato: Collection[int] = ()
    slurs: Sequence[tuple[int, int]] = ()
    pedal: Sequence[tuple[int, int | None]] = ()  # from a note up to another, or to the end
    fermatas: Collection[int] = ()


def find_expression(notes: Sequence[Note], without: Collection[str] = ()) -> Expression:
    """For the written notes of one piece. A singer's loudness and breaks come from the words, and get no marks."""
    if set(without) >= set(Expression._fields):
        return Expression()
    played = [note for note in notes if note.id >= 0]
    rows = as_rows(played)
    roles = assign_roles(played, rows["tick"].tolist())
    if len(roles.main) < 2 or np.ptp(rows["pitch"]) == 0:
        return Expression()
    for index, principal in roles.trilled.items():
        rows["offset"][principal] = max(rows["offset"][principal], rows["offset"][index])
    main = np.array(roles.main)[score_order(rows[roles.main])]
    touch = Touch([played[n] for n in main.tolist()], rows[main])
    ids = [played[n].id for n in main.tolist()]
    marks = Expression(fermatas={ids[n] for n in find_fermatas(touch)})
    if not is_sung(played):
        levels, hairpins = find_dynamics(touch)
        marks = marks._replace(
            dynamics={ids[n]: level for n, level in levels.items()},
            hairpins=[(ids[first], ids[last], grows) for first, last, grows in hairpins],
            staccato={ids[n] for n in find_staccato(touch)},
            slurs=[(ids[first], ids[last]) for first, last in find_slurs(touch)],
            pedal=[(ids[down], None if up is None else ids[up]) for down, up in find_pedal(touch)],
        )
    return Expression(**{kind: found for kind, found in marks._asdict().items() if kind not in without})
