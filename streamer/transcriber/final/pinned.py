"""Move the notes of a written phrase so that a pin holds. No parse is needed, so all else stays as the user sees it."""

from collections.abc import Sequence, Set
from dataclasses import replace
from fractions import Fraction
from itertools import groupby

import numpy as np
from msgspec import structs

from streamer.engines.mend import Chords, shifts_for_pin
from streamer.engines.passage import metre_of
from streamer.engines.place_scores import PlaceScorer
from streamer.metre import TICKS
from streamer.model import Model
from streamer.notation import notate
from streamer.notation.basics.bars import to_ticks
from streamer.notation.basics.phrase import is_sung
from streamer.score import Note
from streamer.transcriber.phrases.performed import as_played
from streamer.transcriber.phrases.phrase import Past, Phrase


def with_pin(model: Model, past: Past | None, phrase: Phrase, id: int, held: Set[int]) -> Phrase:
    """The note `id` goes to its position in the phrase's guidance, which its metre must have. Pins that hold, stay."""
    notes, pins = phrase.final.notes, phrase.guidance.positions
    subject, scorer = id - notes[0].id, PlaceScorer(model, as_played(notes), is_sung(notes))
    metre, first_notes = metre_of(notes[subject]), np.unique(scorer.of_note, return_index=True)[1]
    (scores,) = scorer([(metre, np.log([60 / notes[n].bpm for n in first_notes]))])

    # An ornament stays with its main note, and so do the notes of a rolled chord.
    main = {note.quarter: n for n, note in reversed(list(enumerate(notes))) if note.ornament not in ("grace", "trill")}
    keys = [
        (note.quarter, int(scorer.of_note[main.get(note.quarter, n) if note.ornament else n]))
        for n, note in enumerate(notes)
    ]
    groups = [list(own) for _, own in groupby(sorted(range(len(notes)), key=keys.__getitem__), keys.__getitem__)]
    start = at = end = next(k for k, group in enumerate(groups) if subject in group)
    while start and metre_of(notes[groups[start - 1][0]]) == metre:
        start -= 1
    while end < len(groups) and metre_of(notes[groups[end][0]]) == metre:
        end += 1
    section, bar_line = groups[start : end + 1], notes[groups[start][0]].bar_line
    holding = {note.id for note in notes if pins.get(note.id) == to_ticks(note.bar_position)}
    chords = Chords(
        np.array([float((notes[group[0]].quarter - bar_line) * TICKS) for group in section]),
        np.array([keys[group[0]][1] for group in section]),
        np.array([any(notes[n].id in holding for n in group) for group in section]),
        np.array([any(notes[n].id in held for n in group) for group in section]),
        free_start=not start,
    )
    shifts, moved = shifts_for_pin(chords, scores, at - start, pins[id], end == len(groups)), list(notes)
    for k, group in enumerate(groups[start:]):
        shift = Fraction(shifts[min(k, len(shifts) - 1)]).limit_denominator(10) / TICKS
        for n in group:
            position = (notes[n].bar_position + shift) % metre.bar if start + k < end else notes[n].bar_position
            moved[n] = structs.replace(notes[n], quarter=notes[n].quarter + shift, bar_position=position)
    return with_moved_notes(model, past, phrase, moved)


def with_moved_notes(model: Model, past: Past | None, phrase: Phrase, moved: Sequence[Note]) -> Phrase:
    """Only the notes whose surroundings changed get new values. Staves, keys and spellings stay."""
    old, before = phrase.final.notes, [note for note in past.notes if note.piece == phrase.piece] if past else []
    changed = [a.quarter for a, b in zip(old, moved, strict=True) if a.bar_position != b.bar_position]
    first, last = min(changed, default=Fraction(-1)), max(changed, default=Fraction(-1))
    notes = [
        structs.replace(new, key=then.key, spelling=then.spelling) if _touches(then, first, last) else now
        for then, now, new in zip(old, moved, notate(moved, before=before, tables=model.notation), strict=True)
    ]
    new = replace(phrase.with_places(notes), guidance=phrase.guidance)
    return new if new.start == phrase.start else new.after(past)


def _touches(note: Note, first: Fraction, last: Fraction) -> bool:
    """Whether the note sounds in the stretch from `first` to `last`, or up to it."""
    return (
        note.quarter <= last
        and note.quarter + note.duration + 1 > first
        and note.bar_line + metre_of(note).bar >= first
    )
