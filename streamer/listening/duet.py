"""Keys and a recording of a voice, on one clock, as one performance."""

from collections.abc import Sequence

import numpy as np
from msgspec import structs

from streamer.arrays import Array
from streamer.events import Grid, Input, Label, Midi, SungNote
from streamer.inputs.channel import DRUM_CHANNEL, NOTE_OFF, NOTE_ON, is_strike
from streamer.metre import parse_metre

WITH_THE_KEYS = 0.11  # seconds within which a singer means to be with a chord
LAG_REACH = 0.15  # seconds by which a singer, or a sound card, may be late throughout
GAP_SHARE = 0.4  # of the way to the next sung note, by which an onset may move
OFF_EIGHTH_SECONDS = 0.04  # a finer place on a file's grid must be this much nearer


def with_voice(keys: Sequence[Input], sung: Sequence[SungNote]) -> list[Input]:
    """`keys` are a file's events. Its own melody, if it has one, is then played by the keys."""
    grid = next((event for event in keys if isinstance(event, Grid)), None)
    timed: list[tuple[float, Label | None, Midi]] = []
    for before, event in zip([None, *keys], keys, strict=False):
        if isinstance(event, Midi):
            timed.append((event.time, before if isinstance(before, Label) else None, event))
    strikes = np.array([time for time, _, midi in timed if is_strike(midi.data)])
    onsets = _as_meant(np.array([note.onset for note in sung]), strikes, grid)
    words = [(time, label.lyric) for time, label, _ in timed if label and label.lyric]
    lyrics = {int(np.abs(onsets - time).argmin()): lyric for time, lyric in words}
    timed = [(time, label and structs.replace(label, part="keys", lyric=None), midi) for time, label, midi in timed]
    channel = max(set(range(16)) - {DRUM_CHANNEL} - {midi.data[0] & 0x0F for *_, midi in timed}, default=15)
    for k, (note, onset, following) in enumerate(zip(sung, onsets.tolist(), [*onsets[1:], np.inf], strict=True)):
        label = Label("voice", lyric=lyrics.get(k), sung_pitch=note.sung_pitch)
        offset = float(min(onset + note.offset - note.onset, following))
        timed.append((onset, label, Midi(onset, (NOTE_ON | channel, note.pitch, note.velocity))))
        timed.append((offset, None, Midi(offset, (NOTE_OFF | channel, note.pitch, 0))))
    events: list[Input] = []
    if grid:  # its times count from the first note
        early = max(0.0, float(strikes[0] - onsets[0]))
        events.append(structs.replace(grid, times=[time + early for time in grid.times]))
    return events + [each for _, *pair in sorted(timed, key=lambda row: row[0]) for each in pair if each]


def _as_meant(onsets: Array, strikes: Array, grid: Grid | None) -> Array:
    """A singer is further from the beat than fingers are, and would be written with thirty-seconds."""
    misses = onsets - _nearest(strikes, onsets)
    near = np.abs(misses) < LAG_REACH
    onsets = onsets - (np.median(misses[near]) if near.sum() >= max(4, len(near) / 3) else 0)
    gaps = np.diff(onsets, prepend=-np.inf, append=np.inf)
    room, meant = GAP_SHARE * np.minimum(gaps[:-1], gaps[1:]), onsets
    if grid:
        meant = _on_grid(onsets - strikes[0], grid) + strikes[0]
        meant = np.where(np.abs(meant - onsets) < room, meant, onsets)
    chords = _nearest(strikes[np.diff(strikes, prepend=-np.inf) > 0.035], onsets)
    return np.where(np.abs(chords - onsets) < np.minimum(room, WITH_THE_KEYS), chords, meant)


def _nearest(places: Array, times: Array) -> Array:
    return np.asarray(places[np.searchsorted((places[1:] + places[:-1]) / 2, times)])


def _on_grid(times: Array, grid: Grid) -> Array:
    """The times of the nearest eighths, or else of the nearest sixteenths or triplets."""
    beyond = max(times[-1] - grid.times[-1], 0) + 1
    rate = (grid.quarters[-1] - grid.quarters[-2]) / (grid.times[-1] - grid.times[-2])
    seconds, quarters = [*grid.times, grid.times[-1] + beyond], [*grid.quarters, grid.quarters[-1] + beyond * rate]
    divisions = np.array([[2], [4]] if parse_metre(grid.metres[0][1]).compound else [[2], [4], [3]])
    places = np.interp(np.rint(np.interp(times, seconds, quarters) * divisions) / divisions, quarters, seconds)
    costs = np.abs(places - times) + OFF_EIGHTH_SECONDS * np.array([[0], [1], [1.5]])[: len(divisions)]
    return np.asarray(places[costs.argmin(axis=0), np.arange(len(times))])
