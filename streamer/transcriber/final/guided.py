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
from streamer.engines.passage import Passage, barring_of
from streamer.engines.pins import pins_of
from streamer.engines.rebar import rebarred
from streamer.errors import InputError
from streamer.judge.barring import dictate
from streamer.metre import TICKS, parse_metre
from streamer.model import Model
from streamer.notation import parse_key
from streamer.notation.basics.bars import to_ticks
from streamer.transcriber.final.phrase_reader import PhraseReader, lead_of, unwritten
from streamer.transcriber.phrases.performed import as_played
from streamer.transcriber.phrases.phrase import Past, Phrase, past_after, renotated, write_phrase
from streamer.transcriber.phrases.tasks import Guide


def guided(reader: PhraseReader, past: Past | None, old: Sequence[Phrase], guide: Guide) -> list[Phrase]:
    """One new phrase for each of the `old`, which follow `past` and are all of one piece."""
    if guide.downbeats:
        raise InputError("tapped bar lines cannot be read yet")
    new: list[Phrase] = []
    for phrase in old:
        new.append(_pinned(reader, past_after(past, new), phrase.after(new[-1]) if new else phrase, guide))
    return new


def _guidance_under(model: Model, phrase: Phrase, guide: Guide) -> Guidance:
    """The phrase's guidance with `guide` added."""
    guidance, note = phrase.guidance, guide.note
    if guide.metre is not None:
        guidance = replace(guidance, metre=parse_metre(guide.metre), accepted=())
    if guide.key is not None:
        guidance = replace(guidance, key=str(parse_key(guide.key)))
    if guide.staff is not None:
        ids = (each.id for each in phrase.final.notes if note <= each.id <= (guide.through or note))
        guidance = replace(guidance, staves={**guidance.staves, **dict.fromkeys(ids, guide.staff)})
    if factor := guide.scale:
        log_beat_seconds(factor * median(note.bpm for note in phrase.final.notes))
        scale = factor * (guidance.scale or 1)
        guidance = replace(guidance, scale=None if scale == 1 else scale, accepted=())
    if guide.bar_position is not None:
        ticks = guide.bar_position * TICKS
        if ticks not in set(model.graph(guidance.metres(phrase.ending)).states["position"].tolist()):
            where = f"a bar of {guidance.metre}" if guidance.metre else "any metre that is inferred"
            raise InputError(f"bar_position {guide.bar_position} is not a position in {where}")
        seen = phrase.final.notes if guide.metre is None and guide.scale is None else []
        positions = [int(each.bar_position * TICKS) for each in seen]
        guidance = guidance.pinned(note, int(ticks), positions, note - phrase.final.notes[0].id)
    return guidance


def _pinned(reader: PhraseReader, past: Past | None, old: Phrase, guide: Guide) -> Phrase:
    guidance = _guidance_under(reader.model, old, guide)
    if guide.metre is not None:
        (fresh,) = reader.read(past, old.piece, [unwritten(old, guidance.without_pins())])
        new = _rebar(reader, past, fresh, guidance, guidance.scale)
    elif guide.moves_notes:
        new = _rebar(reader, past, old, guidance, guide.scale)
    else:
        new = renotated(reader.model, old, guidance, past, keep_lengths=not reader.engine.judged)
    return replace(new, final=structs.replace(new.final, alternatives=old.final.alternatives))


def _rebar(reader: PhraseReader, past: Past | None, old: Phrase, guidance: Guidance, scale: Fraction | None) -> Phrase:
    """Start from the reading that the user sees, and change it only as far as the pins and `scale` ask."""
    notes, part, lead = old.final.notes, unwritten(old, guidance), lead_of(past, old.piece)
    broken = [n for n in notes if n.id in guidance.positions and to_ticks(n.bar_position) != guidance.positions[n.id]]
    if not (scale or broken):
        notes = [structs.replace(n, confidence=1.0) if n.id in guidance.positions else n for n in notes]
        return renotated(reader.model, old.with_notes(notes), guidance, past, keep_lengths=not reader.engine.judged)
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
