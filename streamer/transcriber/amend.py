"""Write phrases anew under a correction, changing only what it is about."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
from msgspec import structs

from streamer.decoder.forward import UNPINNED
from streamer.engines.guidance import Guidance
from streamer.engines.passage import Passage, barring_of
from streamer.engines.pins import pins_of
from streamer.engines.rebar import rebarred
from streamer.errors import InputError
from streamer.events import Correct
from streamer.judge.barring import dictate
from streamer.notation.bars import to_ticks
from streamer.transcriber.alternatives import offered
from streamer.transcriber.correction_guidance import corrected, scale_of
from streamer.transcriber.judging import hear_phrase
from streamer.transcriber.performed import as_played
from streamer.transcriber.phrase import Past, Phrase, renotated, write_phrase
from streamer.transcriber.phrase_reader import PhraseReader, lead_of, unwritten
from streamer.transcriber.tasks import Amend


def amend(reader: PhraseReader, task: Amend) -> list[Phrase]:
    old, correction = task.phrases[-1], task.correction
    if correction.alternative is not None:
        if correction != Correct(correction.note, alternative=correction.alternative):
            raise InputError("a correction that takes an alternative can do nothing else")
        parts = [unwritten(each, each.guidance.without_pins()) for each in task.phrases]
        phrases = reader.read(task.past, old.piece, parts, alternative=offered(old.final, correction.alternative))
        return [replace(phrase, corrected=True) for phrase in phrases]
    guidance = corrected(reader.model, old, correction)
    if correction.metre is not None:
        (fresh,) = reader.read(task.past, old.piece, [unwritten(old, guidance.without_pins())])
        new = _rebar(reader, task.past, fresh, guidance, guidance.scale)
    elif correction.moves_notes:
        new = _rebar(reader, task.past, old, guidance, scale_of(correction))
    else:
        new = renotated(reader.model, old, guidance, task.past, keep_lengths=not reader.engine.judged)
    final = structs.replace(new.final, alternatives=old.final.alternatives)
    return [replace(new, final=final, corrected=True)]


def _rebar(reader: PhraseReader, past: Past | None, old: Phrase, guidance: Guidance, scale: Fraction | None) -> Phrase:
    """Start from the reading that the user sees, and change it only as far as the pins and `scale` ask."""
    notes, part, lead = old.final.notes, unwritten(old, guidance), lead_of(past, old.piece)
    broken = [n for n in notes if n.id in guidance.positions and to_ticks(n.bar_position) != guidance.positions[n.id]]
    if not (scale or broken):
        notes = [structs.replace(n, confidence=1.0) if n.id in guidance.positions else n for n in notes]
        held = replace(old, final=structs.replace(old.final, notes=notes))
        return renotated(reader.model, held, guidance, past, keep_lengths=not reader.engine.judged)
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
    return write_phrase(reader.model, guidance, past, old.piece, part.performed, placing, part.flows_on)
