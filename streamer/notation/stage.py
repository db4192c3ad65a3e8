"""The notation stage: written values, voices, keys and spelling for one phrase."""

from collections.abc import Mapping, Sequence
from fractions import Fraction

import numpy as np
from msgspec.structs import replace

from streamer.arrays import Array, NotationRows
from streamer.metre import quarters
from streamer.notation.durations import sung_durations, write_durations
from streamer.notation.keys import note_name, parse_key
from streamer.notation.ornaments import assign_roles
from streamer.notation.phrase import as_rows, is_sung, pad_on_one_staff, score_order
from streamer.notation.spelling import spell
from streamer.notation.tonality import find_keys
from streamer.score import Note


def notate(
    notes: Sequence[Note],
    *,
    before: Sequence[Note] = (),
    key: str | None = None,
    lengths: Array | None = None,
    tables: Mapping[str, Array],
) -> list[Note]:
    """One phrase's notes with `duration`, `voice`, `spelling` and `key` filled in.

    The key carries over from the notated notes `before`, unless the user names a `key`. `tables` come from
    `fit_notation`; without them, rules decide. A grace note has no duration, and each note of a trill has the trill's.
    `lengths` are the values in ticks that are already settled, with 0 for the others.
    """
    chosen = parse_key(key) if key else None
    if not notes:
        return []
    placed = pad_on_one_staff(notes)
    rows = as_rows(placed)
    roles = assign_roles(placed, rows["tick"].tolist())
    for index, principal in roles.trilled.items():
        for name in ("offset", "sustain"):
            rows[name][principal] = max(rows[name][principal], rows[name][index])

    main = np.array(roles.main)[score_order(rows[roles.main])]
    values, voices = np.zeros((2, len(notes)), np.int64)
    values[main], voices[main] = sung_durations(rows[main]) if is_sung(notes) else write_durations(rows[main], tables)
    if lengths is not None:
        settled = main[lengths[main] > 0]
        values[settled], voices[settled] = lengths[settled], 1
    exact = _fit_quintuplets(placed, rows, main, values, voices)
    for index, host in roles.graces.items():
        voices[index] = voices[host]
    for index, principal in roles.trilled.items():
        values[index], voices[index] = values[principal], voices[principal]

    order = score_order(rows)
    keys = [chosen] * len(notes) if chosen else find_keys(rows[order], before)
    places = spell(rows[order], np.array([each.fifths for each in keys]), tables).tolist()
    names = {each: str(each) for each in set(keys)}
    lengths_written = [exact.get(n, quarters(length)) for n, length in enumerate(values.tolist())]
    return [
        replace(note, duration=length, voice=voice, spelling=note_name(places[rank]), key=names[keys[rank]])
        for note, length, voice, rank in zip(
            notes, lengths_written, voices.tolist(), order.argsort().tolist(), strict=True
        )
    ]


def _fit_quintuplets(
    notes: Sequence[Note], rows: NotationRows, main: Array, values: Array, voices: Array
) -> dict[int, Fraction]:
    """Give each quintuplet one voice, and end no other note inside it. Returns the exact lengths of its notes."""
    exact: dict[int, Fraction] = {}
    ticks, staves = rows["tick"][main], rows["staff"][main]
    in_fifths = np.array([notes[n].quarter.denominator % 5 == 0 for n in main.tolist()])
    starts = ticks - rows["position"][main] % rows["beat"][main]
    for start, staff, beat in set(
        zip(starts[in_fifths], staves[in_fifths], rows["beat"][main][in_fifths], strict=True)
    ):
        inside = np.isin(ticks + values[main], ticks[in_fifths & (starts == start)])
        own = (staves == staff) & (starts == start) & (in_fifths | ((ticks == start) & (values[main] < beat)))
        values[main[inside & ~own]] = start + beat - ticks[inside & ~own]
        voices[main[own]] = 1
        exact |= dict.fromkeys(main[own].tolist(), quarters(int(beat)) / 5)
    return exact
