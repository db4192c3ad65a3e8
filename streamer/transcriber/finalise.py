"""The slow part of transcribing: reading whole phrases and writing them out. Any thread or process can do it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np
from msgspec import structs

from streamer.decoder.classes import STEP
from streamer.decoder.forward import UNPINNED
from streamer.decoder.trellis import DeadEndError
from streamer.engines.guidance import Guidance
from streamer.engines.passage import Passage, barring_of
from streamer.engines.pins import pins_of
from streamer.engines.placing import Placing
from streamer.engines.protocols import Engine
from streamer.engines.rebar import rebarred
from streamer.errors import InputError
from streamer.events import Correct
from streamer.judge.barring import dictate
from streamer.judge.judge import Verdict
from streamer.model import Model
from streamer.notation.bars import to_ticks
from streamer.notation.phrase import is_sung
from streamer.score import Alternative
from streamer.transcriber.alternatives import in_brief, likeness, offered
from streamer.transcriber.correction_guidance import corrected, scale_of
from streamer.transcriber.judging import Lead, agrees, as_passage, ask, hear_phrase
from streamer.transcriber.performed import Performed, as_performed, as_played
from streamer.transcriber.phrase import Past, Phrase, past_after, renotated, write_phrase
from streamer.transcriber.pieces import goes_on

LOOKAHEAD_NOTES = 200  # the least that an instalment leaves for the next


class Finish(NamedTuple):
    """A new phrase to write. Of an `instalment`, only the start is written.

    `earlier` are the phrases since `past`, which it may improve. A `placing` is the sung model's, or with `as_is`
    one to write without further thought.
    """

    guidance: Guidance
    past: Past | None
    earlier: Sequence[Phrase]
    performed: Performed
    instalment: bool = False
    placing: Placing | None = None
    as_is: bool = False


class Amend(NamedTuple):
    """A correction to the `phrases` that follow `past`: the note's own, or for an alternative those of its piece."""

    past: Past | None
    phrases: Sequence[Phrase]
    correction: Correct


Task = Finish | Amend


class _Draft(NamedTuple):
    """A phrase on its way to being written, and how it was written before, if it was."""

    guidance: Guidance
    performed: Performed
    old: Phrase | None
    flows_on: bool


def _draft_of(phrase: Phrase, guidance: Guidance) -> _Draft:
    return _Draft(guidance, as_performed(phrase.final.notes), phrase, phrase.ending.flows_on)


def _alike(phrase: Phrase, guidance: Guidance, sung: bool) -> bool:
    """Whether the phrase can be judged together with another."""
    return (is_sung(phrase.final.notes), phrase.guidance.metre, phrase.guidance.tempo) == (
        sung,
        guidance.metre,
        guidance.tempo,
    )


def _lead(past: Past | None, piece: int) -> Lead:
    if not past or past.piece != piece:
        return Lead()
    return Lead([note for note in past.notes if note.piece == piece], past.ending, past.corrected)


@dataclass(frozen=True)
class Finaliser:
    model: Model
    engine: Engine

    def write(self, task: Task) -> list[Phrase]:
        """Consecutive phrases, from the first that changed."""
        return self._finish(task) if isinstance(task, Finish) else self._amend(task)

    def _finish(self, task: Finish) -> list[Phrase]:
        whole, piece, earlier, old = past_after(task.past, task.earlier), 0, task.earlier, None
        if whole:
            lead, sung = _lead(whole, whole.piece), task.placing is not None
            same = task.as_is or goes_on(self.model, lead.notes, whole.ending, task.performed.played, sung)
            piece, earlier = whole.piece + (not same), earlier if same else ()
        if task.placing:
            old = write_phrase(self.model, task.guidance, whole, piece, task.performed, task.placing, task.instalment)
            if task.as_is or (self.engine.judged and not self.model.judge):
                return [old]
        if not (self.engine.judged and self.model.judge) or not all(
            _alike(p, task.guidance, bool(old)) for p in earlier
        ):
            earlier = ()
        drafts = [
            *(_draft_of(p, p.guidance) for p in earlier),
            _Draft(task.guidance, task.performed, old, task.instalment),
        ]
        phrases = self._read(task.past if earlier else whole, piece, drafts, instalment=task.instalment)
        changed = (k for k, before in enumerate(earlier) if phrases[k].final != before.final)
        return phrases[next(changed, len(earlier)) :]

    def _amend(self, task: Amend) -> list[Phrase]:
        old, correction = task.phrases[-1], task.correction
        if correction.alternative is not None:
            if correction != Correct(correction.note, alternative=correction.alternative):
                raise InputError("a correction that takes an alternative can do nothing else")
            drafts = [_draft_of(each, each.guidance.without_pins()) for each in task.phrases]
            phrases = self._read(task.past, old.piece, drafts, alternative=offered(old.final, correction.alternative))
            return [replace(phrase, corrected=True) for phrase in phrases]
        guidance = corrected(self.model, old, correction)
        if correction.metre is not None:
            (fresh,) = self._read(task.past, old.piece, [_draft_of(old, guidance.without_pins())])
            new = self._rebar(task.past, fresh, guidance, guidance.scale)
        elif correction.moves_notes:
            new = self._rebar(task.past, old, guidance, scale_of(correction))
        else:
            new = renotated(self.model, old, guidance, task.past, keep_lengths=not self.engine.judged)
        final = structs.replace(new.final, alternatives=old.final.alternatives)
        return [replace(new, final=final, corrected=True)]

    def _read(
        self,
        past: Past | None,
        piece: int,
        drafts: Sequence[_Draft],
        instalment: bool = False,
        alternative: Alternative | None = None,
    ) -> list[Phrase]:
        """Judge the drafts together, and write each under the best reading, or the one that is like `alternative`."""
        last, first_id = drafts[-1], past.notes[-1].id + 1 if past else 0
        known = [note for draft in drafts if draft.old for note in draft.old.final.notes]
        played = np.concatenate([draft.performed.played for draft in drafts])
        sung = known if len(known) == len(played) and is_sung(known) else []
        question, evidence = ask(self.model, last.guidance, _lead(past, piece), played, sung)
        verdicts = self.model.judge.readings(question) if self.model.judge and self.engine.judged else []
        if alternative and verdicts:
            verdicts.insert(
                0, verdicts.pop(int(np.argmax([likeness(each, alternative, first_id) for each in verdicts])))
            )

        phrases: list[Phrase] = []
        bounds = pairwise(accumulate((len(draft.performed.played) for draft in drafts), initial=0))
        for draft, (start, stop) in zip(drafts, bounds, strict=True):
            span = slice(start, stop)
            verdict = Verdict(verdicts[0].barring.part(span), verdicts[0].probability) if verdicts else None
            if draft is not last and draft.old and (not verdict or agrees(verdict.barring, draft.old.final.notes)):
                phrase = replace(draft.old.after(past) if phrases and past else draft.old, guidance=draft.guidance)
            else:
                ending, performed = _lead(past, piece).ending, draft.performed
                passage = as_passage(
                    draft.guidance, ending, first_id + start, played[span], evidence.part(span), verdict
                )
                placing = self._place(passage, draft.old if sung else None)
                if instalment and draft is last:
                    performed = performed.part(slice(_settled_notes(placing)))
                phrase = write_phrase(self.model, draft.guidance, past, piece, performed, placing, draft.flows_on)
            phrases.append(phrase)
            past = past_after(past, [phrase])
        others = [in_brief(verdict, piece, first_id) for verdict in verdicts[1:]]
        return [*phrases[:-1], replace(phrases[-1], final=structs.replace(phrases[-1].final, alternatives=others))]

    def _rebar(self, past: Past | None, old: Phrase, guidance: Guidance, scale: Fraction | None) -> Phrase:
        """Start from the reading that the user sees, and change it only as far as the pins and `scale` ask."""
        notes, draft, lead = old.final.notes, _draft_of(old, guidance), _lead(past, old.piece)
        broken = [
            n for n in notes if n.id in guidance.positions and to_ticks(n.bar_position) != guidance.positions[n.id]
        ]
        if not (scale or broken):
            notes = [structs.replace(n, confidence=1.0) if n.id in guidance.positions else n for n in notes]
            held = replace(old, final=structs.replace(old.final, notes=notes))
            return renotated(self.model, held, guidance, past, keep_lengths=not self.engine.judged)
        played, barring = draft.performed.played, barring_of(notes)
        heard, staves = hear_phrase(self.model, as_played(lead.notes), played), {n.id: n.staff for n in notes}
        metre = guidance.metre if self.engine.judged else old.start.metre
        kept = replace(guidance, metre=metre, staves=staves | dict(guidance.staves))
        passage = Passage(kept, lead.ending, notes[0].id, played, heard, None, barring)
        # Bar lines are laid by the notes that were played in order.
        quarters = np.array([note.quarter for note in notes], float)
        pins = np.where(quarters < np.maximum.accumulate(quarters), UNPINNED, pins_of(passage))
        barring = rebarred(self.model, passage, pins, scale)
        placing = self._place(passage._replace(chance=dictate(barring, heard), barring=barring), old)
        return write_phrase(self.model, guidance, past, old.piece, draft.performed, placing, draft.flows_on)

    def _place(self, passage: Passage, confidence_of: Phrase | None) -> Placing:
        """A reading that is only barred anew keeps the doubts of the phrase that it came from."""
        try:
            placing = self.engine.place(passage)
        except DeadEndError as error:
            note = passage.first_id + error.note
            raise InputError(f"the pin on note {note} cannot hold with the other corrections") from None
        placing.places["time"] += passage.delays
        if confidence_of:
            placing.places["confidence"] = [note.confidence for note in confidence_of.final.notes]
        return placing


def _settled_notes(placing: Placing) -> int:
    """The bars that all survivors agree on. If they disagree about more than half, the best of them has its way."""
    count = len(placing.places)
    limit = min(max(placing.agreed, count // 2), count - LOOKAHEAD_NOTES)
    places = placing.places[: limit + 1]
    bar_lines = np.flatnonzero((places["move"] == STEP) & (places["position"] == 0))
    return int(bar_lines[-1]) if len(bar_lines) and bar_lines[-1] > limit // 2 else limit
