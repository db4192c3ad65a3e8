"""Write phrases anew under a correction, changing only what it is about."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np
from msgspec import structs

from streamer.decoder.forward import UNPINNED
from streamer.engines.guidance import Guidance
from streamer.engines.parse import hear_phrase
from streamer.engines.passage import Passage, barring_of
from streamer.engines.pins import pins_of
from streamer.engines.rebar import rebarred
from streamer.events import Correct
from streamer.judge.barring import dictate
from streamer.notation.basics.bars import to_ticks
from streamer.transcriber.editing.correction_guidance import corrected, scale_of
from streamer.transcriber.editing.edits import with_edits_of
from streamer.transcriber.final.phrase_reader import PhraseReader, Unwritten, lead_of, unwritten
from streamer.transcriber.phrases.alternatives import offered
from streamer.transcriber.phrases.by_piece import parts_of, rejoined
from streamer.transcriber.phrases.performed import as_played
from streamer.transcriber.phrases.phrase import Past, Phrase, past_after, renotated, write_phrase
from streamer.transcriber.phrases.tasks import Amend


def amend(reader: PhraseReader, task: Amend) -> list[Phrase]:
    correction, phrases = task.correction, task.phrases
    if correction.new_piece is not None:
        phrases = [phrase.renumbered(1 if correction.new_piece else -1, correction.note) for phrase in phrases]
    parts = [part for phrase in phrases for part in parts_of(phrase)]
    at = next(k for k, part in enumerate(parts) if correction.note <= part.final.notes[-1].id)
    span = slice(at, at + 1)
    if correction.alternative is not None or correction.new_piece:
        same = [k for k, part in enumerate(parts) if part.piece == parts[at].piece]
        span = slice(same[0], same[-1] + 1)
    past, old = past_after(task.past, parts[: span.start]), parts[span]
    if correction.alternative is not None:
        alternative = offered(old[-1].final, correction.alternative)
        new = reader.read(past, old[0].piece, _without_pins(old), alternative=alternative)
    elif correction.new_piece:
        new = reader.read(past, old[0].piece, _without_pins(_in_a_row(past, old)), afresh=True)
    elif correction.new_piece is False:
        new = _in_a_row(past, old)
    else:
        new = [_pinned(reader, past, old[0], correction)]
    scale = scale_of(correction) or Fraction(1)
    new = [b.with_notes(with_edits_of(a.final.notes, b.final.notes, scale)) for a, b in zip(old, new, strict=True)]
    parts = [*parts[: span.start], *new, *_in_a_row(new[-1], parts[span.stop :])]
    return [replace(rejoined(phrase, parts, correction.note), corrected=True) for phrase in phrases]


def _without_pins(phrases: Sequence[Phrase]) -> list[Unwritten]:
    return [unwritten(each, each.guidance.without_pins()) for each in phrases]


def _in_a_row(previous: Phrase | Past | None, phrases: Sequence[Phrase]) -> list[Phrase]:
    return [previous := phrase.after(previous) for phrase in phrases]


def _pinned(reader: PhraseReader, past: Past | None, old: Phrase, correction: Correct) -> Phrase:
    guidance = corrected(reader.model, old, correction)
    if correction.metre is not None:
        (fresh,) = reader.read(past, old.piece, [unwritten(old, guidance.without_pins())])
        new = _rebar(reader, past, fresh, guidance, guidance.scale)
    elif correction.moves_notes:
        new = _rebar(reader, past, old, guidance, scale_of(correction))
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
