"""A take as a list of pieces, each with only the notes that are written."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import groupby
from typing import NamedTuple

from msgspec import UNSET
from msgspec.structs import replace

from streamer.errors import InputError
from streamer.metre import parse_metre
from streamer.notation.basics.added import added_notes, holder_of
from streamer.notation.basics.sheet import Heading, printable
from streamer.notation.basics.user_marks import LONGEST_TEXT
from streamer.notation.marks.typed import NoteMark, passed_on
from streamer.score import Chord, Note, Transcription


class WrittenPiece(NamedTuple):
    heading: Heading
    notes: list[Note]
    chords: Sequence[Chord] = ()
    marks: Sequence[NoteMark] = ()


def no_such_piece(piece: int, last: int | None) -> InputError:
    known = "nothing was played" if last is None else f"the pieces are 0 to {last}"
    return InputError(f"there is no piece {piece}: {known}")


def only_piece(transcription: Transcription, piece: int, *, written: bool = False) -> Transcription:
    """Its notes keep their ids and places. If it is to be `written`, it must have some that are not left out."""
    if not (notes := [note for note in transcription.notes if note.piece == piece]):
        raise no_such_piece(piece, transcription.notes[-1].piece if transcription.notes else None)
    if written and not written_pieces(notes)[0].notes:
        raise InputError(f"piece {piece} has nothing to write: all of its notes are left out")
    beats = [beat for beat in transcription.beats if notes[0].quarter <= beat.quarter <= notes[-1].quarter]
    retakes = [each for each in transcription.retakes or () if notes[0].id <= each.first <= notes[-1].id]
    others = transcription.alternatives and [each for each in transcription.alternatives if each.piece == piece]
    ids = {note.id for note in notes}
    chords = transcription.chords and [each for each in transcription.chords if holder_of(each.note)[0] in ids]
    return Transcription(notes, beats, others, retakes or UNSET, chords)


def written_pieces(notes: Sequence[Note], title: str = "", chords: Sequence[Chord] = ()) -> list[WrittenPiece]:
    """Without omitted notes and the bars that they leave empty, and with added notes. There is always one piece.

    `title` is for the first piece, if it has none. The `chords` move with their notes.
    """
    pieces = []
    for _, group in groupby(notes, lambda note: note.piece):
        own = _with_added(list(group))
        if written := _closed_up(passed_on(own)):
            pieces.append(WrittenPiece(heading_of(own), written, _moved_with(chords, own, written)))
    first = pieces[0] if pieces else WrittenPiece(Heading(), [])
    return [first._replace(heading=first.heading._replace(title=first.heading.title or printable(title))), *pieces[1:]]


def heading_of(notes: Sequence[Note]) -> Heading:
    """Of two pieces that were joined, the earlier that has a title or a composer gives both."""
    named = next((note for note in notes if note.title or note.composer), None)
    return Heading(printable(named.title or ""), printable(named.composer or "")) if named else Heading()


def retitled(transcription: Transcription, title: str) -> Transcription:
    """Its first piece that is written takes this title, and keeps its composer."""
    if len(title) > LONGEST_TEXT:
        raise InputError(f"a title has at most {LONGEST_TEXT} characters")
    notes = transcription.notes
    piece = next((note.piece for note in notes if not note.omitted), 0)
    names = {
        "title": printable(title) or UNSET,
        "composer": heading_of([n for n in notes if n.piece == piece]).composer or UNSET,
    }
    first = next((note for note in notes if note.piece == piece), None)
    named = (
        replace(n, **names) if n is first else replace(n, title=UNSET) if n.title and n.piece == piece else n
        for n in notes
    )
    return replace(transcription, notes=list(named))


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
        notes.insert(next((k for k, note in enumerate(notes) if note.quarter > new.quarter), len(notes)), new)
    return [replace(note, added=UNSET) if note.added else note for note in notes]


def _moved_with(chords: Sequence[Chord], notes: Sequence[Note], written: Sequence[Note]) -> list[Chord]:
    """A chord that began among notes which have gone starts with its first written one."""
    was, places, moved = {note.id: note.quarter for note in notes}, {note.id: k for k, note in enumerate(written)}, []
    for chord in chords:
        if (k := places.get(chord.note)) is not None:
            quarter = chord.quarter + written[k].quarter - was[chord.note]
            cut = k and written[k].quarter - written[k - 1].quarter != was[chord.note] - was[written[k - 1].id]
            moved.append(
                replace(chord, quarter=written[k].quarter if cut and quarter <= written[k - 1].quarter else quarter)
            )
    return moved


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
