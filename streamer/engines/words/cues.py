"""What the `words` engine is told about a phrase besides its timing: the network's answers, options and pins."""

from typing import NamedTuple

import numpy as np

from streamer.arrays import Array, PlayedNotes
from streamer.decoder.classes import CHORD, EXTRA, GRACE, HEADS, LOG_PERIODS, STEP, UNKNOWN, metre_class, place_classes
from streamer.decoder.forward import UNPINNED
from streamer.decoder.opening import CARRIED_TEMPO_VARIANCE, USUAL_TEMPO, USUAL_TEMPO_VARIANCE, Ending, bridge
from streamer.engines.guidance import NAMED_TEMPO_PRECISION, ORNAMENT_REACH, Guidance
from streamer.engines.parse import chord_times
from streamer.engines.words.matching import Cues
from streamer.engines.words.reader import Reader
from streamer.engines.words.timing import chord_log_chances

LEAST_CHANCE = 1e-3
OTHER_METRE_COST = 5.0  # than the last phrase's


class WordWeights(NamedTuple):
    """Factors on the network's log probabilities, costs in nats, and precisions of pulls on the tempo."""

    move: float = 1.0
    phase: float = 0.45
    strength: float = 0.45
    metre: float = 0.15
    period: float = 0.45
    usual_tempo: float = 0.1
    first_downbeat: float = 1.5  # for a take that starts on a bar line
    step_bonus: float = 1.8
    ornament_cost: float = 3.0
    slip_cost: float = 10.0  # for an extra note that is far from any other


WEIGHTS = WordWeights()
CORRECTED_WEIGHTS = WordWeights(period=NAMED_TEMPO_PRECISION, first_downbeat=0.0)
# The network knows pieces, not drills, and the named rhythms say more than it can. Fewer bars cost less,
# so without a firm pull on the tempo, quarters would be read as eighths at half speed.
EXERCISE_WEIGHTS = WordWeights(
    move=0.3, phase=0.0, strength=0.03, metre=0.0, period=0.0, usual_tempo=1.0, first_downbeat=3.5, slip_cost=7.0
)


def gather_cues(
    reader: Reader,
    weights: WordWeights,
    guidance: Guidance,
    ending: Ending | None,
    notes: PlayedNotes,
    chance: Array | None,
) -> Cues:
    """Without the network's `chance`, these are the paper's: timing alone."""
    gaps, times = np.diff(notes["onset"], prepend=-np.inf, append=np.inf), chord_times(notes["onset"])
    joins, parts = chord_log_chances(gaps[:-1])
    extra = -np.where(np.minimum(gaps[:-1], gaps[1:]) < ORNAMENT_REACH, weights.ornament_cost, weights.slip_cost)
    steps = np.zeros((len(notes), len(reader.positions)))
    pulls = [
        (USUAL_TEMPO, weights.usual_tempo),
        (guidance.tempo or 0.0, NAMED_TEMPO_PRECISION * (guidance.tempo is not None)),
    ]
    if chance is not None:
        logs = np.log(chance + LEAST_CHANCE)
        moves = weights.move * logs[:, HEADS["move"]]
        joins, parts = joins + moves[:, CHORD], parts + moves[:, STEP]
        extra += np.maximum(moves[:, GRACE], moves[:, EXTRA])
        classes = place_classes(reader.positions / reader.beats, reader.bars // reader.beats)
        classes["metre"] = np.array([metre_class(metre) for metre in reader.vocabulary.metres])[reader.metres]
        for name in ("phase", "strength", "metre"):
            head = logs[:, HEADS[name]] - logs[:, HEADS[name]].max(axis=1, keepdims=True)
            steps += getattr(weights, name) * head[:, classes[name]] * (classes[name] != UNKNOWN)
        pulls.append((LOG_PERIODS[chance[:, HEADS["period"]].argmax(axis=1)], weights.period))
    steps += (parts + weights.step_bonus)[:, None]
    opening = USUAL_TEMPO if guidance.tempo is None else guidance.tempo, USUAL_TEMPO_VARIANCE
    if ending:
        same_metre = np.array([metre == ending.metre for metre in reader.vocabulary.metres])[reader.metres]
        steps[0] += (
            bridge(ending, times[0], reader.positions, reader.beats, same_metre)[2] - OTHER_METRE_COST * ~same_metre
        )
        opening = ending.tempo, CARRIED_TEMPO_VARIANCE
    else:
        steps[0] += weights.first_downbeat * (reader.positions == 0)
    precision = np.full(len(notes), sum(weight for _, weight in pulls))
    tempo = sum(centre * weight for centre, weight in pulls) / np.maximum(precision, 1e-9)
    stays = np.repeat(np.maximum(joins, extra)[:, None], steps.shape[1], axis=1)
    return Cues(times, steps, stays, np.where(joins >= extra, CHORD, EXTRA), tempo, precision, *opening)


def pinned_cues(reader: Reader, cues: Cues, pins: Array) -> Cues:
    steps, stays, moves, pinned = cues.steps.copy(), cues.stays.copy(), cues.moves.copy(), pins != UNPINNED
    stays[pinned & (moves != CHORD)] -= WEIGHTS.slip_cost  # a pinned note is no ornament
    moves[pinned] = CHORD
    elsewhere = pinned[:, None] & (pins[:, None] != reader.positions)
    steps[elsewhere] = stays[elsewhere] = -np.inf
    return cues._replace(steps=steps, stays=stays, moves=moves)
