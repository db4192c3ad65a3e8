"""The provisional reading of an open phrase."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from msgspec.structs import asdict, replace

from streamer.decoder.forward import NO_ARC
from streamer.decoder.opening import Ending, open_phrase
from streamer.decoder.trellis import Follower
from streamer.events import Provisional, Reading, Revise
from streamer.evidence.features import HISTORY
from streamer.evidence.network import Listener
from streamer.evidence.tables import staves
from streamer.evidence.weigh import chances
from streamer.jit import Array
from streamer.metre import Metre, quarters
from streamer.model import Model
from streamer.score import FirstReading
from streamer.transcriber.confidence import confidence
from streamer.transcriber.guidance import Guidance, gather_evidence

REVISABLE_NOTES = 48


class _Kernel(NamedTuple):
    mean: float
    state: int
    arc: int


class LiveReader:
    """Reads each note as it comes, and revises the last few when the best line changes."""

    def __init__(self, model: Model, guidance: Guidance, time: float, ending: Ending | None) -> None:
        self._model, self._guidance, self._graph = model, guidance, model.graph(guidance.metres(ending))
        openings = open_phrase(self._graph, time, ending, model.live.first_downbeat)
        self._opening_ticks = openings.ticks if ending else np.zeros_like(openings.ticks)
        self._arc_ticks = self._graph.arcs["ticks"]
        search = model.search(self._graph.metres, model.live)
        self._follower = Follower(search, openings.hypotheses, model.live.capacity, REVISABLE_NOTES)
        self._listener = Listener(model.networks) if model.networks else None
        self._count = 0
        self.readings: list[Reading] = []
        self.firsts: list[FirstReading] = []
        self.beat_seconds = 0.0
        self.clues = 0.5, 0.5  # what the latest note's confidence was made from

    def read(self, note_id: int, notes: Array) -> list[Provisional | Revise]:
        """Read the last of `notes`, which are the phrase's latest."""
        recent = notes[-2 * HISTORY :]
        onset, _, _, pitch, velocity = recent.item(-1)
        chance = chances(self._listener.hear(recent)) if self._listener else None
        gap = np.array([onset - recent["onset"][-2] if len(recent) > 1 else np.inf])
        model, last = self._model, recent[-1:]
        line = self._follower.push(
            gather_evidence(model, model.live, self._guidance, last["onset"], last["pitch"], gap, chance)
        )
        self._count += 1
        *earlier, latest = (_Kernel(mean, state, arc) for _, mean, _, _, _, state, _, arc, _ in line.tolist())
        changed = self._revise(earlier)

        step, position, metre = self._place(self._count - 1, latest)
        self.beat_seconds = math.exp(latest.mean)
        phase_chance = 0.5 if chance is None else chance[0, self._graph.states["columns"][latest.state, 0]]
        if latest.arc != NO_ARC:  # a chord's notes share the confidence of its first
            self.clues = self._follower.support(), phase_chance
        reading = Reading(
            id=note_id,
            onset=onset,
            pitch=pitch,
            velocity=velocity,
            step=step,
            bar_position=position,
            metre=str(metre),
            swing=metre.swing,
            bpm=round(60 / self.beat_seconds, 2),
            confidence=confidence(model.live, *self.clues),
            staff=int(staves(recent, chance)[-1]),
        )
        self.readings.append(reading)
        self.firsts.append(FirstReading(reading.step))
        note = Provisional(**asdict(reading))
        return [note, Revise(changed)] if changed else [note]

    def _place(self, index: int, kernel: _Kernel) -> tuple[Fraction, Fraction, Metre]:
        """The step, bar position and metre of the phrase's note `index`."""
        ticks = self._opening_ticks if index == 0 else self._arc_ticks
        step = 0 if kernel.arc == NO_ARC else ticks.item(kernel.arc)
        metre, position, *_ = self._graph.states.item(kernel.state)
        return quarters(step), quarters(position), self._graph.metres[metre]

    def _revise(self, kernels: list[_Kernel]) -> list[Reading]:
        """Bring the latest readings into line with `kernels`, and return those that changed."""
        changed = []
        for back, kernel in enumerate(kernels, -len(kernels)):
            step, position, metre = self._place(self._count - 1 + back, kernel)
            old = self.readings[back]
            new = replace(old, step=step, bar_position=position, metre=str(metre), swing=metre.swing)
            if new != old:
                self.readings[back] = replace(new, bpm=round(60 / math.exp(kernel.mean), 2))
                changed.append(self.readings[back])
        return changed

    def forget(self, count: int) -> None:
        """Drop the oldest readings, once their notes are final."""
        del self.readings[:count], self.firsts[:count]
