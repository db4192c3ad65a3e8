"""Read a piece again under the bar lines that the user tapped."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate, pairwise

import numpy as np

from streamer.decoder.classes import STEP
from streamer.engines.parse import hear_phrase
from streamer.engines.passage import Passage, metre_of
from streamer.engines.place_scores import PlaceScorer
from streamer.engines.taps import barred_to_taps
from streamer.errors import InputError
from streamer.judge.barring import dictate
from streamer.judge.families import FAMILIES, family_of
from streamer.metre import Metre
from streamer.notation.basics.phrase import is_sung
from streamer.transcriber.final.phrase_reader import PhraseReader, unwritten
from streamer.transcriber.phrases.performed import as_played
from streamer.transcriber.phrases.phrase import Past, Phrase, past_after, write_phrase

MARGIN_SECONDS = 1.0  # around the piece's notes; taps beyond it are a count-in, or for another piece


def tapped(
    reader: PhraseReader, past: Past | None, old: Sequence[Phrase], downbeats: Sequence[float], named: Metre | None
) -> list[Phrase]:
    """The `old` phrases are all of the piece. Earlier pins give way, and each tapped downbeat becomes one."""
    model, notes = reader.model, [note for phrase in old for note in phrase.final.notes]
    played, present, taps = as_played(notes), metre_of(notes[len(notes) // 2]), np.array(downbeats)
    taps = taps[(taps > notes[0].onset - MARGIN_SECONDS) & (taps < notes[-1].onset + MARGIN_SECONDS)]
    if not len(taps):
        raise InputError(
            f"no tap is in the piece, which was played from {notes[0].onset:.1f} to {notes[-1].onset:.1f} s"
        )
    metres = _metres(present, named or old[0].guidance.metre, old[0].guidance.swing)
    bar_seconds = 60 * metres[0].beats / float(np.median([note.bpm for note in notes]))
    barring = barred_to_taps(PlaceScorer(model, played, is_sung(notes)), taps, metres, bar_seconds)
    heard, (metre,) = hear_phrase(model, played[:0], played), barring.metres
    chance, stepped = dictate(barring, heard, barring.rows["tempo"]), barring.rows["move"] == STEP
    beats = np.cumsum(barring.rows["step"] * stepped)

    new: list[Phrase] = []
    for phrase, (start, stop) in zip(
        old, pairwise(accumulate((len(p.final.notes) for p in old), initial=0)), strict=True
    ):
        span, first_id = slice(start, stop), notes[start].id
        pins = dict.fromkeys((first_id + np.flatnonzero((stepped & (barring.rows["position"] == 0))[span])).tolist(), 0)
        guidance = replace(
            phrase.guidance.without_pins(), metre=Metre(metre.numerator, metre.denominator), positions=pins
        )
        guidance, before = replace(guidance, tempo=None), past_after(past, new)
        kept = replace(guidance, staves={note.id: note.staff for note in notes[span]})
        own = None if heard is None else heard[span]
        placing = reader.place(Passage(kept, None, first_id, played[span], own, chance[span], barring.part(span)), None)
        rest = None
        if new and before:  # the rest between two phrases has the bars that were tapped in it
            onward = int(placing.places["position"][0]) - before.end.position
            bars = round(((beats[start] - beats[start - 1]) * metre.beat_ticks - onward) / metre.bar_ticks)
            rest = onward + metre.bar_ticks * max(bars, int(onward <= 0))
        part, placing = unwritten(phrase, guidance), placing._replace(keeps_staves=True)
        new.append(write_phrase(model, guidance, before, phrase.piece, part.performed, placing, part.flows_on, rest))
    return new


def _metres(present: Metre, named: Metre | None, swing: bool) -> list[Metre]:
    """Those to try, the present one first. Swing is tried in a named metre too."""
    if named:
        swung = [Metre(4, 4, swing=True)] if swing and named == Metre(4, 4) else []
        return sorted([named, *swung], key=lambda metre: metre.swing != present.swing)
    if family_of(present) is None:
        return [present]
    others = (family.metre for k, family in enumerate(FAMILIES) if k != family_of(present))
    return [metre for metre in (present, *others) if swing or not metre.swing]
