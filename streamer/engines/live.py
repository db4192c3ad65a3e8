"""The provisional reading of an open phrase."""

import math
from fractions import Fraction

import numpy as np
from msgspec.structs import asdict, replace

from streamer.arrays import Array, Hypotheses, PlayedNotes
from streamer.decoder.forward import NO_ARC
from streamer.decoder.opening import Ending, openings_after
from streamer.decoder.trellis import Follower
from streamer.engines.confidence import confidence
from streamer.engines.guidance import Guidance, gather_evidence
from streamer.events import Provisional, Reading, Revise
from streamer.evidence.features import HISTORY
from streamer.evidence.network import CausalNetwork
from streamer.evidence.tables import staves
from streamer.evidence.weigh import chances
from streamer.metre import Metre, quarters
from streamer.model import Model
from streamer.score import FirstReading

REVISABLE_NOTES = 48


class LiveReader:
    """Reads each note as it comes, and revises the last few when the best line changes."""

    def __init__(self, model: Model, guidance: Guidance, time: float, ending: Ending | None) -> None:
        self._model, self._guidance, self._graph = model, guidance, model.graph(guidance.metres(ending))
        openings = openings_after(self._graph, time, ending, model.live.first_downbeat)
        self._opening_ticks = openings.ticks if ending else np.zeros_like(openings.ticks)
        self._arc_ticks, self._phases = self._graph.arcs["ticks"], self._graph.states["columns"][:, 0]
        self._metre_of, self._positions = self._graph.states["metre"], self._graph.states["position"]
        self._follower = self._follow(openings.hypotheses)
        self._listener = CausalNetwork(model.networks) if model.networks else None
        self._count = 0
        self.readings: list[Reading] = []
        self.firsts: list[FirstReading] = []
        self.beat_seconds = 0.0
        self.clues = 0.5, 0.5  # what the latest note's confidence was made from

    @property
    def kernels(self) -> int:
        """How many hypotheses survived the latest note."""
        return len(self._follower.survivors)

    def _follow(self, openings: Hypotheses) -> Follower:
        weights = self._model.live
        return Follower(self._model.search(self._graph.metres, weights), openings, weights.capacity, REVISABLE_NOTES)

    def _decode(self, recent: PlayedNotes, chance: Array | None) -> tuple[Array, int]:
        """The hypotheses that changed with the last of `recent`, and that note's staff."""
        return self._follower.push(self._evidence(recent, chance)), int(staves(recent, chance)[-1])

    def _evidence(self, recent: PlayedNotes, chance: Array | None) -> Array:
        # The next note is not known yet. A network can foresee it; without one, an ornament must follow closely.
        gap = np.diff(recent["onset"][-2:], prepend=-np.inf)[-1:] if chance is None else None
        last = recent[-1:]
        return gather_evidence(self._model, self._model.live, self._guidance, last["onset"], last["pitch"], gap, chance)

    def read(self, note_id: int, notes: PlayedNotes) -> list[Provisional | Revise]:
        """Read the last of `notes`, which are the phrase's latest."""
        recent = notes[-2 * HISTORY :]
        chance = chances(self._listener.hear(recent)) if self._listener else None
        line, staff = self._decode(recent, chance)
        self._count += 1
        *earlier, (mean, state, arc) = zip(*(line[name].tolist() for name in ("mean", "state", "arc")), strict=True)
        changed = self._revise(earlier)

        step, position, metre = self._place(self._count - 1, state, arc)
        self.beat_seconds = math.exp(mean)
        if arc != NO_ARC:  # a chord's notes share the confidence of its first
            self.clues = self._follower.support(), 0.5 if chance is None else chance.item(0, self._phases.item(state))
        reading = Reading(
            id=note_id,
            onset=recent["onset"].item(-1),
            pitch=recent["pitch"].item(-1),
            velocity=recent["velocity"].item(-1),
            step=step,
            bar_position=position,
            metre=str(metre),
            swing=metre.swing,
            bpm=round(60 / self.beat_seconds, 2),
            confidence=confidence(self._model.live, *self.clues),
            staff=staff,
        )
        self.readings.append(reading)
        self.firsts.append(reading.as_first)
        note = Provisional(**asdict(reading))
        return [note, Revise(changed)] if changed else [note]

    def _place(self, index: int, state: int, arc: int) -> tuple[Fraction, Fraction, Metre]:
        """The step, bar position and metre of the phrase's note `index`."""
        ticks = self._opening_ticks if index == 0 else self._arc_ticks
        step = 0 if arc == NO_ARC else ticks.item(arc)
        return quarters(step), quarters(self._positions.item(state)), self._graph.metres[self._metre_of.item(state)]

    def _revise(self, kernels: list[tuple[float, int, int]]) -> list[Reading]:
        """Bring the latest readings into line with `kernels`, each a mean, state and arc, and return the changed."""
        changed = []
        for back, (mean, state, arc) in enumerate(kernels, -len(kernels)):
            step, position, metre = self._place(self._count - 1 + back, state, arc)
            old = self.readings[back]
            new = replace(old, step=step, bar_position=position, metre=str(metre), swing=metre.swing)
            if new != old:
                self.readings[back] = replace(new, bpm=round(60 / math.exp(mean), 2))
                changed.append(self.readings[back])
        return changed

    def forget(self, count: int) -> None:
        """Drop the oldest readings, once their notes are final."""
        del self.readings[:count], self.firsts[:count]
