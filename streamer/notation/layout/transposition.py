"""Move a transcription to another tonic."""

from msgspec import UNSET
from msgspec.structs import replace

from streamer.errors import InputError
from streamer.notation.basics.added import holder_of
from streamer.notation.basics.chord_names import parse_chord
from streamer.notation.basics.keys import MAX_FIFTHS, Key, note_name, parse_key, place_of
from streamer.score import Chord, Note, Pitched, Transcription


def transposed(transcription: Transcription, tonic: str) -> Transcription:
    """Each piece with its opening tonic moved to `tonic` ("C"), the nearer way. Modes and `sung_pitch` stay."""
    target, notes, fifths = parse_tonic(tonic), list[Note](), 0
    shifts: dict[int, int] = {}
    for note in transcription.notes:
        key = parse_key(note.key)
        if not notes or note.piece != notes[-1].piece:
            fifths = target - place_of(str(key).removesuffix("m"))
        by = fifths if abs(key.fifths + fifths) <= MAX_FIFTHS else (key.fifths + fifths + 6) % 12 - 6 - key.fifths
        moved = replace(_moved(note, by), key=str(Key(key.fifths + by, key.minor)))
        if note.played_pitch is not UNSET:
            moved = replace(moved, played_pitch=_moved_pitch(note.played_pitch, by))
        notes.append(replace(moved, added=tuple(_moved(each, by) for each in note.added)) if note.added else moved)
        shifts[note.id] = by
    chords = transcription.chords and [
        _moved_chord(each, shifts[holder_of(each.note)[0]]) for each in transcription.chords
    ]
    return replace(transcription, notes=notes, chords=chords)


def _moved_chord(chord: Chord, fifths: int) -> Chord:
    if not (name := parse_chord(chord.symbol)):
        return chord
    return replace(chord, symbol=str(name.moved(fifths)), label=name.moved(fifths).label)


def _moved(note: Pitched, fifths: int) -> Pitched:
    place = place_of(note.spelling) + fifths
    place += 12 * (place < place_of("Fbb")) - 12 * (place > place_of("B##"))
    if note.chord and (name := parse_chord(note.chord)):
        note = replace(note, chord=str(name.moved(fifths)))
    return replace(note, pitch=_moved_pitch(note.pitch, fifths), spelling=note_name(place))


def _moved_pitch(pitch: int, fifths: int) -> int:
    pitch += (7 * fifths + 6) % 12 - 6
    return pitch + 12 * (pitch < 0) - 12 * (pitch > 127)


def parse_tonic(text: str) -> int:
    """A note name's place on the line of fifths."""
    name = text[:1].upper() + text[1:]
    if name not in [letter + sign for letter in "CDEFGAB" for sign in ("", "#", "b")]:
        raise InputError(f"cannot transpose to {text!r}: name a tonic, such as C or Bb")
    return place_of(name)
