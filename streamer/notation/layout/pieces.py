"""A take as a list of pieces, each with only the notes that are written."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import groupby
from typing import NamedTuple

from msgspec import UNSET
from msgspec.structs import replace

from streamer.errors import InputError
from streamer.metre import parse_metre
from streamer.notation.basics.added import added_notes
from streamer.notation.basics.sheet import Heading, printable
from streamer.notation.marks.chords import find_chords
from streamer.notation.marks.expression import Expression
from streamer.score import Chord, Note, Transcription


class WrittenPiece(NamedTuple):
    heading: Heading
    notes: list[Note]
    chords: Sequence[Chord] = ()
    expression: Expression = Expression()


def no_such_piece(piece: int, last: int | None) -> InputError:
    known = "nothing was played" if last is None else f"the pieces are 0 to {last}"
    return InputError(f"there is no piece {piece}: {known}")


def only_piece(transcription: Transcription, piece: int) -> Transcription:
    """Its notes keep their ids and places."""
    if not (notes := [note for note in transcription.notes if note.piece == piece]):
        raise no_such_piece(piece, transcription.notes[-1].piece if transcription.notes else None)
    beats = [beat for beat in transcription.beats if notes[0].quarter <= beat.quarter <= notes[-1].quarter]
    retakes = [each for each in transcription.retakes or () if notes[0].id <= each.first <= notes[-1].id]
    others = transcription.alternatives and [each for each in transcription.alternatives if each.piece == piece]
    return Transcription(notes, beats, others, retakes or UNSET, transcription.chords and find_chords(notes))


def written_pieces(notes: Sequence[Note], title: str = "") -> list[WrittenPiece]:
    """Without omitted notes and the bars that they leave empty, and with added notes. There is always one piece.

    `title` is for the first piece, if it has none.
    """
    pieces = []
    for _, group in groupby(notes, lambda note: note.piece):
        own = list(group)
        if written := _closed_up(_with_chords_kept(_with_added(own))):
            pieces.append(WrittenPiece(heading_of(own), written))
    heading, first = pieces[0][:2] if pieces else (Heading(), [])
    return [WrittenPiece(heading._replace(title=heading.title or printable(title)), first), *pieces[1:]]


def heading_of(notes: Sequence[Note]) -> Heading:
    """Of two pieces that were joined, the earlier's names count."""
    return Heading(*(printable(next((text for n in notes if (text := getattr(n, f))), "")) for f in Heading._fields))


def end_to_end(pieces: Sequence[WrittenPiece]) -> list[Note]:
    """All notes on one line of bars, each piece from the bar after the last one's end."""
    notes = list(pieces[0].notes)
    for _, own, *_ in pieces[1:]:
        last, bar = notes[-1], parse_metre(notes[-1].metre).bar
        end = last.bar_line + max(1, -(-(last.bar_position + last.duration) // bar)) * bar
        notes += [_earlier(note, own[0].bar_line - end, 0.0) for note in own]
    return notes


def _with_added(notes: list[Note]) -> list[Note]:
    for new in added_notes(notes):
        at = next((k for k, note in enumerate(notes) if note.quarter > new.quarter), len(notes))
        notes = [*notes[:at], new, *notes[at:]]
    return [replace(note, added=UNSET) if note.added else note for note in notes]


def _with_chords_kept(notes: list[Note]) -> list[Note]:
    """A chord symbol that was typed at an omitted note passes to the others at its place."""
    typed = {note.quarter: note.chord for note in notes if note.omitted and note.chord is not UNSET}
    return [replace(n, chord=typed.get(n.quarter, UNSET)) if n.chord is UNSET else n for n in notes] if typed else notes


def _closed_up(notes: Sequence[Note]) -> list[Note]:
    """A single note or chord that is deleted leaves a rest, however long."""
    written: list[Note] = []
    quarters, seconds, removed, last = Fraction(0), 0.0, list[Note](), None
    for note in notes:
        if note.omitted:
            if note.omitted in ("deleted", "retake") and last and note.quarter > last.quarter:
                removed.append(note)
            continue
        if last and removed and removed[-1].quarter > removed[0].quarter:
            bar = parse_metre(last.metre).bar
            same_bars = note.metre == last.metre and (note.bar_line - last.bar_line) % bar == 0
            gone = (
                (note.quarter - removed[0].quarter) // bar * bar if same_bars else note.bar_line - last.bar_line - bar
            )
            if gone > 0:
                quarters += gone
                seconds += (note.onset - removed[0].onset) * min(1.0, float(gone / (note.quarter - removed[0].quarter)))
        removed, last = [], note
        written.append(_earlier(note, quarters, seconds))
    return written


def _earlier(note: Note, quarters: Fraction, seconds: float) -> Note:
    if not quarters:
        return note
    times = {name: getattr(note, name) - seconds for name in ("onset", "offset", "sustain")}
    return replace(note, quarter=note.quarter - quarters, **times)
