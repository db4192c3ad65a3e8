"""How much each kind of evidence counts in one pass of the decoder, and how widely that pass searches."""

from typing import Annotated

from msgspec import Meta, Struct

Weight = Annotated[float, Meta(ge=0)]


class Weights(Struct, frozen=True, kw_only=True):
    # Factors on the network's log probabilities, by head.
    move: Weight = 0.0
    step: Weight = 0.0
    phase: Weight = 0.0
    strength: Weight = 0.0
    count: Weight = 0.0
    metre: Weight = 0.0
    period: Weight = 0.0  # the precision of the tempo that it hears
    prior_power: float = 0.5  # how far its probabilities are divided by their classes' shares in training
    # Factors on the fitted tables.
    transition: Weight = 1.0
    spread: Weight = 1.0
    pitch: Weight = 0.0
    usual_tempo: Weight = 0.0  # the precision of a pull towards the usual tempo
    # Nats.
    first_downbeat: float = 0.0  # for a take that starts on a bar line, which the networks' excerpts seldom did
    step_bonus: float = 0.0
    ornament_bonus: float = 0.0
    metre_change: Weight = 20.0
    swing: Weight = 0.0  # for each step
    rare_beat: Weight = 0.0  # for each step in 3/8 or 2/2, which sound like the plainer 3/4 and 2/4
    # Pruning.
    beam: Annotated[float, Meta(gt=0)] = 20.0
    capacity: Annotated[int, Meta(ge=1, le=100_000)] = 300
    # Logistic regression from the log odds of the beam's support and of the network's phase, with its constant last.
    calibration: tuple[float, float, float] = (1.0, 0.0, 0.0)
