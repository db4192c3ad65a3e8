"""The default engine: Raphael's model, with the networks' evidence."""

from collections.abc import Sequence
from dataclasses import dataclass

from streamer.decoder.opening import Ending
from streamer.engines.guidance import Guidance
from streamer.engines.live import LiveReader
from streamer.engines.metrical.parse import parse_phrase
from streamer.engines.parse import as_placing
from streamer.engines.passage import Passage
from streamer.engines.placing import Placing
from streamer.model import Model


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
