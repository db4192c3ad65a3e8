"""Parse a phrase so that the user's pins hold."""

from collections.abc import Callable

import numpy as np

from streamer.arrays import Array, EvidenceRows, Hypotheses
from streamer.decoder.classes import HEADS
from streamer.decoder.forward import UNPINNED, Search
from streamer.decoder.trellis import DeadEndError, Parse
from streamer.engines.passage import Passage

PINNED_BEAM, PINNED_CAPACITY = 30.0, 400  # wide enough to keep the readings that lead to a pin

Decode = Callable[[Search, Array, Array, int], Parse]  # as `streamer.decoder.trellis.decode`


def pins_of(passage: Passage) -> Array:
    """For each note, the ticks from the bar line that it is pinned to, or UNPINNED."""
    pins, positions = np.full(len(passage.notes), UNPINNED), passage.guidance.positions
    pins[[note - passage.first_id for note in positions]] = list(positions.values())
    return pins


def spread_pins(pins: Array, groups: Array) -> Array:
    """A pin holds for the notes struck just before it too, unless they have pins of their own.

    Notes that were struck together have the same number in `groups`.
    """
    pins = pins.copy()
    for n in np.flatnonzero(pins != UNPINNED):
        struck_with = np.flatnonzero(groups[:n] == groups[n])
        if (pins[struck_with] == UNPINNED).all():
            pins[struck_with] = pins[n]
    return pins


def obey_pins(decode: Decode, search: Search, openings: Hypotheses, evidence: EvidenceRows) -> Parse:
    """The parse under the pins in `evidence`."""
    try:
        return decode(search._replace(beam=PINNED_BEAM), openings, evidence, PINNED_CAPACITY)
    except DeadEndError:
        # Before a pin is refused, look again with hardly any preference among positions.
        evidence["step"][:, HEADS["move"].stop :] *= 0.02
        return decode(search._replace(beam=PINNED_BEAM), openings, evidence, 5 * PINNED_CAPACITY)
