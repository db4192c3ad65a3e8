"""Find five even notes in a beat or half of one. The decoder has no fifths, so it keeps only their bounds."""

from fractions import Fraction
from itertools import pairwise

import numpy as np

from streamer.arrays import PlayedNotes
from streamer.decoder.classes import STEP
from streamer.engines.placing import Placing
from streamer.evidence.features import CLUSTER_GAP

UNEVENNESS = 0.025  # of the span: how far, in the mean, the notes may be from their fifths
SHORTEST_FIFTH = 0.085  # seconds; quicker notes are an ornament
SHORTEST_SPAN = Fraction(1, 2)  # quarters
_FIFTHS = np.arange(1, 5) / 5
_PLAIN = [Fraction(k, 12) for k in (3, 4, 6, 8, 9)]


def find_quintuplets(placing: Placing, notes: PlayedNotes) -> dict[int, tuple[int, Fraction]]:
    """For the notes inside a quintuplet, or against one: the note that it starts with, and the quarters from there."""
    return _in_spans(placing, notes, 2) | _in_spans(placing, notes, 1)


def _in_spans(placing: Placing, notes: PlayedNotes, parts: int) -> dict[int, tuple[int, Fraction]]:
    """For spans of a beat that is divided into so many `parts`."""
    found: dict[int, tuple[int, Fraction]] = {}
    places, onset = placing.places[: len(notes)], notes["onset"]
    ticks = np.array([metre.beat_ticks // parts for metre in placing.metres])[places["metre"]]
    bounds = np.flatnonzero((places["move"] == STEP) & (places["position"] % ticks == 0))
    for start, end in pairwise(bounds.tolist()):
        metre, seconds = placing.metres[places["metre"][start]], places["time"][end] - places["time"][start]
        if end - start < 5 or metre.compound or metre.swing or seconds < 5 * SHORTEST_FIFTH:
            continue
        if places["tick"][end] - places["tick"][start] != ticks[start] or (span := metre.beat / parts) < SHORTEST_SPAN:
            continue
        inside = start + np.flatnonzero(onset[start:end] > places["time"][start] + seconds / 10)
        # One hand may play plainer notes against them.
        for own in (inside, *(inside[places["staff"][inside] == staff] for staff in (1, 2))):
            fifth = np.cumsum(np.diff(onset[own], prepend=-np.inf) > CLUSTER_GAP)
            if len(own) >= 4 and fifth[-1] == 4 and len(set(notes["pitch"][own].tolist())) != 2:
                misses = (onset[own] - places["time"][start]) / seconds - _FIFTHS[fifth - 1]
                if np.sqrt(np.mean(misses**2)) < UNEVENNESS:
                    found |= {n: (start, span * k / 5) for n, k in zip(own.tolist(), fifth.tolist(), strict=True)}
                    # The decoder bent the other hand to fit its own reading of the five.
                    for n in set(inside.tolist()) - set(own.tolist()):
                        if (share := (onset[n] - places["time"][start]) / seconds) < 0.9:
                            found[n] = start, span * _plainest(share)
                    break
    return found


def _plainest(share: float) -> Fraction:
    return min(_PLAIN, key=lambda place: abs(place - share) + place.denominator / 20)
