"""The slow part of transcribing: reading whole phrases and writing them out. Any thread or process can do it."""

from dataclasses import dataclass
from functools import partial

from streamer.engines.guidance import Guidance
from streamer.engines.protocols import Engine
from streamer.model import Model
from streamer.notation.basics.phrase import is_sung
from streamer.transcriber.final.amend import amend
from streamer.transcriber.final.gridded import write_on_grid
from streamer.transcriber.final.phrase_reader import PhraseReader, Unwritten, lead_of, unwritten
from streamer.transcriber.final.pieces import goes_on
from streamer.transcriber.final.roomy import read_with_room
from streamer.transcriber.final.strays import read_without_strays
from streamer.transcriber.phrases.phrase import Phrase, past_after, write_phrase
from streamer.transcriber.phrases.tasks import Finish, Task

FEWEST_JUDGED_NOTES = 3  # a shorter phrase says nothing new about its piece's pulse


def _alike(phrase: Phrase, guidance: Guidance, sung: bool) -> bool:
    """Whether the phrase can be judged together with another."""
    same_names = (phrase.guidance.metre, phrase.guidance.tempo) == (guidance.metre, guidance.tempo)
    return same_names and is_sung(phrase.final.notes) == sung


@dataclass(frozen=True)
class Finaliser:
    model: Model
    engine: Engine

    def write(self, task: Task) -> list[Phrase]:
        """Consecutive phrases, from the first that changed."""
        return read_without_strays(self._write, task)

    def _write(self, task: Task) -> list[Phrase]:
        reader = PhraseReader(self.model, self.engine, quick=isinstance(task, Finish) and task.quick)
        return self._finish(reader, task) if isinstance(task, Finish) else amend(reader, task)

    def _finish(self, reader: PhraseReader, task: Finish) -> list[Phrase]:
        whole, piece, earlier, old = past_after(task.past, task.earlier), 0, task.earlier, None
        if task.guidance.grid and not task.placing:
            return [write_on_grid(reader, task, whole)]
        if whole:
            lead, sung = lead_of(whole, whole.last_piece), task.placing is not None
            same = task.as_is or goes_on(
                self.model, lead.notes, whole.ending, task.performed.played, sung, whole.corrected
            )
            piece, earlier = whole.last_piece + (not same), earlier if same else ()
        judged = bool(self.engine.judged and self.model.judge)
        if task.placing:
            old = write_phrase(self.model, task.guidance, whole, piece, task.performed, task.placing, task.instalment)
            if task.as_is or (self.engine.judged and not judged):
                return [old]
        new = Unwritten(task.guidance, task.performed, old, task.instalment)
        alike = all(_alike(phrase, task.guidance, bool(old)) for phrase in earlier)
        if judged and alike and not old and len(task.performed.played) < FEWEST_JUDGED_NOTES:
            return [reader.read_fragment(whole, piece, new, earlier[-1].final.alternatives if earlier else [])]
        if not (judged and alike):
            earlier = ()
        parts = [*(unwritten(phrase, phrase.guidance) for phrase in earlier), new]
        read = partial(reader.read, task.past if earlier else whole, piece, instalment=task.instalment)
        phrases = read_with_room(read, parts)
        changed = (k for k, before in enumerate(earlier) if phrases[k].final != before.final)
        return phrases[next(changed, len(earlier)) :]
