"""What the user has said about a phrase, and the evidence for its notes in that light."""

import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction

import numpy as np
from msgspec import structs

from streamer.arrays import Array
from streamer.decoder.classes import HEADS, LOG_PERIODS, METRES
from streamer.decoder.opening import Ending
from streamer.errors import InputError
from streamer.events import Grid
from streamer.evidence.tables import PITCH_BIN, far_ornament_costs
from streamer.evidence.weigh import Weigher, add_tempo
from streamer.evidence.weights import Weights
from streamer.metre import Metre, parse_metre
from streamer.model import FASTEST_BPM, SLOWEST_BPM, Model
from streamer.notation import parse_key

NAMED_TEMPO_PRECISION = 12.0
LEAST_TRUST = 0.1
ORNAMENT_REACH, HEARD_ORNAMENT_REACH = 0.14, 0.3  # seconds, without and with a network
SHORTEST_VALUES = tuple(map(Fraction, ("1/8", "1/6", "1/4", "1/3", "1/2", "1", "2")))


@dataclass(frozen=True)
class Guidance:
    """Options and corrections. `tempo` is log seconds a beat; `scale` multiplies the note values found."""

    metre: Metre | None = None
    tempo: float | None = None
    scale: Fraction | None = None
    key: str | None = None
    positions: Mapping[int, int] = field(default_factory=dict)  # ticks from the bar line, by note id
    staves: Mapping[int, int] = field(default_factory=dict)
    exact: bool = False  # a short phrase is searched without the beam
    grid: Grid | None = None  # a file's own
    grid_start: float = 0.0  # when that file's first note was played
    swing: bool = True  # whether eighths may be read as swung
    shortest: Fraction | None = None  # quarters; no onset is placed on a finer grid
    tuplets: bool = True

    def within(self, first_id: int, count: int) -> "Guidance":
        """Without the pins of other notes, which a phrase has if a piece starts inside it."""
        ids = range(first_id, first_id + count)
        positions, staves = (
            {id: pin for id, pin in pins.items() if id in ids} for pins in (self.positions, self.staves)
        )
        return replace(self, positions=positions, staves=staves)

    def without_pins(self) -> "Guidance":
        """With only what does not move notes, and the named metre and tempo."""
        return replace(self, scale=None, positions={})

    def metres(self, ending: Ending | None) -> tuple[Metre, ...]:
        """The named metre, straight or swung; or all that are inferred, and the one that the last phrase ended in."""
        inferred = tuple(metre for metre in METRES if self.swing or not metre.swing)
        if self.metre:
            return tuple(metre for metre in inferred if str(metre) == str(self.metre)) or (self.metre,)
        return inferred if ending is None or ending.metre in METRES else (*inferred, ending.metre)


def gather_evidence(
    model: Model,
    weights: Weights,
    guidance: Guidance,
    times: Array,
    pitches: Array,
    gaps: Array | None,
    chance: Array | None,
) -> Array:
    """`chance` is the network's answer, if any.

    `gaps` are the seconds to each note's nearest neighbour. Without them, a lone note may be an ornament as well.
    """
    if chance is None:
        moves = model.arrays["tables/moves"] - (0 if gaps is None else far_ornament_costs(gaps, ORNAMENT_REACH))
        evidence = _weigher(model, weights).from_moves(times, weights.move * moves)
    else:
        evidence = _weigher(model, weights).from_network(times, chance, _trust(chance, guidance))
        if gaps is not None:
            evidence["stay"][:, HEADS["move"]] -= far_ornament_costs(gaps, HEARD_ORNAMENT_REACH)
    if weights.pitch:
        pitch_term = weights.pitch * model.arrays["tables/pitch"][pitches // PITCH_BIN]
        evidence["step"][:, HEADS["strength"]] += pitch_term
        evidence["stay"][:, HEADS["strength"]] += pitch_term
    if guidance.tempo is not None:
        add_tempo(evidence, guidance.tempo, NAMED_TEMPO_PRECISION)
    return evidence


@functools.lru_cache(maxsize=8)
def following(weights: Weights) -> Weights:
    """The weights for chances that dictate a barring, which are the same with any networks or none."""
    return structs.replace(weights, move=1.7, step=1.1, phase=0.3, strength=0.45, count=0.15, metre=0.25, period=1.5)


@functools.lru_cache(maxsize=8)
def _weigher(model: Model, weights: Weights) -> Weigher:
    return Weigher(weights, model.arrays.get("network/class_shares"))


def _trust(chance: Array, guidance: Guidance) -> Array:
    """Where the network hears another metre or pulse than the user named, its positions are of little use."""
    agreement = np.ones(len(chance))
    if guidance.metre:
        alike = [metre.compound == guidance.metre.compound for metre in METRES]
        agreement = np.minimum(agreement, 2 * chance[:, HEADS["metre"]] @ alike)
    if guidance.tempo is not None:
        near = np.abs(LOG_PERIODS - guidance.tempo) < 0.3
        agreement = np.minimum(agreement, 2 * chance[:, HEADS["period"]] @ near)
    return np.maximum(agreement, LEAST_TRUST)


def named_guidance(
    metre: str | None,
    tempo: float | None,
    key: str | None,
    swing: bool = True,
    shortest: Fraction | None = None,
    tuplets: bool = True,
) -> Guidance:
    """The options as a user gives them. Raises InputError for a bad one."""
    return Guidance(
        metre=None if metre is None else parse_metre(metre),
        tempo=None if tempo is None else log_beat_seconds(tempo),
        key=None if key is None else str(parse_key(key)),
        swing=swing,
        shortest=None if shortest is None else checked_shortest(shortest),
        tuplets=tuplets,
    )


def checked_shortest(value: Fraction) -> Fraction:
    if value not in SHORTEST_VALUES:
        raise InputError(f"the shortest value must be one of {', '.join(map(str, SHORTEST_VALUES))} quarters")
    return value


def log_beat_seconds(bpm: float) -> float:
    if not SLOWEST_BPM <= bpm <= FASTEST_BPM:
        raise InputError(f"tempo {bpm:g} is not between {SLOWEST_BPM} and {FASTEST_BPM} beats a minute")
    return math.log(60 / bpm)
