"""A phrase in which the user has started a new piece is read in parts, one for each piece."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

from msgspec import UNSET, structs

from streamer.decoder.opening import Ending
from streamer.transcriber.phrases.beats import moment_of
from streamer.transcriber.phrases.phrase import Phrase
from streamer.transcriber.phrases.sung import encode_melody


def parts_of(phrase: Phrase) -> list[Phrase]:
    """Each is like a phrase of its own. It has its own pins, and the named metre and key only if it is in them."""
    groups = [list(group) for _, group in groupby(phrase.final.notes, lambda note: note.piece)]
    if len(groups) == 1:
        return [phrase]
    parts = []
    for notes in groups:
        named, last = phrase.guidance.within(notes[0].id, len(notes)), max(notes, key=lambda note: note.quarter)
        metre = named.metre if str(named.metre) == notes[0].metre else None
        guidance = replace(named, metre=metre, key=named.key if named.key == last.key else None, scale=None)
        beats = [beat for beat in phrase.final.beats if notes is groups[-1] or beat.quarter <= last.quarter]
        beats = [beat for beat in beats if notes is groups[0] or beat.quarter >= notes[0].quarter]
        final, end = structs.replace(phrase.final, notes=notes, beats=beats), moment_of(last)
        ending = Ending(end.metre, end.position, end.time, math.log(60 / last.bpm), flows_on=False)
        if notes is groups[-1]:
            end, ending = phrase.end, phrase.ending
        else:
            final = structs.replace(final, alternatives=[])
        start = phrase.start if notes is groups[0] else moment_of(notes[0])
        parts.append(Phrase(final, guidance, start, end, ending, phrase.corrected))
    return parts


def rejoined(phrase: Phrase, parts: Sequence[Phrase], subject: int) -> Phrase:
    """The `phrase` anew, from those `parts` that hold its notes. What is named for it is as for the note `subject`."""
    first_id, last_id, number = phrase.final.notes[0].id, phrase.final.notes[-1].id, phrase.final.phrase
    own = [part for part in parts if first_id <= part.final.notes[0].id <= last_id]
    notes = [n if n.phrase == number else structs.replace(n, phrase=number) for part in own for n in part.final.notes]
    beats = [beat for part in own for beat in part.final.beats]
    melody = UNSET if phrase.final.melody is UNSET else encode_melody(notes)
    final = structs.replace(own[-1].final, phrase=number, notes=notes, beats=beats, melody=melody)
    guidance = next((part.guidance for part in own if subject <= part.final.notes[-1].id), own[-1].guidance)
    if len(own) > 1:
        positions, staves = (
            {id: pin for part in own for id, pin in getattr(part.guidance, name).items()}
            for name in ("positions", "staves")
        )
        guidance = replace(guidance, positions=positions, staves=staves, scale=None)
    return replace(own[-1], final=final, guidance=guidance, start=own[0].start)
