"""Move a transcription to another tonic."""

from msgspec.structs import replace

from streamer.errors import InputError
from streamer.notation.keys import MAX_FIFTHS, Key, note_name, parse_key, place_of
from streamer.score import Transcription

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
        pitch = note.pitch + (7 * by + 6) % 12 - 6
        pitch += 12 * (pitch < 0) - 12 * (pitch > 127)
        place = place_of(note.spelling) + by
        place += 12 * (place < place_of("Fbb")) - 12 * (place > place_of("B##"))
        notes.append(replace(note, pitch=pitch, spelling=note_name(place), key=str(Key(key.fifths + by, key.minor))))
    return replace(transcription, notes=notes)


def parse_tonic(text: str) -> int:
    """A note name's place on the line of fifths."""
    name = text[:1].upper() + text[1:]
    if name not in [letter + sign for letter in "CDEFGAB" for sign in ("", "#", "b")]:
        raise InputError(f"cannot transpose to {text!r}: name a tonic, such as C or Bb")
    return place_of(name)
