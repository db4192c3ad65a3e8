"""The slow part of transcribing: parsing a whole phrase and writing it out. Any thread or process can do it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from streamer.decoder.trellis import DeadEndError
from streamer.errors import InputError
from streamer.evidence.classes import STEP
from streamer.model import Model
from streamer.placing import Placing
from streamer.transcriber.engines import Engine
from streamer.transcriber.guidance import Guidance
from streamer.transcriber.performed import Performed, as_played
from streamer.transcriber.phrase import Past, Phrase, write_phrase

LOOKAHEAD_NOTES = 200  # the least that an instalment leaves for the next
CONTEXT_SECONDS = 20.0  # after a longer silence, what went before may be another piece


class Task(NamedTuple):
    """A phrase to write. The engine places it, unless it has a `placing`. Of an `instalment`, only the start."""

    guidance: Guidance
    past: Past | None
    performed: Performed
    placing: Placing | None = None
    flows_on: bool = False
    instalment: bool = False


@dataclass(frozen=True)
class Scribe:
    model: Model
    engine: Engine

    def write(self, task: Task) -> Phrase:
        placing = task.placing or self._place(task)
        performed = task.performed.part(slice(_settled_notes(placing))) if task.instalment else task.performed
        return write_phrase(self.model, task.guidance, task.past, performed, placing, task.flows_on)

    def _place(self, task: Task) -> Placing:
        past, played = task.past, task.performed.played
        first_id, ending = (past.notes[-1].id + 1, past.ending) if past else (0, None)
        context = as_played(past.notes if past else [])
        silences = np.flatnonzero(np.diff(context["onset"], append=played["onset"][0]) > CONTEXT_SECONDS)
        context = context[silences[-1] + 1 :] if len(silences) else context
        try:
            return self.engine.place(task.guidance, ending, first_id, context, played)
        except DeadEndError as error:
            raise InputError(
                f"the pin on note {first_id + error.note} cannot hold with the other corrections"
            ) from None


def _settled_notes(placing: Placing) -> int:
    """The bars that all survivors agree on. If they disagree about more than half, the best of them has its way."""
    count = len(placing.places)
    limit = min(max(placing.agreed, count // 2), count - LOOKAHEAD_NOTES)
    places = placing.places[: limit + 1]
    bar_lines = np.flatnonzero((places["move"] == STEP) & (places["position"] == 0))
    return int(bar_lines[-1]) if len(bar_lines) and bar_lines[-1] > limit // 2 else limit
