"""The provisional reading of an open phrase."""

import functools
import math
from collections import deque
from fractions import Fraction

import numpy as np
from msgspec.structs import asdict, replace

from streamer.arrays import Array, Hypotheses, PlayedNotes
from streamer.decoder.classes import STEP
from streamer.decoder.forward import HYPOTHESIS, NO_ARC
from streamer.decoder.graph import Graph
from streamer.decoder.opening import Ending, openings_after
from streamer.decoder.trellis import Follower
from streamer.engines.confidence import confidence
from streamer.engines.guidance import Guidance, gather_evidence
from streamer.engines.passage import metre_of
from streamer.engines.steering import SETTLED_NOTES, SHORT_LOOK_NOTES, Course, Look
from streamer.events import Provisional, Reading, Revise
from streamer.evidence.features import HISTORY
from streamer.evidence.network import CausalNetwork
from streamer.evidence.tables import staves
from streamer.evidence.weigh import chances
from streamer.evidence.weights import Weights
from streamer.judge.families import family_of
from streamer.metre import Metre, quarters
from streamer.model import Model
from streamer.score import FirstReading

REVISABLE_NOTES, LOOKED_NOTES = 48, 240
NEW_SHARE, MOST_NEW_NOTES = 0.25, 180  # of the phrase, since the last full look, for another to be due
STEERED_WEIGHTS = {"metre": 0.6, "period": 30.0}
ANCHOR_VARIANCE = 0.06**2  # of the tempo


class LiveReader:
    """Reads each note as it comes, and revises the last few when the best line changes."""

    steerable = True

    def __init__(self, model: Model, guidance: Guidance, time: float, ending: Ending | None) -> None:
        self._model, self._guidance = model, guidance
        self._use(model.graph(guidance.metres(ending)))
        openings = openings_after(self._graph, time, ending, model.live.first_downbeat)
        self._opening_ticks = openings.ticks if ending else np.zeros_like(openings.ticks)
        self._follower, self._origin = self._follow(openings.hypotheses), 0  # and the note that it began with
        self._network = CausalNetwork(model.networks) if model.networks else None
        self._heard: deque[Array | None] = deque(maxlen=LOOKED_NOTES)
        self._course: Course | None = None
        self._full: Course | None = None  # from the last full look
        self._count = 0
        self.readings: list[Reading] = []
        self.firsts: list[FirstReading] = []
        self.clues = 0.5, 0.5  # what the latest note's confidence was made from

    def _use(self, graph: Graph) -> None:
        self._graph, self._arc_ticks, self._phases = graph, graph.arcs["ticks"], graph.states["columns"][:, 0]
        self._metre_of, self._positions = graph.states["metre"], graph.states["position"]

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
        weights = _steered(self._model.live) if self._course else self._model.live
        return gather_evidence(self._model, weights, self._guidance, last["onset"], last["pitch"], gap, chance)

    def read(self, note_id: int, notes: PlayedNotes) -> list[Provisional | Revise]:
        """Read the last of `notes`, which are the phrase's latest."""
        recent = notes[-2 * HISTORY :]
        self._heard.append(chances(self._network.hear(recent)) if self._network else None)
        line, staff = self._decode(recent, chance := self._restated(self._heard[-1]))
        self._count += 1
        *earlier, (mean, state, arc) = _kernels(line)
        changed = self._revise(earlier, self._count - 1)

        step, position, metre = self._place(self._count - 1, state, arc)
        if arc != NO_ARC:  # a chord's notes share the confidence of its first
            heard = 0.5 if chance is None else chance.item(0, self._phases.item(state))
            self.clues = self._follower.support(), self._course.probability if self._course else heard
        reading = Reading(
            id=note_id,
            onset=recent["onset"].item(-1),
            pitch=recent["pitch"].item(-1),
            velocity=recent["velocity"].item(-1),
            step=step,
            bar_position=position,
            metre=str(metre),
            swing=metre.swing,
            bpm=round(60 / math.exp(mean), 2),
            confidence=confidence(self._model.live, *self.clues),
            staff=staff,
        )
        self.readings.append(reading)
        self.firsts.append(reading.as_first)
        note = Provisional(**asdict(reading))
        return [note, Revise(changed)] if changed else [note]

    def _place(self, index: int, state: int, arc: int) -> tuple[Fraction, Fraction, Metre]:
        """The step, bar position and metre of the phrase's note `index`."""
        ticks = self._opening_ticks if index == self._origin else self._arc_ticks
        step = 0 if arc == NO_ARC else ticks.item(arc)
        return quarters(step), quarters(self._positions.item(state)), self._graph.metres[self._metre_of.item(state)]

    def _restated(self, heard: Array | None) -> Array | None:
        return heard @ self._course.matrix if self._course and heard is not None else heard

    def _revise(self, kernels: list[tuple[float, int, int]], end: int) -> list[Reading]:
        """Bring the readings before note `end` into line with `kernels`, and return the changed ones."""
        changed = []
        for index, (mean, state, arc) in enumerate(kernels, end - len(kernels)):
            changed += self._change(index, *self._place(index, state, arc), mean, end)
        return changed

    def _change(
        self, index: int, step: Fraction, position: Fraction, metre: Metre, tempo: float, end: int
    ) -> list[Reading]:
        """`end` is the note after the latest reading."""
        old = self.readings[index - end]
        new = replace(old, step=step, bar_position=position, metre=str(metre), swing=metre.swing)
        if new == old:
            return []
        self.readings[index - end] = replace(new, bpm=round(60 / math.exp(tempo), 2))
        return [self.readings[index - end]]

    def look(self, notes: PlayedNotes, sung: bool, age: float) -> Look:
        """A copy of the phrase's latest `notes`, all read, without the last, which has only just been struck."""
        count, probability = min(len(notes), len(self._heard)), None
        if self._full and self._course and count > SHORT_LOOK_NOTES:
            new, unread = (self._count - each.end for each in (self._full, self._course))
            if new < min(NEW_SHARE * self._count, MOST_NEW_NOTES) and unread < count - 2 * SETTLED_NOTES:
                count, probability = max(SHORT_LOOK_NOTES, unread + 2 * SETTLED_NOTES), self._full.probability
        seen, heard = notes[-count:-1].copy(), [each for each in self._heard if each is not None][-count:-1]
        for name in ("offset", "sustain"):
            seen[name] = np.minimum(seen[name], notes["onset"][-1])
        readings, steered_for = self.readings[-count:-1], age if self._course else None
        return Look(self._count - count, seen, heard, readings, self._guidance, sung, steered_for, probability)

    def steer(self, course: Course, notes: PlayedNotes) -> list[Revise]:
        """Follow `course` from now on. Where it differs from the readings, start again from one of its last notes."""
        self._course, rows, count = course, course.barring.rows, self._count
        self._full = course if course.full else self._full
        oldest = max(course.first, count - min(REVISABLE_NOTES, len(self.readings)))
        steps = [n for n in range(oldest, course.end) if rows["move"][n - course.first] == STEP]
        if all(self._agrees(n, course) for n in steps[-8:]):
            return []
        if course.metre not in self._graph.metres:
            self._use(self._model.graph((course.metre,)))
        own = np.flatnonzero(self._metre_of == self._graph.metres.index(course.metre))
        ticks = rows["position"][oldest - course.first :] * course.metre.beat_ticks
        states = own[np.abs(ticks[:, None] - self._positions[own]).argmin(axis=1)].tolist()
        # The judge is least sure of the very last notes, and of those between the beats.
        anchor = max(steps[-6:], key=lambda n: (rows["position"][n - course.first] % 1 == 0, n != steps[-1], n))
        changed, bar = [], course.metre.bar_ticks
        for n in range(oldest, anchor + 1):
            row, position = rows[n - course.first], self._positions.item(states[n - oldest])
            step = round(row["step"] * course.metre.beat_ticks) * (row["move"] == STEP)
            if step and n > oldest:
                shortest = (position - self._positions.item(states[n - oldest - 1])) % bar
                step = shortest + bar * max(0, round((step - shortest) / bar))
            changed += self._change(n, quarters(int(step)), quarters(position), course.metre, row["tempo"], count)
        opening = np.zeros(1, HYPOTHESIS)
        opening["state"], opening["mean"], opening["variance"] = states[anchor - oldest], course.tempo, ANCHOR_VARIANCE
        self._follower, self._origin, self._opening_ticks = self._follow(opening), anchor, np.array([step])
        kernels: list[tuple[float, int, int]] = []
        for back in range(anchor - count, 0):
            line = _kernels(
                self._decode(notes[: len(notes) + back + 1][-2 * HISTORY :], self._restated(self._heard[back]))[0]
            )
            kernels = [*kernels[: len(kernels) + 1 - len(line)], *line]
        latest = {each.id: each for each in (*changed, *self._revise(kernels, count))}
        return [Revise(list(latest.values()))] if latest else []

    def _agrees(self, index: int, course: Course) -> bool:
        reading = self.readings[index - self._count]
        row = course.barring.rows[index - course.first]
        metre = course.metre
        near = abs(float(reading.bar_position) / float(metre.beat) - row["position"]) <= row["grain"]
        return bool(near) and family_of(metre_of(reading)) == family_of(metre)

    def forget(self, count: int) -> None:
        """Drop the oldest readings, once their notes are final."""
        del self.readings[:count], self.firsts[:count]


def _kernels(line: Hypotheses) -> list[tuple[float, int, int]]:
    """The mean, state and arc of each."""
    return list(zip(*(line[name].tolist() for name in ("mean", "state", "arc")), strict=True))


@functools.lru_cache(maxsize=8)
def _steered(weights: Weights) -> Weights:
    return replace(weights, **STEERED_WEIGHTS)
