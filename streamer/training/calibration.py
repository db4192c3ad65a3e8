"""Make confidence a probability, by logistic regression on how often the decoder's readings are right."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from msgspec import structs

from streamer.arrays import Array, LabelledNotes
from streamer.decoder.classes import STEP
from streamer.engines.confidence import log_odds
from streamer.engines.guidance import Guidance
from streamer.engines.live import LiveReader
from streamer.engines.metrical.parse import parse_phrase
from streamer.engines.steering import set_course
from streamer.metre import parse_metre
from streamer.model import Model
from streamer.training.corpus.piece import Piece, beat_quarters, in_score, played
from streamer.training.simulate.excerpts import Excerpts
from streamer.transcriber.final.judging import read_alone
from streamer.transcriber.live.steerer import Steerer
from streamer.transcriber.pending import at_once

MOST_EXCERPTS, EXCERPT_CLUSTERS = 120, 200
RIDGE = 1.0


def _marked(notes: LabelledNotes, phases: Array, clues: Array) -> Array:
    """Rows of (support, the network's chance, whether the place in the beat is right) for the labelled notes."""
    miss = (phases - notes["bar_position"] / beat_quarters(notes) + 0.5) % 1 - 0.5
    return np.column_stack([clues, np.abs(miss) < 1e-4])[in_score(notes)]


def live_outcomes(model: Model, notes: LabelledNotes) -> Array:
    heard, reader, clues, phases = played(notes), LiveReader(model, Guidance(), notes["onset"][0], None), [], []
    steerer = Steerer(reader, partial(at_once, partial(set_course, model)), notes["onset"][0])
    for n in range(len(notes)):
        steerer.before_note(notes["onset"][n], heard[:n])
        reader.read(n, heard[: n + 1])
        if model.networks and model.judge:
            steerer.after_note(heard[: n + 1], sung=False)
        clues.append(reader.clues)
        phases.append(float(reader.readings[-1].bar_position / parse_metre(reader.readings[-1].metre).beat))
    return _marked(notes, np.array(phases), np.array(clues))


def final_outcomes(model: Model, notes: LabelledNotes) -> Array:
    heard = played(notes)
    parsed = parse_phrase(model, read_alone(model, heard))
    states, stepped = parsed.graph.states[parsed.parse.path["state"]], parsed.parse.path["move"] == STEP
    clues = np.column_stack([parsed.parse.support, parsed.phase_chances])[stepped][np.cumsum(stepped) - 1]
    return _marked(notes, states["position"] / states["beat"], clues)


def regressors(outcomes: Array) -> Array:
    return np.column_stack([np.vectorize(log_odds)(outcomes[:, :2]), np.ones(len(outcomes))])


def fit_calibration(outcomes: Array) -> tuple[float, float, float]:
    """By Newton's method."""
    x, beta = regressors(outcomes), np.zeros(3)
    for _ in range(20):
        chance = 1 / (1 + np.exp(-x @ beta))
        curvature = x.T * (chance * (1 - chance)) @ x + RIDGE * np.eye(3)
        beta += np.linalg.solve(curvature, x.T @ (outcomes[:, 2] - chance) - RIDGE * beta)
    for_support, for_network, constant = beta.round(4).tolist()
    return for_support, for_network, constant


def calibrate(model: Model, pieces: Sequence[Piece], seed: int) -> Model:
    """The model with its confidence fitted on excerpts of `pieces`."""
    excerpts, rng = Excerpts(pieces), np.random.default_rng(seed)
    drawn = [excerpts.draw(EXCERPT_CLUSTERS, rng).notes for _ in range(min(MOST_EXCERPTS, 4 * len(pieces)))]
    live, final = (
        structs.replace(
            weights, calibration=fit_calibration(np.concatenate([outcomes(model, notes) for notes in drawn]))
        )
        for weights, outcomes in ((model.live, live_outcomes), (model.final, final_outcomes))
    )
    return replace(model, live=live, final=final)
