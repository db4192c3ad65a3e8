"""The provisional reading of an open phrase."""

import math

import numpy as np
from msgspec.structs import asdict, replace

from streamer.decoder.forward import NO_ARC
from streamer.decoder.opening import Ending, open_phrase
from streamer.decoder.trellis import Follower, support
from streamer.events import Provisional, Reading, Revise
from streamer.evidence.classes import HEADS
from streamer.evidence.features import HISTORY
from streamer.evidence.network import Listener
from streamer.evidence.tables import staves_by_register
from streamer.evidence.weigh import chances
from streamer.jit import Array
from streamer.metre import quarters
from streamer.model import Model
from streamer.score import FirstReading
from streamer.transcriber.confidence import confidence
from streamer.transcriber.guidance import Guidance, gather_evidence

REVISABLE_NOTES = 48


class LiveReader:
    """Reads each note as it comes, and revises the last few when the best line changes."""

    def __init__(self, model: Model, guidance: Guidance, time: float, ending: Ending | None) -> None:
        self._model, self._guidance, self._graph = model, guidance, model.graph(guidance.metres(ending))
        openings = open_phrase(self._graph, time, ending)
        self._opening_ticks = openings.ticks if ending else np.zeros_like(openings.ticks)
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
        onset, _, _, pitch, velocity = recent[-1].item()
        chance = chances(self._listener.hear(recent)) if self._listener else None
        gap = np.array([onset - recent["onset"][-2] if len(recent) > 1 else np.inf])
        model, last = self._model, recent[-1:]
        line = self._follower.push(
            gather_evidence(model, model.live, self._guidance, last["onset"], last["pitch"], gap, chance)
        )
        self._count += 1
        places = [
            self._place(self._count - len(line) + k, *each) for k, each in enumerate(line[["state", "arc"]].tolist())
        ]
        changed = self._revise(places[:-1], line["mean"])

        step, position, index = places[-1]
        metre, self.beat_seconds = self._graph.metres[index], math.exp(line["mean"][-1])
        if chance is None:
            staff, phase_chance = int(staves_by_register(recent[-16:])[-1]), 0.5
        else:
            staff = 1 + int(chance[0, HEADS["staff"]].argmax())
            phase_chance = chance[0, self._graph.states["columns"][line["state"][-1], 0]]
        if line["arc"][-1] != NO_ARC:  # a chord's notes share the confidence of its first
            self.clues = support(self._graph.states, self._follower.survivors, 0), phase_chance
        reading = Reading(
            id=note_id,
            onset=onset,
            pitch=pitch,
            velocity=velocity,
            step=quarters(step),
            bar_position=quarters(position),
            metre=str(metre),
            swing=metre.swing,
            bpm=round(60 / self.beat_seconds, 2),
            confidence=confidence(model.live, *self.clues),
            staff=staff,
        )
        self.readings.append(reading)
        self.firsts.append(FirstReading(reading.step))
        note = Provisional(**asdict(reading))
        return [note, Revise(changed)] if changed else [note]

    def _place(self, index: int, state: int, arc: int) -> tuple[int, int, int]:
        """The step and position in ticks, and the metre's index, of the phrase's note `index`."""
        states = self._graph.states
        step = self._opening_ticks[arc] if index == 0 else 0 if arc == NO_ARC else self._graph.arcs["ticks"][arc]
        return int(step), int(states["position"][state]), int(states["metre"][state])

    def _revise(self, places: list[tuple[int, int, int]], tempos: Array) -> list[Reading]:
        changed = []
        for k, (step, position, index) in enumerate(places):
            at, metre = len(self.readings) - len(places) + k, self._graph.metres[index]
            old, new = self.readings[at], (quarters(step), quarters(position), str(metre), metre.swing)
            if (old.step, old.bar_position, old.metre, old.swing) != new:
                bpm = round(60 / math.exp(tempos[k]), 2)
                self.readings[at] = replace(old, step=new[0], bar_position=new[1], metre=new[2], swing=new[3], bpm=bpm)
                changed.append(self.readings[at])
        return changed

    def forget(self, count: int) -> None:
        """Drop the oldest readings, once their notes are final."""
        del self.readings[:count], self.firsts[:count]
