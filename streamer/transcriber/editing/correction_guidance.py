"""Turn a user's correction into guidance for the phrase."""

from dataclasses import replace
from fractions import Fraction
from statistics import median

from streamer.engines.guidance import Guidance, log_beat_seconds
from streamer.errors import InputError
from streamer.events import Correct
from streamer.metre import TICKS, parse_metre
from streamer.model import Model
from streamer.notation import parse_key
from streamer.transcriber.phrases.phrase import Phrase


def corrected(model: Model, phrase: Phrase, correction: Correct) -> Guidance:
    """The phrase's guidance with `correction` added."""
    guidance, note = phrase.guidance, correction.note
    if correction.metre is not None:
        guidance = replace(guidance, metre=parse_metre(correction.metre), accepted=())
    if correction.key is not None:
        guidance = replace(guidance, key=str(parse_key(correction.key)))
    if correction.staff is not None:
        guidance = replace(guidance, staves={**guidance.staves, note: correction.staff})
    if factor := scale_of(correction):
        log_beat_seconds(factor * median(note.bpm for note in phrase.final.notes))
        scale = factor * (guidance.scale or 1)
        guidance = replace(guidance, scale=None if scale == 1 else scale, accepted=())
    if correction.bar_position is not None:
        ticks = correction.bar_position * TICKS
        if ticks not in set(model.graph(guidance.metres(phrase.ending)).states["position"].tolist()):
            where = f"a bar of {guidance.metre}" if guidance.metre else "any metre that is inferred"
            raise InputError(f"bar_position {correction.bar_position} is not a position in {where}")
        seen = phrase.final.notes if correction.metre is None and correction.tempo is None else []
        positions = [int(each.bar_position * TICKS) for each in seen]
        guidance = guidance.pinned(note, int(ticks), positions, note - phrase.final.notes[0].id)
    return guidance


def scale_of(correction: Correct) -> Fraction | None:
    """The factor that the correction puts on the note values."""
    if correction.tempo not in (None, "half", "double"):
        raise InputError(f"tempo {correction.tempo!r} is not 'half' or 'double'")
    return {None: None, "half": Fraction(1, 2), "double": Fraction(2)}[correction.tempo]
