"""The default engine: Raphael's model, with the networks' evidence."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from streamer.decoder.opening import Ending
from streamer.evidence.classes import STEP
from streamer.jit import Array
from streamer.model import Model
from streamer.placing import PLACE, Placing
from streamer.transcriber.confidence import confidence
from streamer.transcriber.guidance import Guidance
from streamer.transcriber.live import LiveReader
from streamer.transcriber.parse import hear_phrase, parse_phrase


@dataclass(frozen=True)
class Metrical:
    model: Model

    def follow(self, guidance: Guidance, time: float, ending: Ending | None) -> LiveReader:
        return LiveReader(self.model, guidance, time, ending)

    def place(self, guidance: Guidance, ending: Ending | None, first_id: int, context: Array, notes: Array) -> Placing:
        parsed = parse_phrase(self.model, guidance, ending, first_id, notes, hear_phrase(self.model, context, notes))
        parse, places = parsed.parse, np.zeros(len(notes), PLACE)
        states, stepped = parsed.graph.states[parse.path["state"]], parse.path["move"] == STEP
        sureness = [
            confidence(self.model.final, parse.support[n], parsed.phase_chances[n]) for n in np.flatnonzero(stepped)
        ]
        places["tick"] = np.cumsum(parsed.steps) - parsed.steps[0]
        places["position"], places["metre"], places["staff"] = states["position"], states["metre"], parsed.staves
        places["move"], places["time"], places["tempo"] = parse.path["move"], parse.path["anchor"], parse.tempo
        places["confidence"] = np.array(sureness)[np.cumsum(stepped) - 1]
        return Placing(parsed.graph.metres, places, parse.agreed)


def build(model: Model, _rhythms: Sequence[str]) -> Metrical:
    return Metrical(model)
