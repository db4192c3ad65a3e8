"""Move a transcription to another tonic."""

from msgspec import UNSET
from msgspec.structs import replace

from streamer.errors import InputError
from streamer.notation.basics.chord_names import parse_chord
from streamer.notation.basics.keys import MAX_FIFTHS, Key, note_name, parse_key, place_of
from streamer.notation.marks.chords import find_chords
from streamer.score import Pitched, Transcription

NEW_PIECE_SECONDS = 10.0  # after a longer silence, the tonic is taken afresh


def transposed(transcription: Transcription, tonic: str) -> Transcription:
    """Each piece with its opening tonic moved to `tonic` ("C"), the nearer way. Modes and `sung_pitch` stay."""
    target, notes, quiet_since, fifths = parse_tonic(tonic), [], None, 0
    for note in transcription.notes:
        key = parse_key(note.key)
        if quiet_since is None or note.piece != notes[-1].piece or note.onset - quiet_since > NEW_PIECE_SECONDS:
            fifths = target - place_of(str(key).removesuffix("m"))
        quiet_since = note.sustain if quiet_since is None else max(quiet_since, note.sustain)
        by = fifths if abs(key.fifths + fifths) <= MAX_FIFTHS else (key.fifths + fifths + 6) % 12 - 6 - key.fifths
        moved = replace(_moved(note, by), key=str(Key(key.fifths + by, key.minor)))
        if note.played_pitch is not UNSET:
            moved = replace(moved, played_pitch=_moved_pitch(note.played_pitch, by))
        notes.append(replace(moved, added=tuple(_moved(each, by) for each in note.added)) if note.added else moved)
    return replace(transcription, notes=notes, chords=transcription.chords and find_chords(notes))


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
