"""Read scores for training: MusicXML through music21, and quantised MIDI files."""

from bisect import bisect_right
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from streamer.arrays import Array
from streamer.errors import InputError
from streamer.evidence.tables import MIDDLE_C
from streamer.inputs import channel
from streamer.inputs.files.smf import MidiFile, TimeSignature, parse_midi_file
from streamer.metre import TICKS
from streamer.training.corpus.piece import LABELLED, NO_KEY

DRUM_CHANNEL = 9
LEAST_SHARE_ON_GRID = 0.8


def _table(rows: list[dict[str, Any]]) -> Array:
    if not rows:
        raise InputError("the score has no notes")
    notes = np.zeros(len(rows), LABELLED)
    for name in rows[0]:
        notes[name] = [row[name] for row in rows]
    return notes[np.argsort(notes["quarter"], kind="stable")]


def read_musicxml(path: Path) -> Array:
    try:
        from music21 import converter
    except ImportError:
        raise InputError("reading MusicXML needs music21: install Streamer's 'train' extra") from None
    try:
        score: Any = converter.parseFile(path, format="musicxml", forceSource=True, storePickle=False)
    except Exception as error:  # music21 raises many kinds for a bad file
        raise InputError(f"not readable as MusicXML ({error})") from None
    parts = list(score.stripTies().parts)
    sung = len(parts) > 2  # a melody over two staves of piano
    staves = [2 if k == len(parts) - 1 and k else 1 for k in range(len(parts))]
    return _table([row for k, part in enumerate(parts) for row in _part_rows(part, staves[k], sung and k == 0)])


def _part_rows(part: Any, staff: int, melody: bool) -> Iterator[dict[str, Any]]:
    numerator, denominator, fifths = 4, 4, 0
    for measure in part.getElementsByClass("Measure"):
        if measure.timeSignature:
            numerator, denominator = measure.timeSignature.numerator, measure.timeSignature.denominator
        if measure.keySignature:
            fifths = measure.keySignature.sharps or 0
        for event in measure.flatten().getElementsByClass(["Note", "Chord"]).getElementsNotOfClass("Harmony"):
            for pitch in event.pitches:
                yield {
                    "pitch": pitch.midi,
                    "quarter": measure.offset + event.offset,
                    "duration": event.quarterLength,
                    "bar_position": measure.paddingLeft + event.offset,
                    "numerator": numerator,
                    "denominator": denominator,
                    "staff": staff,
                    "fifths": fifths,
                    "grace": event.duration.isGrace,
                    "melody": melody,
                    "spelling": pitch.name.replace("-", "b"),
                }


def read_midi_score(path: Path) -> Array:
    """A MIDI file whose ticks are score time, as a notation program or a sequencer writes it."""
    file = parse_midi_file(path.read_bytes())
    metres = [TimeSignature(0, 4, 4), *file.time_signatures]
    rows = []
    for start, end, pitch in _spans(file):
        metre = metres[bisect_right(metres, start, key=lambda each: each.tick) - 1]
        if not 0 < metre.numerator <= 64 or metre.denominator > 64:
            raise InputError(f"the time signature {metre.numerator}/{metre.denominator} is not usable")
        rows.append(
            {
                "pitch": pitch,
                "quarter": start / file.ticks_per_quarter,
                "duration": (end - start) / file.ticks_per_quarter,
                "bar_position": (start - metre.tick) / file.ticks_per_quarter,
                "numerator": metre.numerator,
                "denominator": metre.denominator,
                "fifths": NO_KEY,
                "staff": 1 if pitch >= MIDDLE_C else 2,
            }
        )
    notes = _table(rows)
    twenty_fourths = notes["quarter"] * 24
    if file.smpte or np.mean(np.abs(twenty_fourths - np.rint(twenty_fourths)) < 0.15) < LEAST_SHARE_ON_GRID:
        raise InputError("its notes are not on a grid: this is a performance, and training needs its score")
    for name in ("quarter", "bar_position"):
        notes[name] = np.rint(notes[name] * TICKS) / TICKS
    notes["bar_position"] %= 4 * notes["numerator"].astype(float) / notes["denominator"]
    notes["duration"] = np.ceil(notes["duration"] * 12 - 0.01).clip(1) / 12
    return notes


def _spans(file: MidiFile) -> Iterator[tuple[int, int, int]]:
    held: dict[tuple[int, ...], int] = {}
    for message in file.messages:
        if message.data[0] & 0xF0 in (channel.NOTE_ON, channel.NOTE_OFF) and message.data[0] & 0x0F != DRUM_CHANNEL:
            key = (message.track, *channel.release_of(message.data))
            if key in held:
                yield held.pop(key), message.tick, message.data[1]
            if channel.is_strike(message.data):
                held[key] = message.tick
