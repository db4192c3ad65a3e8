"""Put a piece's notes before the judge, and turn what it says into passages for an engine."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from streamer.arrays import Array, PlayedNotes
from streamer.decoder.classes import HEADS, STEP
from streamer.decoder.opening import Ending
from streamer.engines.guidance import Guidance
from streamer.engines.parse import hear_and_view, tempo_heard
from streamer.engines.passage import Passage, barring_of, metre_of
from streamer.judge.barring import Barring, dictate
from streamer.judge.judge import Before, Question, Verdict
from streamer.judge.onsets import as_sung
from streamer.model import Model
from streamer.score import Note
from streamer.transcriber.phrases.performed import as_played

JUDGED_CONTEXT_NOTES = 64
# As `Before` takes them: after a rest, after a phrase that the user corrected, and after a cut in mid-flow.
AFTER_REST, AFTER_CORRECTION, MID_FLOW = (2.5, 8.0), (15.0, 8.0), (5.0, 60.0)
SUNG_SURENESS = 0.8  # of the sung model's own reading


class Lead(NamedTuple):
    """The settled notes of the same piece that lead up to some others."""

    notes: Sequence[Note] = ()
    ending: Ending | None = None
    corrected: bool = False


class Evidence(NamedTuple):
    """For each note: what the networks or the sung model make of it, and the tempo that they lead to."""

    heard: Array | None
    tempo: Array | None

    def part(self, span: slice) -> "Evidence":
        return Evidence(*(None if each is None else each[span] for each in self))


def sung_evidence(notes: Sequence[Note]) -> Evidence:
    """From the reading that the notes have. Its steps count for much, and its bar lines for nothing."""
    barring = barring_of(notes)
    barring.rows["grain"], barring.rows["sureness"] = 1e-3, SUNG_SURENESS
    heard = dictate(barring)
    for name in ("phase", "metre"):
        heard[:, HEADS[name]] = 1 / heard[:, HEADS[name]].shape[1]
    return Evidence(heard, barring.rows["tempo"])


def ask(
    model: Model, guidance: Guidance, lead: Lead, notes: PlayedNotes, sung: Sequence[Note] = ()
) -> tuple[Question, Evidence]:
    """The question for the judge, and the evidence for `notes`. If they were `sung`, they already have a reading."""
    context = as_played(lead.notes)
    near = lead.notes[-JUDGED_CONTEXT_NOTES:]
    played = np.concatenate([context[len(context) - len(near) :], notes])
    given = context[: len(context) - len(near)], played
    heard, view = hear_and_view(model, *(map(as_sung, given) if sung else given))
    if sung:
        evidence = sung_evidence([*near, *sung])
    else:
        evidence = Evidence(heard, tempo_heard(model, played, heard) if model.judge else None)
    before = None
    if ending := lead.ending:
        firmness = MID_FLOW if ending.flows_on else AFTER_CORRECTION if lead.corrected else AFTER_REST
        metre = metre_of(near[-1])
        before = Before(len(near), metre, float(near[-1].bar_position / metre.beat), ending.tempo, *firmness)
    question = Question(played, bool(sung), view, evidence.tempo, guidance.metre, guidance.tempo, before)
    return question._replace(heard=heard, swing=guidance.swing), evidence.part(slice(len(near), None))


def as_passage(
    guidance: Guidance,
    ending: Ending | None,
    first_id: int,
    notes: PlayedNotes,
    evidence: Evidence,
    verdict: Verdict | None,
) -> Passage:
    """Without a `verdict`, the engine goes by the evidence alone."""
    if verdict is None:
        return Passage(guidance, ending, first_id, notes, evidence.heard, evidence.heard)
    return Passage(guidance, ending, first_id, notes, evidence.heard, dictate(verdict.barring, *evidence), *verdict)


def read_alone(model: Model, notes: PlayedNotes, named: Guidance | None = None) -> Passage:
    """The passage for notes that are a piece by themselves, under the judge's best reading."""
    guidance = named or Guidance()
    question, evidence = ask(model, guidance, Lead(), notes)
    verdicts = model.judge.readings(question) if model.judge else []
    return as_passage(guidance, None, 0, notes, evidence, verdicts[0] if verdicts else None)


def agrees(barring: Barring, notes: Sequence[Note]) -> bool:
    """Whether the notes have this reading already, but for values finer than it can tell."""
    own = barring_of(notes)
    sounds = [{(metre.beats, metre.compound, metre.swing) for metre in each.metres} for each in (own, barring)]
    near = np.abs(own.rows["position"] - barring.rows["position"]) <= barring.rows["grain"]
    return sounds[0] == sounds[1] and bool(near[own.rows["move"] == STEP].all())
