"""Name the notes that take no score time, and give each the position that it belongs to."""

from collections.abc import Iterator

import numpy as np

from streamer.arrays import Array, PlayedNotes
from streamer.decoder.classes import CHORD, EXTRA, GRACE, STEP
from streamer.score import Ornament

TRILL_GAP, TRILL_NOTES, TRILL_INTERVAL = 0.17, 4, 2
UNMEASURED_TRILL_GAP, UNMEASURED_TRILL_NOTES = 0.09, 8
GRACE_REACH = 0.35  # seconds before the next note
TOGETHER = 0.04
SPREAD_SECONDS, SPREAD_GAP = 0.075, 0.012


def name_ornaments(notes: PlayedNotes, moves: Array) -> tuple[list[Ornament | None], Array]:
    """Each note's ornament, and the index of the note whose position it takes."""
    names: list[Ornament | None] = [None] * len(notes)
    host, onset, pitch = np.arange(len(notes)), notes["onset"].tolist(), notes["pitch"].tolist()
    free = (moves == GRACE) | (moves == EXTRA)
    for run in _alternations(onset, pitch):
        quick = (
            len(run) >= UNMEASURED_TRILL_NOTES and (onset[run[-1]] - onset[run[0]]) / len(run) < UNMEASURED_TRILL_GAP
        )
        if free[run].mean() >= 0.5 or (quick and free[run].mean() > 0.25):
            # A last note with a position of its own is where the trill resolves.
            for n in run if free[run[-1]] else run[:-1]:
                names[n], host[n] = "trill", run[0]
    steps = np.flatnonzero(moves == STEP).tolist()
    for start, end in zip(steps, [*steps[1:], len(notes)], strict=True):
        n = end - 1
        while end < len(notes) and free[n] and names[n] is None and _leads_on(onset, moves[n], start, n, end):
            names[n], host[n] = "grace", end
            n -= 1
        chord = [k for k in range(start, n + 1) if names[k] is None]
        if _is_spread([onset[k] for k in chord], [pitch[k] for k in chord]):
            for k in chord:
                names[k] = "arpeggio"
        else:
            for k in chord:
                # An ornament between a chord's notes leads to one of them.
                if free[k] and any(moves[j] == CHORD or onset[j] - onset[k] > TOGETHER for j in chord if j > k):
                    names[k] = "grace"
    return names, host[host]


def _alternations(onset: list[float], pitch: list[int]) -> Iterator[list[int]]:
    """Runs of quick notes that go back and forth between two neighbouring keys, whatever the other hand does."""
    used = set()
    for start in range(len(onset)):
        if start in used:
            continue
        run, n = [start], start + 1
        while n < len(onset) and onset[n] - onset[run[-1]] <= TRILL_GAP:
            fits = pitch[n] == pitch[run[-2]] if len(run) > 1 else 0 < abs(pitch[n] - pitch[start]) <= TRILL_INTERVAL
            if fits and n not in used:
                run.append(n)
            n += 1
        if len(run) >= TRILL_NOTES:
            used.update(run)
            yield run


def _leads_on(onset: list[float], move: int, anchor: int, n: int, following: int) -> bool:
    """Whether note `n` belongs to the next position more than to its own."""
    before, after = onset[n] - onset[anchor], onset[following] - onset[n]
    return before > TOGETHER and (move == GRACE or after < max(before, min(GRACE_REACH, 3 * before)))


def _is_spread(onset: list[float], pitch: list[int]) -> bool:
    """Three or more keys, one after another in one direction."""
    if len(onset) < 3 or onset[-1] - onset[0] < SPREAD_SECONDS:
        return False
    leaps, gaps = np.diff(pitch), np.diff(onset)
    rolled = max((leaps > 2).mean(), (leaps < -2).mean()) >= 0.75
    return bool(rolled and (gaps > SPREAD_GAP).sum() >= max(2, len(gaps) / 2))
