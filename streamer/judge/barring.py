"""A complete reading of some notes, and how the engines are made to follow one."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from streamer.arrays import Array, BarredNotes
from streamer.decoder.classes import (
    CHORD,
    COLUMNS,
    EXTRA,
    GRACE,
    HEADS,
    LOG_PERIODS,
    METRES,
    PHASES,
    STEP,
    STEP_BEATS,
    UNKNOWN,
    metre_class,
    place_classes,
    step_class,
)
from streamer.evidence.weigh import pooled
from streamer.judge.chain import timing_error
from streamer.judge.families import SWUNG_SLOT, family_of
from streamer.metre import Metre

BARRED = np.dtype(
    [
        ("metre", "i8"),  # an index into the barring's metres
        ("move", "i8"),
        ("position", "f8"),  # beats from the bar line
        ("step", "f8"),  # beats from the position before; a chord's notes all have it
        ("tempo", "f8"),  # log seconds a beat
        ("grain", "f8"),  # the beats to which the position was rounded, or 0 if it is exact
        ("sureness", "f8"),  # the chance that the position is right, given the pulse and the bar lines
    ]
)
HESITATION = 0.3  # of `timing_error`
NEAR_SUPPORT = 0.25  # for a value that rounds to the barring's, against 1 for that value itself
NETWORK_FLOOR, AGREEMENT_REACH = 0.003, 12.0
SUREST = 0.995
RATIOS = np.array([1 / 6, 1 / 4, 1 / 3, 1 / 2, 2 / 3, 3 / 4, 1, 4 / 3, 3 / 2, 2, 3, 4, 6])  # between two beats


class Barring(NamedTuple):
    """One of `rows` for each note, in the order played."""

    metres: tuple[Metre, ...]
    rows: BarredNotes

    @property
    def exact(self) -> bool:
        """Whether it is a written reading, and not one of the judge's."""
        return not self.rows["grain"].any()

    def part(self, span: slice) -> "Barring":
        used, index = np.unique(self.rows["metre"][span], return_inverse=True)
        rows = self.rows[span].copy()
        rows["metre"] = index
        return Barring(tuple(self.metres[k] for k in used), rows)


def barring_at(reached: Array, metre: Metre, beat_slots: int, tempo: Array, sureness: Array, of_note: Array) -> Barring:
    """For notes whose onsets are so many slots from the first bar line. The other arrays are by onset too."""
    if metre.swing:
        beat, slot = np.divmod(reached, beat_slots)
        in_triplet = np.isin(beat, beat[(slot > 0) & (slot < SWUNG_SLOT)])
        reached = reached - ((slot == SWUNG_SLOT) & ~in_triplet) * (SWUNG_SLOT - beat_slots // 2)
    rows, steps = np.zeros(len(reached), BARRED), np.diff(reached, prepend=reached[0] - beat_slots)
    rows["position"], rows["grain"] = reached % (beat_slots * metre.beats) / beat_slots, 1 / beat_slots
    rows["step"] = steps[np.maximum.accumulate(np.arange(len(rows)) * (steps > 0))] / beat_slots
    rows["tempo"], rows["sureness"] = tempo, sureness
    rows = rows[of_note]
    rows["move"] = np.where(np.diff(reached[of_note], prepend=-1) > 0, STEP, CHORD)
    return Barring((metre,), rows)


def joined(barrings: Sequence[Barring]) -> Barring:
    metres = tuple(dict.fromkeys(metre for each in barrings for metre in each.metres))
    rows = np.concatenate([each.rows for each in barrings])
    rows["metre"] = np.concatenate([np.array([*map(metres.index, own)])[each["metre"]] for own, each in barrings])
    return Barring(metres, rows)


def hesitations(barring: Barring, onset: Array) -> Array:
    """For each note, the seconds by which its gap is longer than its step, where that is more than rubato.

    They are negative where the player jumped ahead to a bar line.
    """
    rows, stepped = barring.rows, np.flatnonzero(barring.rows["move"] == STEP)
    later, excess = rows[stepped[1:]], np.zeros(len(rows))
    beat, gaps = np.exp(later["tempo"]), np.diff(onset[stepped])
    stalled = (np.abs(timing_error(gaps / beat, later["step"])) > HESITATION) & (gaps > 0.3) & (later["sureness"] > 0.7)
    # Ornaments may stand in the gap, and keep their order.
    room = onset[stepped[1:]] - onset[stepped[1:] - 1]
    excess[stepped[1:]] = stalled * np.minimum(gaps - later["step"] * beat, 0.95 * room)
    return excess


def _support(values: Array, classes: Array, grain: Array) -> Array:
    """By note and class. The last class, for everything else, has the support when no other has."""
    distance = np.abs(values[:, None] - classes)
    support = np.where(distance < 1e-4, 1, NEAR_SUPPORT * (distance < 0.9 * grain[:, None]))
    return np.column_stack([support, support.max(axis=1) == 0])


def _softened(support: Array, sureness: Array) -> Array:
    sureness = sureness[:, None]
    return np.asarray(sureness * support / support.sum(axis=1, keepdims=True) + (1 - sureness) / support.shape[1])


@functools.cache
def rescaling(ratio: float) -> Array:
    """Takes the chances of steps to those in a beat that is `ratio` times shorter."""
    return np.asarray(np.eye(len(STEP_BEATS) + 1)[np.append(step_class(STEP_BEATS * ratio), len(STEP_BEATS))])


def _combined(own: Array, network: Array, stepped: Array) -> Array:
    """The network refines a barring where it has agreed with it of late. Elsewhere it hears some other pulse."""
    agreed = (network * (own > 0.1)).sum(axis=1, keepdims=True)
    trust = np.clip(2.5 * pooled(agreed, stepped.astype(float), AGREEMENT_REACH) - 0.5, 0, 1)
    return np.asarray(own * (network + NETWORK_FLOOR) ** trust)


def dictate(barring: Barring, heard: Array | None = None, heard_tempo: Array | None = None) -> Array:
    """Chances, by `streamer.decoder.classes`, that lead an engine to this barring.

    `heard` are the network's chances, and `heard_tempo` the tempo curve that they alone lead to. They supply the
    staves, the ornaments, and the values that are finer than the barring's grain.
    """
    metres, rows = barring
    chance = np.zeros((len(rows), COLUMNS))
    sureness, stepped = rows["sureness"].clip(0, 1 if barring.exact else SUREST), rows["move"] == STEP
    head = {name: chance[:, columns] for name, columns in HEADS.items()}
    places = place_classes(rows["position"], np.array([metre.beats for metre in metres])[rows["metre"]])
    head["move"][:] = np.eye(4)[rows["move"]]
    head["step"][:] = _softened(_support(rows["step"], STEP_BEATS, rows["grain"]), sureness)
    head["phase"][:] = _softened(_support(rows["position"] % 1, np.arange(PHASES) / PHASES, rows["grain"]), sureness)
    head["strength"][:] = _softened(np.eye(3)[places["strength"]], sureness)
    head["count"][:] = (places["count"][:, None] == np.arange(head["count"].shape[1])) + 1e-6
    head["metre"][:] = np.array([_writable_as(metre, barring.exact) for metre in metres])[rows["metre"]]
    head["period"][:] = np.exp(-0.5 * ((rows["tempo"][:, None] - LOG_PERIODS) / 0.12) ** 2) + 1e-12
    head["staff"][:] = 1 if heard is None else heard[:, HEADS["staff"]]
    if heard is not None and heard_tempo is not None:
        ratios = RATIOS[np.abs((heard_tempo - rows["tempo"])[:, None] - np.log(RATIOS)).argmin(axis=1)]
        steps = heard[:, HEADS["step"]].copy()
        for ratio in set(ratios.tolist()) - {1}:
            steps[ratios == ratio] = steps[ratios == ratio] @ rescaling(ratio)
        # The judge gives an ornament a slot too, so its step from there is not the decoder's.
        after_ornament = np.roll(heard[:, [GRACE, EXTRA]].sum(axis=1), 1)[:, None]
        own_steps = (1 - after_ornament) * head["step"] + after_ornament / head["step"].shape[1]
        head["step"][:] = _combined(own_steps, steps, stepped)
        head["phase"][:] = _combined(head["phase"], heard[:, HEADS["phase"]], stepped)
        head["metre"] *= heard[:, HEADS["metre"]] + 0.2
        head["move"][:] = heard[:, HEADS["move"]]
        head["move"][stepped, CHORD] *= 1.05 - sureness[stepped]
    for columns in head.values():
        columns /= columns.sum(axis=1, keepdims=True)
    return chance


def _writable_as(metre: Metre, exactly: bool) -> Array:
    """The metre classes that a barring in this metre allows. With a metre that has no class, none is preferred."""
    if metre_class(metre) == UNKNOWN:
        return np.ones(len(METRES))
    alike = [family_of(other) == family_of(metre) for other in METRES]
    return np.eye(len(METRES))[metre_class(metre)] if exactly else np.array(alike, float)
