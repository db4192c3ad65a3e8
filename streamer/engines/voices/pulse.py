"""Keep one beat through a cross rhythm.

Three against four is commonest within one beat, so a long passage of it over two beats would rather halve the tempo
than be written as it is. A player who goes on at just half or twice the tempo has more likely kept it.
"""

import math

import numpy as np

from streamer.arrays import Array, EvidenceRows, HandChoices, HandClues
from streamer.engines.voices.suspects import runs
from streamer.engines.voices.values import PLAIN

DOUBLE, TOLERANCE = math.log(2), 0.15  # in log tempo
REACH = 12  # notes: a passage goes on this far beyond its crossing ones, and takes its beat from as many
LEAST_CROSSED = 5
PRECISION = 10.0


def keep_pulse(evidence: EvidenceRows, clues: HandClues, tempo: Array, choices: HandChoices) -> Array | None:
    """Evidence against halving or doubling in steady crossings, if the reading of `tempo` and `choices` did either."""
    kept, changed, crosses = evidence.copy(), False, choices["crosses"] > 0
    steady = crosses & (clues["steady"] != PLAIN)
    near = np.convolve(crosses, np.ones(2 * REACH + 1))[REACH:-REACH] > 0
    for passage in runs(near):
        own = tempo[passage]
        border = own[-REACH // 2 :] if not passage.start and passage.stop < len(tempo) else own[: REACH // 2]
        away = own - np.median(border)
        doublings = np.round(away / DOUBLE)
        slipped = (doublings != 0) & (np.abs(away - doublings * DOUBLE) < TOLERANCE)
        if (slipped & steady[passage]).sum() >= LEAST_CROSSED:
            kept["tempo"][passage], kept["tempo_precision"][passage] = own - doublings * DOUBLE, PRECISION
            changed = True
    return kept if changed else None
