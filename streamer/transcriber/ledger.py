"""The finished phrases of one performer, and the corrections made to them."""

from bisect import bisect_right
from collections import deque
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from msgspec import structs

from streamer.decoder.trellis import DeadEndError
from streamer.errors import InputError
from streamer.events import Correct, Final
from streamer.evidence.classes import STEP
from streamer.jit import Array
from streamer.model import Model
from streamer.placing import Placing
from streamer.transcriber.corrections import corrected
from streamer.transcriber.engines import Engine
from streamer.transcriber.guidance import Guidance
from streamer.transcriber.performed import Performed, as_performed, as_played
from streamer.transcriber.phrase import Phrase, notes_before, write_phrase

UNDO_DEPTH = 100
LOOKAHEAD_NOTES = 200  # the least that an instalment leaves for the next
CONTEXT_SECONDS = 20.0  # after a longer silence, what went before may be another piece


class Ledger:
    def __init__(self, model: Model, engine: Engine) -> None:
        self._model, self._engine = model, engine
        self.phrases: list[Phrase] = []
        self._replaced: deque[Phrase] = deque(maxlen=UNDO_DEPTH)

    def close(self, guidance: Guidance, performed: Performed, placing: Placing | None = None) -> Phrase:
        """The phrase that `performed` would make next, placed by the engine unless it is already. It is not kept."""
        placing = placing or self._place(guidance, self.phrases, performed.played)
        return write_phrase(self._model, guidance, self.phrases, performed, placing, flows_on=False)

    def instalment(self, guidance: Guidance, performed: Performed) -> Phrase:
        """As `close`, for a phrase that goes on: only the bars that all survivors agree on.

        If they disagree about more than half of the notes, the best of them has its way.
        """
        placing, count = self._place(guidance, self.phrases, performed.played), len(performed.played)
        limit = min(max(placing.agreed, count // 2), count - LOOKAHEAD_NOTES)
        places = placing.places[: limit + 1]
        bar_lines = np.flatnonzero((places["move"] == STEP) & (places["position"] == 0))
        cut = int(bar_lines[-1]) if len(bar_lines) and bar_lines[-1] > limit // 2 else limit
        return write_phrase(self._model, guidance, self.phrases, performed.part(slice(cut)), placing, flows_on=True)

    def _place(self, guidance: Guidance, earlier: Sequence[Phrase], played: Array) -> Placing:
        before = notes_before(earlier)
        first_id, ending = (before[-1].id + 1, earlier[-1].ending) if earlier else (0, None)
        context = as_played(before)
        silences = np.flatnonzero(np.diff(context["onset"], append=played["onset"][0]) > CONTEXT_SECONDS)
        context = context[silences[-1] + 1 :] if len(silences) else context
        try:
            return self._engine.place(guidance, ending, first_id, context, played)
        except DeadEndError as error:
            raise InputError(
                f"the pin on note {first_id + error.note} cannot hold with the other corrections"
            ) from None

    def _index_of(self, note: int) -> int:
        return bisect_right(self.phrases, note, key=lambda phrase: phrase.final.notes[0].id) - 1

    def correct(self, correction: Correct) -> list[Final]:
        """Parse the note's phrase again. Returns it, and any later phrases that moved."""
        index = self._index_of(correction.note)
        old, earlier = self.phrases[index], self.phrases[:index]
        guidance, performed = corrected(self._model, old, correction), as_performed(old.final.notes)
        placing = self._place(guidance, earlier, performed.played)
        new = write_phrase(self._model, guidance, earlier, performed, placing, old.ending.flows_on)
        self._replaced.append(old)
        return self._put(new)

    def undo(self) -> list[Final]:
        if not self._replaced:
            raise InputError("there is no correction to undo")
        old = self._replaced.pop()
        # Keys may have come up since.
        pairs = zip(old.final.notes, self.phrases[old.final.phrase].final.notes, strict=True)
        notes = [structs.replace(then, offset=now.offset, sustain=now.sustain) for then, now in pairs]
        return self._put(replace(old, final=structs.replace(old.final, notes=notes)))

    def _put(self, phrase: Phrase) -> list[Final]:
        index = phrase.final.phrase
        self.phrases[index], finals = phrase, [phrase.final]
        for later in range(index + 1, len(self.phrases)):
            moved = self.phrases[later].after(self.phrases[later - 1])
            if moved.final == self.phrases[later].final:
                break
            self.phrases[later] = moved
            finals.append(moved.final)
        return finals

    def release(self, note: int, time: float) -> None:
        """Record the release of a key that was held past the end of its phrase."""
        index = self._index_of(note)
        phrase = self.phrases[index]
        notes = list(phrase.final.notes)
        at = note - notes[0].id
        notes[at] = structs.replace(notes[at], offset=time, sustain=time)
        self.phrases[index] = replace(phrase, final=structs.replace(phrase.final, notes=notes))
