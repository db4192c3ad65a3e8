"""Staccato dots, slurs and fermatas. Each needs plain evidence, as a wrong mark is worse than none."""

from collections.abc import Iterator

import numpy as np

from streamer.arrays import Array
from streamer.notation.marks.touch import Touch

_SHORT_SECONDS, _SHORT_SHARE = 0.14, 0.4  # at most, of a staccato note's written time
_LEAST_SILENCE = 0.1  # seconds; running notes are light whatever the score says
_DETACHED_SHARE, _DETACHED_NOTES = 0.68, 41  # of the notes around, for a passage to be staccato in all its parts
_JOINED_SECONDS, _BREAK_SECONDS = 0.015, 0.07  # the silence inside a slur, at most, and around it, at least
_SLUR_NOTES, _SLUR_BARS = (3, 16), 4
_FERMATA_FACTOR, _FERMATA_SECONDS = 1.7, 0.8  # of the time that the tempo gives, and beyond it
_BARS_PER_STALL = 6  # a player who waits more often is looking for notes


def find_staccato(touch: Touch) -> list[int]:
    """Rows that sound briefly, where most of the like notes around them in their voice do too.

    An accompaniment is played lightly whatever the score says, so it has dots only where nearly everything is short.
    """
    rows, found = touch.rows, []
    sounded = rows["sustain"] - rows["onset"]
    shortest = np.minimum(_SHORT_SHARE * touch.written_seconds, touch.written_seconds - _LEAST_SILENCE)
    brief = sounded < np.minimum(shortest, np.maximum(_SHORT_SECONDS, 0.3 * touch.written_seconds))
    around = np.clip(
        np.arange(len(rows))[:, None] + np.arange(_DETACHED_NOTES) - _DETACHED_NOTES // 2, 0, len(rows) - 1
    )
    detached = (sounded < 0.45 * touch.written_seconds)[around].mean(axis=1) > _DETACHED_SHARE
    quickest = np.searchsorted(touch.ticks, rows["tick"] + touch.length) == touch.chord + 1
    leads = quickest & (rows["staff"] == rows["staff"].min())
    for line in touch.lines():
        length, beat = touch.length[line], rows["beat"][line]
        goes_on = np.append(np.diff(rows["tick"][line]) == length[:-1], False)
        may = (length <= beat) & (rows["position"][line] % beat + length <= beat) & (goes_on | np.roll(goes_on, 1))
        wanted = np.arange(len(line))[:, None] + np.arange(-3, 4)
        near = wanted.clip(0, len(line) - 1)
        alike = (near == wanted) & may[near] & (length[near] == length[:, None])
        votes = (alike & brief[line][near]).sum(axis=1)
        may &= (detached | leads)[line]
        nearly = sounded[line] < 1.3 * shortest[line]
        dots = np.pad(may & nearly & (votes >= np.where(brief[line], 0.5, 0.75) * alike.sum(axis=1)) & (votes >= 2), 1)
        found += line[dots[1:-1] & (dots[:-2] | dots[2:])].tolist()
    return found


def find_slurs(touch: Touch) -> Iterator[tuple[int, int]]:
    """The first and last rows of each short run of joined notes in the top line, with a lift before and after it."""
    line = touch.lines()[0]
    rows, length = touch.rows[line], touch.length[line]
    adjacent, moves = np.diff(rows["tick"]) == length[:-1], np.diff(rows["pitch"]) != 0
    joined = adjacent & moves & (rows["onset"][1:] - rows["offset"][:-1] <= _JOINED_SECONDS)
    others = touch.rows["tick"][(touch.rows["staff"] == rows["staff"][0]) & (touch.voice != touch.voice[line[0]])]
    # A key must come up before it is struck again, so that lift says nothing.
    lifted = ~adjacent | (rows["onset"][1:] - rows["sustain"][:-1] >= _BREAK_SECONDS * np.where(moves, 1, 2.5))
    if not (lifted & adjacent & moves).any() and adjacent.all():
        return
    edges = np.flatnonzero(np.diff(np.pad(joined, 1).astype(int)))
    parted = np.pad(lifted, 1, constant_values=True)
    for first, last in edges.reshape(-1, 2).tolist():
        sigh = last == first + 1 and abs(rows["pitch"][last] - rows["pitch"][first]) <= 2
        sigh = (
            sigh
            and rows["velocity"][last] < rows["velocity"][first]
            and touch.held[line[last]] < touch.held[line[first]]
        )
        short = (
            last - first < _SLUR_NOTES[1] and rows["tick"][last] - rows["tick"][first] < _SLUR_BARS * rows["bar"][first]
        )
        crowded = np.count_nonzero((others >= rows["tick"][first]) & (others <= rows["tick"][last])) > 1
        if (
            not crowded
            and parted[first]
            and parted[last + 1]
            and short
            and (sigh or last - first + 1 >= _SLUR_NOTES[0])
        ):
            yield int(line[first]), int(line[last])


def find_fermatas(touch: Touch) -> list[int]:
    """The rows that are held through a wait on a beat, by a player who seldom waits."""
    rows, steps, seconds = touch.rows, np.diff(touch.ticks), np.diff(touch.times)
    if len(steps) < 8:
        return []
    due = steps * _pace_around(seconds / steps)
    waits = np.flatnonzero((seconds >= _FERMATA_FACTOR * due) & (seconds >= due + _FERMATA_SECONDS))
    stalls = np.count_nonzero((seconds >= 1.4 * due) & (seconds >= due + _FERMATA_SECONDS / 2))
    if stalls > 1 + np.ptp(touch.ticks) / rows["bar"][0] / _BARS_PER_STALL:
        return []
    found: list[int] = []
    for chord in waits.tolist():
        first, until = rows[touch.firsts[chord]], touch.times[chord] + due[chord] + 0.5 * (seconds[chord] - due[chord])
        ending = np.flatnonzero((touch.chord <= chord) & (rows["tick"] + touch.length > touch.ticks[chord]))
        on_beat = first["position"] % first["beat"] == 0 and steps[chord] >= first["beat"]
        if on_beat and (rows["sustain"][ending] >= until).all():
            found += {int(rows["staff"][n]): n for n in ending.tolist()}.values()  # one on each staff
    return found


def _pace_around(paces: Array) -> Array:
    """The slower of the usual paces before and after each step, so that a change of tempo is no wait."""
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(paces, 5, "reflect"), 5)
    medians = np.median(windows, axis=1)
    return np.asarray(np.maximum(medians[: len(paces)], medians[6:]))
