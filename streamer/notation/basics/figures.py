"""Which notes stand at the same place in a figure that comes again, so that they can be written alike."""

import numpy as np

from streamer.arrays import Array, NotationRows

_MIXER = np.random.default_rng(0).integers(1, 2**40, 512)  # a number for each interval, to add up into a chord's


def like_notes(rows: NotationRows, *, transposed: bool) -> Array:
    """A number for each of the rows, which are in score order.

    Two share one if they have the same place in the bar, the same chord, and the same chord next at the same distance.
    With `transposed`, only the intervals count.
    """
    ticks, first, chord = np.unique(rows["tick"], return_index=True, return_inverse=True)
    bass = rows["pitch"][first]
    shape = np.add.reduceat(_MIXER[rows["pitch"] - bass[chord]], first)
    traits = [
        rows["position"][first],
        shape,
        np.append(shape[1:], 0),
        np.diff(bass, append=0),
        np.diff(ticks, append=0),
    ]
    kind = np.unique(np.column_stack([*traits, bass * (not transposed)]), axis=0, return_inverse=True)[1].ravel()
    return np.unique(128 * kind[chord] + rows["pitch"] - bass[chord], return_inverse=True)[1]


def mean_of_like(values: Array, kinds: Array) -> Array:
    return np.asarray(np.bincount(kinds, values)[kinds] / np.bincount(kinds)[kinds])
