"""The melody of polyphonic music. Where it is in doubt, more than one line is kept."""

import math
from statistics import median

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from streamer.search.parts import Part, Tone

LINE = np.dtype([("onset", "<f4"), ("length", "<f4"), ("pitch", "u1")])  # a note lasts until the next begins
FEWEST_NOTES = 4
KEPT_PARTS = 2
CHORD_SECONDS = 0.04
LEGATO_SHARE = 0.3  # of a note's length, by which it may overlap the next
NEIGHBOURS = 8
ACCOMPANIMENT_DEPTH = 12  # semitones under the notes around
SAME_LINE_SHARE = 0.8


def melody_lines(parts: list[Part]) -> list[NDArray[np.void]]:
    """The top lines of the most tuneful parts, and that of the whole, for a tune that passes between parts."""
    tops = [(top, len(part)) for part in parts if len(top := top_line(part)) >= FEWEST_NOTES]
    tops.sort(key=lambda each: _tunefulness(*each), reverse=True)
    lines = [top for top, _ in tops[:KEPT_PARTS]]
    if len(parts) > 1:
        lines.append(top_line([tone for part in parts for tone in part]))
    kept: list[Part] = []
    for line in lines:
        if len(line) >= FEWEST_NOTES and not any(_repeats(line, other) for other in kept):
            kept.append(line)
    return [_as_array(line) for line in kept]


def top_line(part: Part) -> Part:
    """The highest note of each chord, unless it lies under a held note or far under its neighbours."""
    line: Part = []
    for tone in sorted(part):
        last = line[-1] if line else None
        if last and tone.onset - last.onset < CHORD_SECONDS:
            line[-1] = max(last, tone._replace(onset=last.onset), key=lambda each: each.pitch)
        elif not (last and tone.pitch < last.pitch and _is_held(last, tone)):
            line.append(tone)
    if len(line) >= 0.9 * len(part):  # one voice, whose leaps are its own
        return line
    pitches = np.pad([tone.pitch for tone in line], NEIGHBOURS, "reflect")
    around = np.quantile(sliding_window_view(pitches, 2 * NEIGHBOURS + 1), 0.75, axis=1)
    return [tone for tone, level in zip(line, around, strict=True) if tone.pitch >= level - ACCOMPANIMENT_DEPTH]


def _is_held(upper: Tone, lower: Tone) -> bool:
    """Whether `upper` sounds on through most of `lower`, or longer than legato playing would explain."""
    overlap = upper.offset - lower.onset
    return overlap > min(LEGATO_SHARE * (upper.offset - upper.onset), 0.8 * (lower.offset - lower.onset))


def _tunefulness(top: Part, note_count: int) -> float:
    """In semitones: a tune is not low, has few chords or wide leaps, and often moves by step."""
    moves = np.abs(np.diff([tone.pitch for tone in top]))
    steps = np.count_nonzero((moves > 0) & (moves <= 4))
    height = min(median(tone.pitch for tone in top), 70)
    return height + 30 * (len(top) / note_count - float(np.mean(moves > 7))) + 3 * math.log2(1 + steps)


def _repeats(line: Part, other: Part) -> bool:
    known = {(tone.onset, tone.pitch % 12) for tone in other}
    return sum((tone.onset, tone.pitch % 12) in known for tone in line) >= SAME_LINE_SHARE * len(line)


def _as_array(line: Part) -> NDArray[np.void]:
    onsets, offsets, pitches = np.array(line).T
    notes = np.zeros(len(line), LINE)
    notes["onset"], notes["pitch"] = onsets, pitches
    notes["length"] = np.diff(onsets, append=offsets[-1]).clip(CHORD_SECONDS)
    return notes
