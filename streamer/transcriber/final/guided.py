"""Read phrases again under a pin, a metre, a key, a hand, a scale of values or tapped bar lines."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from statistics import median

import numpy as np
from msgspec import structs

from streamer.decoder.forward import UNPINNED
from streamer.engines.guidance import Guidance, log_beat_seconds
from streamer.engines.parse import hear_phrase
from streamer.engines.passage import Passage, barring_of, metre_of
from streamer.engines.pins import pins_of
from streamer.engines.rebar import rebarred
from streamer.errors import InputError
from streamer.judge.barring import dictate
from streamer.metre import TICKS, Metre, parse_metre
from streamer.model import Model
from streamer.notation import parse_key
from streamer.notation.basics.bars import to_ticks
from streamer.score import Note
from streamer.transcriber.final.phrase_reader import PhraseReader, lead_of, unwritten
from streamer.transcriber.final.pinned import with_moved_notes, with_pin
from streamer.transcriber.final.tapped import tapped
from streamer.transcriber.phrases.performed import as_played
from streamer.transcriber.phrases.phrase import Past, Phrase, past_after, renotated, write_phrase
from streamer.transcriber.phrases.tasks import Guide


def guided(reader: PhraseReader, past: Past | None, old: Sequence[Phrase], guide: Guide) -> list[Phrase]:
    """One new phrase for each of the `old`, which follow `past` and are all of one piece."""
    if guide.downbeats:
        old = tapped(reader, past, old, guide.downbeats, None if guide.metre is None else parse_metre(guide.metre))
        guide = structs.replace(guide, downbeats=(), metre=None)
    new: list[Phrase] = []
    for k, phrase in enumerate(old):
        follows = phrase.after(new[-1]) if new and new[-1].end != old[k - 1].end else phrase
        new.append(_under(reader, past_after(past, new), follows, guide))
    return new


def _guidance_under(model: Model, phrase: Phrase, guide: Guide) -> Guidance:
    """The phrase's guidance with `guide` added."""
    guidance, note = phrase.guidance, guide.note
    if guide.metre is not None:
        guidance = replace(guidance, metre=parse_metre(guide.metre))
    if guide.key is not None:
        guidance = replace(guidance, key=str(parse_key(guide.key)))
    if guide.staff is not None:
        ids = (each.id for each in phrase.final.notes if note <= each.id <= (guide.through or note))
        guidance = replace(guidance, staves={**guidance.staves, **dict.fromkeys(ids, guide.staff)})
    if factor := guide.scale:
        log_beat_seconds(factor * median(note.bpm for note in phrase.final.notes))
        scale = factor * (guidance.scale or 1)
        guidance = replace(guidance, scale=None if scale == 1 else scale)
    if guide.bar_position is not None:
        ticks = guide.bar_position * TICKS
        if ticks not in set(model.graph(guidance.metres(phrase.ending)).states["position"].tolist()):
            where = f"a bar of {guidance.metre}" if guidance.metre else "any metre that is inferred"
            raise InputError(f"bar_position {guide.bar_position} is not a position in {where}")
        struck_with = _struck_with(phrase.final.notes, note)
        others = {id: pin for id, pin in guidance.positions.items() if id not in struck_with}
        guidance = replace(guidance, positions=others | {note: int(ticks)})
    return guidance


def _struck_with(notes: Sequence[Note], id: int) -> set[int]:
    """The notes whose pins give way to a new one on the note `id`."""
    return {note.id for note in notes if note.quarter == notes[id - notes[0].id].quarter}


def _under(reader: PhraseReader, past: Past | None, old: Phrase, guide: Guide) -> Phrase:
    guidance, new, scale = _guidance_under(reader.model, old, guide), old, guide.scale
    if guide.metre is not None and guidance.metre:
        if reader.engine.judged and _has_rhythm_of(old.final.notes, guidance.metre):
            new = with_moved_notes(reader.model, past, old, _in_metre(old.final.notes, guidance.metre))
        else:
            (new,), scale = reader.read(past, old.piece, [unwritten(old, guidance.without_pins())]), guidance.scale
    if scale and guide.bar_position is None and guide.metre is None:
        guidance = replace(guidance, positions={})  # they were places in bars of another length
    mendable = reader.engine.judged and _fit_their_bars(new.final.notes, guidance)
    if scale or (not mendable and _broken_pin(new, guidance) is not None):
        new = _rebar(reader, past, new, guidance, scale)
    # Mending one pin leaves those that hold, so each is met once.
    for _ in guidance.positions:
        if (id := _broken_pin(new, guidance)) is not None:
            new = with_pin(reader.model, past, replace(new, guidance=guidance), id, guide.held)
    if (id := _broken_pin(new, guidance)) is not None:
        raise InputError(f"the pin on note {id} cannot hold with the other corrections")
    new = new.with_notes(
        [structs.replace(n, confidence=1.0) if n.id in guidance.positions else n for n in new.final.notes]
    )
    if guide.key is not None or guide.staff is not None:
        new = renotated(reader.model, new, guidance, past, keep_lengths=not reader.engine.judged)
    return replace(new, guidance=guidance, final=structs.replace(new.final, alternatives=old.final.alternatives))


def _broken_pin(phrase: Phrase, guidance: Guidance) -> int | None:
    pins = guidance.positions
    return next((n.id for n in phrase.final.notes if n.id in pins and to_ticks(n.bar_position) != pins[n.id]), None)


def _fit_their_bars(notes: Sequence[Note], guidance: Guidance) -> bool:
    return all(guidance.positions.get(note.id, 0) < metre_of(note).bar_ticks for note in notes)


def _has_rhythm_of(notes: Sequence[Note], metre: Metre) -> bool:
    """Whether the notes are all in one metre that has the same divisions, in bars at most twice or half as long."""
    own = metre_of(notes[0])
    alike = own.compound == metre.compound and own.beats % 2 == 0 == metre.beats % 2 and not own.swing
    return alike and own.bar / metre.bar in (0.5, 1, 2) and all(metre_of(note) == own for note in notes)


def _in_metre(notes: Sequence[Note], metre: Metre) -> list[Note]:
    """With the same values. Bars are joined in pairs from the first full one on."""
    own, first = metre_of(notes[0]), min(notes, key=lambda note: note.quarter)
    bar_line = first.bar_line + own.bar * (first.bar_position > 0)
    return [
        structs.replace(
            note,
            metre=str(metre),
            bar_position=(note.quarter - bar_line) % metre.bar,
            bpm=round(note.bpm * float(own.beat / metre.beat), 2),
        )
        for note in notes
    ]


def _rebar(reader: PhraseReader, past: Past | None, old: Phrase, guidance: Guidance, scale: Fraction | None) -> Phrase:
    """Start from the reading that the user sees, and change it only as far as the pins and `scale` ask."""
    notes, part, lead = old.final.notes, unwritten(old, guidance), lead_of(past, old.piece)
    played, barring = part.performed.played, barring_of(notes)
    heard, staves = hear_phrase(reader.model, as_played(lead.notes), played), {n.id: n.staff for n in notes}
    metre = guidance.metre if reader.engine.judged else old.start.metre
    kept = replace(guidance, metre=metre, staves=staves | dict(guidance.staves))
    passage = Passage(kept, lead.ending, notes[0].id, played, heard, None, barring)
    # Bar lines are laid by the notes that were played in order.
    quarters = np.array([note.quarter for note in notes], float)
    pins = np.where(quarters < np.maximum.accumulate(quarters), UNPINNED, pins_of(passage))
    barring = rebarred(reader.model, passage, pins, scale)
    placing = reader.place(passage._replace(chance=dictate(barring, heard), barring=barring), old)
    placing = placing._replace(keeps_staves=True)
    return write_phrase(reader.model, guidance, past, old.piece, part.performed, placing, part.flows_on)
