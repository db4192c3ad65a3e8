"""The default engine: Raphael's model, with the networks' evidence."""

from collections.abc import Sequence
from dataclasses import dataclass

from streamer.decoder.opening import Ending
from streamer.model import Model
from streamer.placing import Placing
from streamer.transcriber.guidance import Guidance
from streamer.transcriber.live import LiveReader
from streamer.transcriber.parse import as_placing, parse_phrase
from streamer.transcriber.passage import Passage


@dataclass(frozen=True)
class Metrical:
    model: Model
    judged = True

    def follow(self, guidance: Guidance, time: float, ending: Ending | None) -> LiveReader:
        return LiveReader(self.model, guidance, time, ending)

    def place(self, passage: Passage) -> Placing:
        return as_placing(self.model, parse_phrase(self.model, passage))


def build(model: Model, _rhythms: Sequence[str]) -> Metrical:
    return Metrical(model)
