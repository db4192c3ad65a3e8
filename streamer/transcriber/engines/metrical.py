"""The default engine: Raphael's model, with the networks' evidence."""

from collections.abc import Sequence
from dataclasses import dataclass

from streamer.decoder.opening import Ending
from streamer.jit import Array
from streamer.model import Model
from streamer.placing import Placing
from streamer.transcriber.guidance import Guidance
from streamer.transcriber.live import LiveReader
from streamer.transcriber.parse import as_placing, hear_phrase, parse_phrase


@dataclass(frozen=True)
class Metrical:
    model: Model

    def follow(self, guidance: Guidance, time: float, ending: Ending | None) -> LiveReader:
        return LiveReader(self.model, guidance, time, ending)

    def place(self, guidance: Guidance, ending: Ending | None, first_id: int, context: Array, notes: Array) -> Placing:
        chance = hear_phrase(self.model, context, notes)
        return as_placing(self.model, parse_phrase(self.model, guidance, ending, first_id, notes, chance))


def build(model: Model, _rhythms: Sequence[str]) -> Metrical:
    return Metrical(model)
