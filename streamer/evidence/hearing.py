"""The two-sided network's answers for a phrase, from two hearings.

The network hears well how pulses nest. Which of them is called the beat it learns from few works, and on new music
it tends to name too fast a pulse in concert playing, and too slow a one in a beginner's. So it hears the phrase again
at a speed that leans the other way, and the two answers are mixed.
"""

import numpy as np

from streamer.evidence.classes import HEADS, STEP
from streamer.evidence.network import Networks
from streamer.evidence.swing import straighten_swing
from streamer.evidence.weigh import chances, pooled
from streamer.jit import Array

HURRIED, DRAWN_OUT = 0.55, 1.4  # factors on time
SECOND_SHARE = 0.5
QUICK_GAP, QUICK_LINE_GAP, SLOW_GAP = 0.2, 0.4, 0.28  # seconds between chords
LEAST_PEDALLED, LONE_LINE_SHARE = 0.05, 0.9  # of the notes
METRE_REACH_STEPS = 100.0


def second_stretch(notes: Array, stepped: Array) -> float:
    """The factor on time for the second hearing."""
    gaps, has_touch = np.diff(notes["onset"][stepped]), np.ptp(notes["velocity"]) > 0
    gap, pedalled = np.median(gaps) if len(gaps) else np.inf, np.mean(notes["sustain"] > notes["offset"])
    lone = stepped.mean() > LONE_LINE_SHARE
    if pedalled > LEAST_PEDALLED or (has_touch and gap < (QUICK_LINE_GAP if lone else QUICK_GAP)):
        return HURRIED
    return DRAWN_OUT if gap > SLOW_GAP and (lone or not has_touch) else 1.0


def hear(networks: Networks, notes: Array) -> Array:
    """Each note's chances, by `streamer.evidence.classes`."""
    chance = chances(networks.two_sided(notes))
    stretch = second_stretch(notes, chance[:, STEP] > 0.5)
    if stretch != 1:
        stretched = notes.copy()
        for name in ("onset", "offset", "sustain"):
            stretched[name] *= stretch
        second = chances(networks.two_sided(stretched))
        # What is a chord, and how long a beat lasts, are for the true speed to say.
        for name in ("step", "phase", "strength", "count", "metre", "staff"):
            chance[:, HEADS[name]] += SECOND_SHARE * (second[:, HEADS[name]] - chance[:, HEADS[name]])
    straighten_swing(chance)
    # The metre seldom changes, so its evidence is shared along the phrase.
    chance[:, HEADS["metre"]] = pooled(chance[:, HEADS["metre"]], chance[:, STEP], METRE_REACH_STEPS)
    return chance
