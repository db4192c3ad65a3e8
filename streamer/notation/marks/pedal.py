"""Pedal marks, from the notes that sounded on after their keys came up."""

import numpy as np

from streamer.notation.marks.touch import Touch

_LEAST_SECONDS = 0.7  # a shorter touch of the pedal is the player's own affair
_LEAST_PROLONGED = 0.25  # seconds


def find_pedal(touch: Touch) -> list[tuple[int, int | None]]:
    """The row at which it goes down, and that at which it comes up, or None after the last."""
    rows, spans, free = touch.rows, list[tuple[int, int | None]](), 0
    caught = np.flatnonzero(rows["sustain"] > rows["offset"])
    caught = caught[np.argsort(rows["sustain"][caught], kind="stable")]
    for own in np.split(caught, np.flatnonzero(np.diff(rows["sustain"][caught]) > 0.01) + 1) if len(caught) else ():
        lifted = rows["sustain"][own[-1]]
        down = max(free, int(touch.chord[own].min()))
        up = int(np.searchsorted(touch.times, lifted - 0.3))
        up += up + 1 < len(touch.times) and abs(touch.times[up + 1] - lifted) < abs(touch.times[up] - lifted)
        prolonged = lifted - rows["offset"][own].min()
        if down < up and lifted - touch.times[down] >= _LEAST_SECONDS and prolonged >= _LEAST_PROLONGED:
            spans.append((int(touch.firsts[down]), int(touch.firsts[up]) if up < len(touch.times) else None))
        if (free := max(free, up)) >= len(touch.times):
            break
    return spans
