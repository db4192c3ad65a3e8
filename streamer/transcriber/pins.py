"""Parse a phrase again, so that the user's pins and change of scale hold."""

from collections.abc import Callable

import numpy as np

from streamer.decoder.forward import UNPINNED, Search
from streamer.decoder.rebar import Hints, rebarred
from streamer.decoder.trellis import DeadEndError, Parse
from streamer.evidence.classes import CHORD, HEADS, STEP
from streamer.jit import Array
from streamer.transcriber.guidance import Guidance

PINNED_BEAM, PINNED_CAPACITY = 30.0, 400  # wide enough to keep the readings that lead to a pin

Decode = Callable[[Search, Array, Array, int], Parse]  # as `streamer.decoder.trellis.decode`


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


def obey_pins(
    decode: Decode, search: Search, openings: Array, evidence: Array, unpinned: Parse, hints: Hints, guidance: Guidance
) -> Parse:
    """The parse under the pins in `evidence`."""
    pins, late, states = evidence["pin"], hints.late, search.states[unpinned.path["state"]]
    pinned = pins != UNPINNED
    if guidance.scale or ((states["position"] - late) % states["bar"] != pins)[pinned].any():
        evidence = evidence.copy()
        evidence["pin"][late > 0] = UNPINNED  # bar lines are laid by the notes that were in order
        evidence = rebarred(search, evidence, unpinned, hints, guidance.scale, np.array(guidance.accepted, int))
        evidence["pin"], openings = pins, openings.copy()
        openings["height"] = 0
    elif np.isin(unpinned.path["move"][pinned], (STEP, CHORD)).all():
        return unpinned
    try:
        return decode(search._replace(beam=PINNED_BEAM), openings, evidence, PINNED_CAPACITY)
    except DeadEndError:
        # Before a pin is refused, look again with hardly any preference among positions.
        evidence["step"][:, HEADS["move"].stop :] *= 0.02
        return decode(search._replace(beam=PINNED_BEAM), openings, evidence, 5 * PINNED_CAPACITY)
