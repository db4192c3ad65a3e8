"""Notes that the user wrote in. Each hangs on a played note, and has a negative id that says which."""

from collections.abc import Sequence
from fractions import Fraction

from msgspec import UNSET
from msgspec.structs import replace

from streamer.metre import parse_metre
from streamer.score import Note

MOST_ADDED = 16  # to one note


def added_id(holder: int, index: int) -> int:
    return -1 - (MOST_ADDED * holder + index)


def holder_of(id: int) -> tuple[int, int | None]:
    """The played note that an id stands for, and for an added note its index there."""
    return (id, None) if id >= 0 else divmod(-1 - id, MOST_ADDED)


def added_notes(notes: Sequence[Note]) -> list[Note]:
    """As if they had been played, each with any chord that it joins."""
    found: list[Note] = []
    if holders := [note for note in notes if note.added]:
        chords = {(note.piece, note.quarter): note for note in notes if not (note.ornament or note.omitted)}
    for holder in holders:
        if holder.omitted == "retake":
            continue
        metre = parse_metre(holder.metre)
        seconds = 60 / holder.bpm / float(metre.beat)
        for index, each in enumerate(holder.added or ()):
            quarter, position = holder.quarter + each.after, (holder.bar_position + each.after) % metre.bar
            onset = holder.onset + seconds * float(each.after)
            if chord := chords.get((holder.piece, quarter)):
                onset, position = chord.onset, chord.bar_position
            offset = onset + seconds * float(each.duration)
            plain = replace(holder, omitted=None, ornament=None, added=UNSET, played_pitch=UNSET, confidence=1.0)
            timed = replace(plain, quarter=quarter, bar_position=position, onset=onset, offset=offset, sustain=offset)
            new = replace(timed, pitch=each.pitch, duration=each.duration, spelling=each.spelling, staff=each.staff)
            new = replace(new, chord=each.chord, lyric=each.lyric, marks=each.marks, title=UNSET, composer=UNSET)
            new = replace(new, id=added_id(holder.id, index))
            found.append(replace(new, voice=free_voice(new, [*notes, *found], may_cut=True)))
    return found


def free_voice(note: Note, others: Sequence[Note], may_cut: bool = False) -> int:
    """A voice in which the note keeps its length. With `may_cut`, an earlier note may give way to it."""

    def clashes(other: Note) -> bool:
        if other.id == note.id or other.omitted or (other.staff, other.piece) != (note.staff, note.piece):
            return False
        if other.part != note.part:
            return False
        gap: Fraction = other.quarter - note.quarter
        if gap == 0:
            return other.duration not in (0, note.duration)
        return 0 < gap < note.duration or (not may_cut and 0 < -gap < other.duration)

    taken = {other.voice for other in others if clashes(other)}
    return next((voice for voice in (note.voice, 1, 2, 3, 4) if voice not in taken), note.voice)
