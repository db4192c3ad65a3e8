"""A quantised Standard MIDI File whose tempo map plays the notes when they were performed."""

import io
from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import pairwise
from statistics import median

import mido
import numpy as np

from streamer.arrays import Array
from streamer.metre import TICKS, parse_metre
from streamer.notation.basics.bars import make_bars, to_ticks
from streamer.notation.basics.ornaments import assign_roles
from streamer.notation.basics.sheet import Bar, Heading
from streamer.notation.layout.strikes import STAFF_ORDER, StaffName, staff_of
from streamer.score import Note

_SCALE = 10  # MIDI ticks to a tick of the grid
_PER_QUARTER = _SCALE * TICKS
_SLOWEST = 0xFFFFFF  # microseconds a quarter: the most that a tempo event holds
_LONGEST_DELAY = 0xFFFFFFF  # ticks between two events
_TOLERANCE = 0.02  # seconds that a chord may be off before it gets a tempo event of its own
_SWING_TOLERANCE = 0.05  # for swung beats; the notes between them are never where a grid has them
_LONGEST_STRETCH = 256  # chords
_SHORTEST_STEP = 0.005  # seconds

Timed = tuple[int, mido.Message | mido.MetaMessage]


def write_midi(notes: Sequence[Note], heading: Heading) -> bytes:
    """A conductor track, then a track for each staff. Tick 0 is the first note's bar line."""
    ticks = [to_ticks(note.quarter) for note in notes]
    bars = make_bars(notes, max(ticks, default=0) + 1)
    starts = [_as_played(note, note.quarter) - _SCALE * bars[0].start for note in notes]
    conductor = [*heading_events(heading), *_signatures(bars)]
    hands: dict[StaffName, list[Timed]] = defaultdict(list)
    if notes:
        roles = assign_roles(notes, ticks)
        ornaments = {*roles.graces, *roles.trilled, *roles.trilled.values()}
        on_time = [index for index in roles.main if index not in ornaments] or roles.main
        knots, seconds = _tempo_map(notes, starts, on_time)
        for (left, right), elapsed in zip(pairwise(knots), np.diff(seconds), strict=True):
            tempo = min(_SLOWEST, max(1, round(1e6 * elapsed * _PER_QUARTER / (right - left))))
            conductor.append((left, mido.MetaMessage("set_tempo", tempo=tempo)))
        ends = (_as_played(note, note.quarter + note.duration) - _SCALE * bars[0].start for note in notes)
        spans = list(zip(starts, ends, strict=True))
        # Ornaments have no place on the grid, so they keep their performed times.
        for index in ornaments:
            down, up = np.interp([notes[index].onset, notes[index].offset], seconds, knots)
            spans[index] = round(down), round(up)
        has_keys = any(note.part == "keys" for note in notes)
        for note, start, end in _without_overlaps(notes, spans):
            key = {"note": note.pitch, "channel": int(note.part == "voice" and has_keys)}
            hands[staff_of(note)] += [
                (start, mido.Message("note_on", velocity=max(1, note.velocity), **key)),
                (end, mido.Message("note_off", **key)),
            ]
    return midi_file([conductor, *(hands[staff] for staff in STAFF_ORDER if staff in hands)], _PER_QUARTER)


def _as_played(note: Note, quarter: Fraction) -> int:
    """The MIDI tick of a place. Swung eighths are a triplet's long and short, or each would need a tempo of its own."""
    late = Fraction(1, 6) if note.swing and (quarter - note.bar_line) % 1 == Fraction(1, 2) else 0
    return round(_PER_QUARTER * (quarter + late))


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


def _tempo_map(notes: Sequence[Note], starts: list[int], on_time: list[int]) -> tuple[list[int], Array]:
    """MIDI ticks and their times: as few as keep each chord in time, for editors print them all."""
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
    grid, clock, kept = np.array(places), np.array(times), [0]
    swung = {starts[index] for index in on_time if notes[index].swing}
    slack = np.array(
        [_TOLERANCE if place not in swung else np.inf if place % _PER_QUARTER else _SWING_TOLERANCE for place in places]
    )
    while (last := kept[-1]) < len(grid) - 2:
        span = slice(last + 1, min(last + _LONGEST_STRETCH, len(grid) - 1))
        distance, elapsed = grid[span] - grid[last], clock[span] - clock[last]
        fastest = np.maximum.accumulate((elapsed - slack[span]) / distance)
        slowest = np.minimum.accumulate((elapsed + slack[span]) / distance)
        reachable = (fastest <= elapsed / distance) & (elapsed / distance <= slowest)
        on_beat = reachable & np.isfinite(slack[span])
        kept.append(last + 1 + int(np.flatnonzero(on_beat if on_beat.any() else reachable)[-1]))
    return grid[[*kept, -1]].tolist(), clock[[*kept, -1]]


def _tick_seconds(note: Note) -> float:
    return 60 / (note.bpm * _SCALE * parse_metre(note.metre).beat_ticks)


def _without_overlaps(notes: Sequence[Note], spans: list[tuple[int, int]]) -> Iterator[tuple[Note, int, int]]:
    """A key comes up before it is struck again, or players would drop one of the two notes."""
    by_pitch = defaultdict(list)
    for note, span in zip(notes, spans, strict=True):
        by_pitch[note.part, note.pitch].append((span, note))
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
        while tick - now > _LONGEST_DELAY:
            track.append(mido.MetaMessage("text", time=_LONGEST_DELAY))
            now += _LONGEST_DELAY
        message.time = tick - now
        track.append(message)
        now = tick
    return track
