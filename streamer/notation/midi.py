"""A quantised Standard MIDI File whose tempo map plays the notes when they were performed."""

import io
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from statistics import median

import mido
import numpy as np

from streamer.arrays import Array
from streamer.metre import TICKS, parse_metre
from streamer.notation.bars import make_bars, to_ticks
from streamer.notation.ornaments import assign_roles
from streamer.notation.sheet import Bar, Heading
from streamer.score import Note

_SCALE = 10  # MIDI ticks to a tick of the grid
_PER_QUARTER = _SCALE * TICKS
_SLOWEST = 0xFFFFFF  # microseconds a quarter: the most that a tempo event holds
_TOLERANCE = 0.02  # seconds that a chord may be off before it gets a tempo event of its own
_SHORTEST_STEP = 0.005  # seconds

Timed = tuple[int, mido.Message | mido.MetaMessage]


def write_midi(notes: Sequence[Note], heading: Heading) -> bytes:
    """A conductor track, then a track for each staff. Tick 0 is the first note's bar line."""
    ticks = [to_ticks(note.quarter) for note in notes]
    bars = make_bars(notes, max(ticks, default=0) + 1)
    starts = [round(_PER_QUARTER * note.quarter) - _SCALE * bars[0].start for note in notes]
    conductor = [*heading_events(heading), *_signatures(bars)]
    hands: dict[int, list[Timed]] = defaultdict(list)
    if notes:
        roles = assign_roles(notes, ticks)
        ornaments = {*roles.graces, *roles.trilled, *roles.trilled.values()}
        on_time = [index for index in roles.main if index not in ornaments] or roles.main
        knots, seconds = _tempo_map(notes, starts, on_time, bars)
        for (left, right), elapsed in zip(pairwise(knots), np.diff(seconds), strict=True):
            tempo = min(_SLOWEST, max(1, round(1e6 * elapsed * _PER_QUARTER / (right - left))))
            conductor.append((left, mido.MetaMessage("set_tempo", tempo=tempo)))
        spans = [
            (start, start + round(_PER_QUARTER * note.duration)) for start, note in zip(starts, notes, strict=True)
        ]
        # Ornaments have no place on the grid, so they keep their performed times.
        for index in ornaments:
            down, up = np.interp([notes[index].onset, notes[index].offset], seconds, knots)
            spans[index] = round(down), round(up)
        for note, start, end in _without_overlaps(notes, spans):
            hands[note.staff] += [
                (start, mido.Message("note_on", note=note.pitch, velocity=max(1, note.velocity))),
                (end, mido.Message("note_off", note=note.pitch)),
            ]
    return midi_file([conductor, *(hands[staff] for staff in sorted(hands))], _PER_QUARTER)


def heading_events(heading: Heading) -> Iterator[Timed]:
    if heading.title:
        yield 0, mido.MetaMessage("track_name", name=heading.title)
    if heading.composer:
        yield 0, mido.MetaMessage("text", text=f"Composer: {heading.composer}")


def midi_file(tracks: Sequence[list[Timed]], ticks_a_quarter: int) -> bytes:
    file, buffer = mido.MidiFile(ticks_per_beat=ticks_a_quarter, charset="utf-8"), io.BytesIO()
    file.tracks = [_track(events) for events in tracks]
    file.save(file=buffer)
    return buffer.getvalue()


def _signatures(bars: list[Bar]) -> Iterator[Timed]:
    previous = None
    for bar in bars:
        at, metre = _SCALE * (bar.start - bars[0].start), bar.metre
        if not previous or metre != previous.metre:
            signature = mido.MetaMessage("time_signature", numerator=metre.numerator, denominator=metre.denominator)
            yield at, signature.copy(clocks_per_click=min(255, 24 * metre.beat_ticks // TICKS))
        if not previous or bar.key != previous.key:
            yield at, mido.MetaMessage("key_signature", key=str(bar.key))
        previous = bar


def _tempo_map(
    notes: Sequence[Note], starts: list[int], on_time: list[int], bars: list[Bar]
) -> tuple[list[int], Array]:
    """MIDI ticks and the times at which they sound: each beat, and chords that an even beat would misplace."""
    onsets = defaultdict(list)
    for index in on_time:
        onsets[starts[index]].append(notes[index].onset)
    places = sorted(onsets)
    times = [median(onsets[place]) for place in places]
    for index in range(1, len(times)):
        times[index] = max(times[index], times[index - 1] + _SHORTEST_STEP)
    if places[0] > 0:
        places, times = [0, *places], [times[0] - places[0] * _tick_seconds(notes[0]), *times]
    end = max(start + _SCALE * to_ticks(note.duration) for start, note in zip(starts, notes, strict=True))
    end += _PER_QUARTER
    places, times = [*places, end], [*times, times[-1] + (end - places[-1]) * _tick_seconds(notes[-1])]
    beats = {
        _SCALE * (tick - bars[0].start) for bar in bars for tick in range(bar.start, bar.end, bar.metre.beat_ticks)
    }
    kept = np.array([place in beats for place in places])
    kept[[0, -2, -1]] = True
    grid, clock = np.array(places), np.array(times)
    while (missed := np.abs(np.interp(grid, grid[kept], clock[kept]) - clock) > _TOLERANCE).any():
        kept |= missed
    return grid[kept].tolist(), clock[kept]


def _tick_seconds(note: Note) -> float:
    return 60 / (note.bpm * _SCALE * parse_metre(note.metre).beat_ticks)


def _without_overlaps(notes: Sequence[Note], spans: list[tuple[int, int]]) -> Iterator[tuple[Note, int, int]]:
    """A key comes up before it is struck again, or players would drop one of the two notes."""
    by_pitch = defaultdict(list)
    for note, span in zip(notes, spans, strict=True):
        by_pitch[note.pitch].append((span, note))
    for strikes in by_pitch.values():
        strikes.sort(key=lambda strike: strike[0])
        free = 0
        for index, ((start, end), note) in enumerate(strikes):
            start = max(start, free)
            if index + 1 < len(strikes):
                end = min(end, strikes[index + 1][0][0])
            free = max(end, start + 1)
            yield note, start, free


def _track(events: list[Timed]) -> mido.MidiTrack:
    track, now = mido.MidiTrack(), 0
    for tick, message in sorted(events, key=lambda event: (event[0], event[1].type == "note_on")):
        message.time = tick - now
        track.append(message)
        now = tick
    return track
