"""Read some phrases of one piece together, and write them out."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np
from msgspec import structs

from streamer.decoder.classes import STEP
from streamer.decoder.trellis import DeadEndError
from streamer.engines.guidance import Guidance
from streamer.engines.parse import hear_phrase
from streamer.engines.passage import Passage
from streamer.engines.placing import Placing
from streamer.engines.protocols import Engine
from streamer.errors import InputError
from streamer.judge.judge import Verdict
from streamer.model import Model
from streamer.notation.basics.phrase import is_sung
from streamer.score import Alternative
from streamer.transcriber.final.judging import Lead, agrees, as_passage, ask
from streamer.transcriber.phrases.alternatives import in_brief, likeness
from streamer.transcriber.phrases.performed import Performed, as_performed, as_played
from streamer.transcriber.phrases.phrase import Past, Phrase, next_id, past_after, write_phrase

LOOKAHEAD_NOTES = 200  # the least that an instalment leaves for the next
FRAGMENT_CONTEXT_NOTES = 12


class Unwritten(NamedTuple):
    """A phrase on its way to being written, and how it was written before, if it was."""

    guidance: Guidance
    performed: Performed
    old: Phrase | None
    flows_on: bool


def unwritten(phrase: Phrase, guidance: Guidance) -> Unwritten:
    return Unwritten(guidance, as_performed(phrase.final.notes), phrase, phrase.ending.flows_on)


def lead_of(past: Past | None, piece: int) -> Lead:
    if not past or past.last_piece != piece:
        return Lead()
    return Lead([note for note in past.notes if note.piece == piece], past.ending, past.corrected)


@dataclass(frozen=True)
class PhraseReader:
    model: Model
    engine: Engine
    quick: bool = False

    def read(
        self,
        past: Past | None,
        piece: int,
        parts: Sequence[Unwritten],
        instalment: bool = False,
        alternative: Alternative | None = None,
        afresh: bool = False,
    ) -> list[Phrase]:
        """Judge the parts together, and write each under the best reading, or the one that is like `alternative`.

        An earlier part that has that reading already is kept, unless it is to be written `afresh`.
        """
        last, first_id = parts[-1], next_id(past)
        known = [note for part in parts if part.old for note in part.old.final.notes]
        played = np.concatenate([part.performed.played for part in parts])
        sung = known if len(known) == len(played) and is_sung(known) else []
        question, evidence = ask(self.model, last.guidance, lead_of(past, piece), played, sung)
        question = question._replace(quick=self.quick)
        verdicts = self.model.judge.readings(question) if self.model.judge and self.engine.judged else []
        if alternative and verdicts:
            nearest = int(np.argmax([likeness(each, alternative, first_id) for each in verdicts]))
            verdicts.insert(0, verdicts.pop(nearest))

        phrases: list[Phrase] = []
        bounds = pairwise(accumulate((len(part.performed.played) for part in parts), initial=0))
        for part, (start, stop) in zip(parts, bounds, strict=True):
            span = slice(start, stop)
            verdict = Verdict(verdicts[0].barring.part(span), verdicts[0].probability) if verdicts else None
            old = None if afresh or part is last else part.old
            if old and (not verdict or agrees(verdict.barring, old.final.notes)):
                phrase = replace(old.after(past) if phrases else old, guidance=part.guidance)
            else:
                ending, performed = lead_of(past, piece).ending, part.performed
                passage = as_passage(
                    part.guidance, ending, first_id + start, played[span], evidence.part(span), verdict
                )
                placing = self.place(passage, part.old if sung else None)
                if instalment and part is last:
                    performed = performed.part(slice(settled_notes(placing)))
                phrase = write_phrase(self.model, part.guidance, past, piece, performed, placing, part.flows_on)
            phrases.append(phrase)
            past = past_after(past, [phrase])
        others = [in_brief(verdict, piece, first_id) for verdict in verdicts[1:]]
        return [*phrases[:-1], replace(phrases[-1], final=structs.replace(phrases[-1].final, alternatives=others))]

    def read_fragment(self, past: Past | None, piece: int, part: Unwritten, alternatives: list[Alternative]) -> Phrase:
        """Write a note or two in the metre that their piece has. Its `alternatives` still stand."""
        lead, played, guidance = lead_of(past, piece), part.performed.played, part.guidance
        heard = hear_phrase(self.model, as_played(lead.notes[-FRAGMENT_CONTEXT_NOTES:]), played)
        if lead.ending and not guidance.metre:
            guidance = replace(guidance, metre=lead.ending.metre)
        passage = Passage(guidance, lead.ending, next_id(past), played, heard, heard)
        placing = self.place(passage, None)
        phrase = write_phrase(self.model, part.guidance, past, piece, part.performed, placing, part.flows_on)
        return replace(phrase, final=structs.replace(phrase.final, alternatives=alternatives))

    def place(self, passage: Passage, confidence_of: Phrase | None) -> Placing:
        """A reading that is only barred anew keeps the doubts of the phrase that it came from."""
        passage = passage._replace(guidance=passage.guidance.within(passage.first_id, len(passage.notes)))
        try:
            placing = self.engine.place(passage)
        except DeadEndError as error:
            note = passage.first_id + error.note
            raise InputError(f"the pin on note {note} cannot hold with the other corrections") from None
        placing.places["time"] += passage.delays
        if confidence_of:
            placing.places["confidence"] = [note.confidence for note in confidence_of.final.notes]
        return placing


def settled_notes(placing: Placing) -> int:
    """The bars that all survivors agree on. If they disagree about more than half, the best of them has its way."""
    count = len(placing.places)
    limit = min(max(placing.agreed, count // 2), count - LOOKAHEAD_NOTES)
    places = placing.places[: limit + 1]
    bar_lines = np.flatnonzero((places["move"] == STEP) & (places["position"] == 0))
    return int(bar_lines[-1]) if len(bar_lines) and bar_lines[-1] > limit // 2 else limit
