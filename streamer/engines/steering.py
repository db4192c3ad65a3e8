"""Judge an open phrase as it stands, to keep its live reading on the right pulse and bar lines.

A full look weighs all pulses. Between those, a short look keeps the pulse, and reads only the latest notes.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from streamer.arrays import Array, PlayedNotes
from streamer.decoder.classes import COLUMNS, HEADS, STEP
from streamer.engines.guidance import Guidance
from streamer.engines.parse import quick_question
from streamer.engines.passage import metre_of
from streamer.events import Reading
from streamer.judge.barring import RATIOS, Barring, dictate, rescaling
from streamer.judge.judge import Before, Verdict
from streamer.metre import Metre
from streamer.model import Model

# Log odds for keeping the pulse and the bar lines, which grow until the phrase is this many seconds old.
PULSE_LOYALTY, BAR_LINE_LOYALTY, SETTLING_SECONDS = 2.5, 0.4, 8.0
COMPARED_STEPS = 24
SHORT_LOOK_NOTES, SETTLED_NOTES = 64, 16  # the first of a short look's notes keep their reading
SETTLED_NATS = 4.0  # against moving the bar lines after them


class Look(NamedTuple):
    """The latest notes of an open phrase, from note `first` of it on, and their live reading."""

    first: int
    notes: PlayedNotes
    heard: Sequence[Array]  # the causal network's chances, if there is one
    readings: Sequence[Reading]
    guidance: Guidance
    sung: bool
    steered_for: float | None  # the phrase's age in seconds, once a course has been set
    pulse_probability: float | None  # in a short look: from the last full one


class Course(NamedTuple):
    """The judge's reading of a `Look`. `matrix` restates the causal network's chances in its pulse and metre."""

    first: int
    barring: Barring
    probability: float
    matrix: Array
    full: bool

    @property
    def end(self) -> int:
        """The note after its last."""
        return self.first + len(self.barring.rows)

    @property
    def metre(self) -> Metre:
        return self.barring.metres[int(self.barring.rows["metre"][-1])]

    @property
    def tempo(self) -> float:
        return float(np.median(self.barring.rows["tempo"][-COMPARED_STEPS:]))


def set_course(model: Model, look: Look) -> Course | None:
    """Slow. Any thread or process can do it."""
    assert model.judge
    guidance, loyalty = look.guidance, min(1.0, (look.steered_for or 0) / SETTLING_SECONDS)
    heard = np.concatenate(look.heard) if look.heard else None
    tempo = np.log([60 / each.bpm for each in look.readings[-COMPARED_STEPS:]])
    places = np.array([each.bar_position / metre_of(each).beat for each in look.readings[-2 * COMPARED_STEPS :]], float)
    present = metre_of(look.readings[-1]), float(np.median(tempo))
    question = quick_question(model, look.notes, look.sung)._replace(
        metre=guidance.metre,
        tempo=guidance.tempo,
        favoured=(*present, loyalty * PULSE_LOYALTY),
        swing=guidance.swing,
        from_the_start=not look.first,
    )
    settled = 0 if look.pulse_probability is None else SETTLED_NOTES
    if settled:
        last, metre = look.readings[settled - 1], present[0]
        before = Before(settled, metre, float(last.bar_position / metre.beat), present[1], 0.0, SETTLED_NATS)
        question = question._replace(metre=metre, tempo=present[1], before=before, swing=metre.swing)
        places, heard = places[settled - len(look.notes) :], None if heard is None else heard[settled:]
    if not (verdicts := model.judge.readings(question)):
        return None

    def odds(verdict: Verdict) -> float:
        same = np.abs(verdict.barring.rows["position"][-len(places) :] - places) < 0.2
        return float(np.log(verdict.probability + 1e-9) + loyalty * BAR_LINE_LOYALTY * same.mean())

    barring, probability = max(verdicts, key=odds)
    probability *= 1.0 if look.pulse_probability is None else look.pulse_probability
    return Course(look.first + settled, barring, probability, _restating(barring, heard), not settled)


def _restating(barring: Barring, heard: Array | None) -> Array:
    """Each of the network's answers is trusted as far as it has agreed with the barring of late."""
    recent = np.flatnonzero(barring.rows["move"] == STEP)[-COMPARED_STEPS:]
    own, matrix = dictate(Barring(barring.metres, barring.rows[recent])), np.eye(COLUMNS)
    for name in ("metre", "period"):
        matrix[HEADS[name], HEADS[name]] = own[-1, HEADS[name]]
    if heard is None:
        return matrix

    def agreement(name: str, change: Array) -> float:
        return float((heard[recent, HEADS[name]] @ change * (own[:, HEADS[name]] > 0.2)).sum(axis=1).mean())

    ratio = max(RATIOS.tolist(), key=lambda each: agreement("step", rescaling(each)))
    for name, by_chance in (("step", 0.2), ("phase", 0.3), ("strength", 0.4), ("count", 0.3)):
        size = HEADS[name].stop - HEADS[name].start
        change = rescaling(ratio) if name == "step" else np.eye(size)
        trust = np.clip(3 * (agreement(name, change) - by_chance), 0, 1) * (name == "step" or ratio == 1)
        matrix[HEADS[name], HEADS[name]] = trust * change + (1 - trust) / size
    return matrix
