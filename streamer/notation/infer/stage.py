"""The notation stage: staves, written values, voices, keys and spelling for one phrase."""

from bisect import bisect_left
from collections.abc import Collection, Mapping, Sequence
from fractions import Fraction

import numpy as np
from msgspec.structs import replace

from streamer.arrays import Array, NotationRows
from streamer.evidence.features import PLAYED
from streamer.evidence.tables import is_one_line
from streamer.metre import quarters
from streamer.notation.basics.keys import note_name, parse_key, plain_spelling
from streamer.notation.basics.phrase import as_rows, is_sung, pad_on_one_staff, rows_and_roles, score_order
from streamer.notation.infer.context import Context, read_context
from streamer.notation.infer.durations import sung_durations, write_durations
from streamer.notation.infer.hands import choose_staves
from streamer.notation.infer.spelling import spell
from streamer.notation.infer.tonality import find_keys
from streamer.score import Note

_BOUNCE_SECONDS, _NEAR_NOTES = 0.35, 10


def notate(
    notes: Sequence[Note],
    *,
    before: Sequence[Note] = (),
    key: str | None = None,
    lengths: Array | None = None,
    free_staves: Collection[int] = (),
    tables: Mapping[str, Array],
) -> list[Note]:
    """One phrase's notes with `duration`, `voice`, `spelling` and `key` filled in.

    The key carries over from the notated notes `before`, unless the user names a `key`. `tables` are a model's;
    without them, rules decide. A grace note has no duration, and each note of a trill has the trill's.
    `lengths` are the values in ticks that are already settled, with 0 for the others. The notes with the ids
    `free_staves` may change staff. A slip bears on no other note.
    """
    if key:
        parse_key(key)
    kept = [n for n, note in enumerate(notes) if note.omitted != "slip"] or list(range(len(notes)))
    if not kept:
        return []
    own = _through_bounces(notes, kept) if len(kept) < len(notes) else notes
    written = _notate(own, before, key, None if lengths is None else lengths[kept], free_staves, tables)
    if own is notes:
        return written
    filled = list(notes)
    for n, new in zip(kept, written, strict=True):
        filled[n] = replace(new, offset=notes[n].offset, sustain=notes[n].sustain)
    for n in set(range(len(notes))).difference(kept):
        at = bisect_left(kept, n)
        filled[n] = _like_nearest(notes[n], written[max(0, at - _NEAR_NOTES) : at + _NEAR_NOTES])
    return filled


def _through_bounces(notes: Sequence[Note], kept: Sequence[int]) -> list[Note]:
    """The `kept` notes. A key that bounced was down until its second release."""
    own, latest = {n: notes[n] for n in kept}, dict[int, int]()
    for n, note in enumerate(notes):
        if n in own:
            latest[note.pitch] = n
        elif (struck := latest.get(note.pitch)) is not None and note.onset - notes[struck].onset < _BOUNCE_SECONDS:
            own[struck] = replace(own[struck], offset=note.offset, sustain=note.sustain)
    return list(own.values())


def _like_nearest(slip: Note, written: Sequence[Note]) -> Note:
    """As it would be written if it were brought back."""
    near = [note for note in written if note.part == slip.part] or written
    host = min(near, key=lambda n: (abs(n.quarter - slip.quarter), not n.duration, abs(n.pitch - slip.pitch)))
    spelling = host.spelling if host.pitch == slip.pitch else plain_spelling(slip.pitch, parse_key(host.key))
    return replace(slip, staff=host.staff, voice=host.voice, duration=host.duration, spelling=spelling, key=host.key)


def _notate(
    notes: Sequence[Note],
    before: Sequence[Note],
    key: str | None,
    lengths: Array | None,
    free_staves: Collection[int],
    tables: Mapping[str, Array],
) -> list[Note]:
    """The parts get their values apart, and their keys and spelling together."""
    written = list(notes)
    for part in {note.part for note in notes}:
        own = [n for n, note in enumerate(notes) if note.part == part]
        earlier = [note for note in before if note.part == part]
        valued = _with_values(
            [notes[n] for n in own], earlier, None if lengths is None else lengths[own], free_staves, tables
        )
        for n, note in zip(own, valued, strict=True):
            written[n] = note
    rows = as_rows(written)
    order = score_order(rows)
    keys = [parse_key(key)] * len(notes) if key else find_keys(rows[order], before)
    places = spell(rows[order], np.array([each.fifths for each in keys]), tables).tolist()
    names = {each: str(each) for each in set(keys)}
    return [
        replace(note, spelling=note_name(places[rank]), key=names[keys[rank]])
        for note, rank in zip(written, order.argsort().tolist(), strict=True)
    ]


def _with_values(
    notes: Sequence[Note],
    before: Sequence[Note],
    lengths: Array | None,
    free_staves: Collection[int],
    tables: Mapping[str, Array],
) -> list[Note]:
    """One part's notes, with their staves, values and voices."""
    placed = pad_on_one_staff(notes)
    rows, roles, main = rows_and_roles(placed)
    values, voices = np.zeros((2, len(notes)), np.int64)
    if is_sung(notes):
        values[main], voices[main] = sung_durations(rows[main])
    else:
        free = np.array([note.id in free_staves for note in notes]) & (placed is notes)
        staves, context = _staves_and_context(rows[main], free[main], before, tables)
        if free.any():
            rows["staff"][main] = staves
            for index, host in (roles.graces | roles.trilled).items():
                rows["staff"][index] = rows["staff"][host if free[index] else index]
            notes = [
                n if n.staff == s else replace(n, staff=s) for n, s in zip(notes, rows["staff"].tolist(), strict=True)
            ]
        values[main], voices[main] = write_durations(rows[main], tables, context)
    if lengths is not None:
        settled = main[lengths[main] > 0]
        values[settled], voices[settled] = lengths[settled], 1
    exact = _fit_quintuplets(placed, rows, main, values, voices)
    for index, host in roles.graces.items():
        voices[index] = voices[host]
    for index, principal in roles.trilled.items():
        values[index], voices[index] = values[principal], voices[principal]
    return [
        replace(note, duration=exact.get(n, quarters(length)), voice=voice)
        for n, (note, length, voice) in enumerate(zip(notes, values.tolist(), voices.tolist(), strict=True))
    ]


def _staves_and_context(
    rows: NotationRows, free: Array, before: Sequence[Note], tables: Mapping[str, Array]
) -> tuple[Array, Context | None]:
    """The network reads on from the notes `before`. A tune that one staff holds stays there."""
    earlier = as_rows([note for note in before if note.duration and not (note.omitted or note.ornament == "trill")])
    earlier = earlier[(earlier["tick"] < rows["tick"][0]) & (earlier["onset"] < rows["onset"][0])]
    both = np.concatenate([earlier[score_order(earlier)], rows])
    own = slice(len(earlier), None)
    if not (context := read_context(both, tables)):
        return rows["staff"], None
    if not free.any() or is_one_line(both[np.argsort(both["onset"])][list(PLAYED.names or ())].astype(PLAYED)):
        return rows["staff"], context.part(own)
    return choose_staves(both, context.lower, np.append(np.ones(len(earlier), bool), ~free))[own], context.part(own)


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
