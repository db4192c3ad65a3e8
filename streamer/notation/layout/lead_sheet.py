"""The melody of a piece, alone on one staff."""

from collections.abc import Sequence
from itertools import groupby, pairwise
from statistics import median

from msgspec.structs import replace

from streamer.metre import parse_metre
from streamer.score import Note

_HELD_OVER = 0.15  # seconds; a legato overlap is shorter
_STEP, _FAR_BELOW, _AROUND = 2, 11, 12  # semitones, semitones, and notes either side


def melody_of(notes: Sequence[Note]) -> list[Note]:
    """The voice, if there is one.

    Else the upper staff's top line with its ornaments, less the accompaniment that fills its long notes and rests.
    """
    if voice := [note for note in notes if note.part == "voice"]:
        return voice
    staff = min((note.staff for note in notes), default=1)
    upper = sorted((note for note in notes if note.staff == staff or is_texted(note)), key=lambda note: note.quarter)
    chords = [list(group) for _, group in groupby(upper, lambda note: note.quarter)]
    tops = [max(chord, key=lambda n: (is_texted(n), n.ornament != "grace", n.pitch)) for chord in chords]
    played = [note for note in notes if note.id >= 0]
    alone = all(note.staff == staff for note in played) and len({note.quarter for note in played}) == len(played)
    line: list[tuple[Note, list[Note]]] = []
    ends = []
    for k, (top, chord) in enumerate(zip(tops, chords, strict=True)):
        last = line[-1][0] if line else None
        covered = last and last.pitch > top.pitch + _STEP and _sounds_over(last, top)
        far_below = top.pitch < median(n.pitch for n in tops[max(0, k - _AROUND) : k + _AROUND]) - _FAR_BELOW
        if alone or is_texted(top) or not (covered or far_below):
            line.append((top, [note for note in chord if note is not top and _adorns(note, top)]))
            ends.append(top.quarter + top.duration)
        elif covered:
            ends[-1] = max(ends[-1], top.quarter + top.duration)
    for k, ((top, _), (following, _)) in enumerate(pairwise(line)):
        if ends[k] > following.quarter or (not alone and following.quarter - ends[k] < parse_metre(top.metre).beat / 2):
            ends[k] = following.quarter
    kept = [
        replace(note, staff=1, voice=1, duration=note.duration and end - top.quarter)
        for (top, ornaments), end in zip(line, ends, strict=True)
        for note in (top, *ornaments)
    ]
    return sorted(kept, key=lambda note: note.onset)


def is_texted(note: Note) -> bool:
    """Whether it has a syllable, in any verse."""
    return bool(note.lyric) or any(mark.kind == "lyric" for mark in note.marks or ())


def _sounds_over(earlier: Note, note: Note) -> bool:
    held = earlier.offset > note.onset + max(_HELD_OVER, 0.6 * (note.offset - note.onset))
    return held or earlier.quarter + earlier.duration > note.quarter


def _adorns(note: Note, top: Note) -> bool:
    return note.ornament in ("grace", "trill") and abs(note.pitch - top.pitch) <= 2 * _STEP + 1
