"""The typed commands that a `Correct` message stands for. Whatever can be checked without the take is checked here."""

import math
import re
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

from streamer.edits import PutMark, Transpose
from streamer.engines.guidance import checked_shortest
from streamer.errors import InputError, quoted
from streamer.events import Correct
from streamer.notation.basics.added import holder_of
from streamer.notation.basics.chord_names import parse_chord, symbol_of
from streamer.notation.basics.user_marks import MARK_FIELDS, read_lyric, read_mark
from streamer.transcriber.phrases.overlay import can_be_written
from streamer.transcriber.phrases.tasks import Choose, Guide, Join, Rereading, Split
from streamer.wire import as_quarters

LONGEST_VALUE = 64  # quarters
MOST_SYLLABLES = MOST_TAPS = 5000
LIMITS = "swing", "shortest", "tuplets"  # fields of `Restrict`, `Edits` and `Guidance`


class SetPitch(NamedTuple):
    note: int
    pitch: int


class Spell(NamedTuple):
    note: int
    spelling: str


class SetValue(NamedTuple):
    """Give the notes this written value, or if it is `relative` multiply theirs by it."""

    note: int
    through: int | None
    value: Fraction
    relative: bool


class SetStaff(NamedTuple):
    """Of an added note, or of those in a range. A played note's staff is a pin."""

    note: int
    through: int | None
    staff: int


class SetChord(NamedTuple):
    note: int
    symbol: str


class AddNote(NamedTuple):
    note: int
    pitch: int
    after: Fraction
    duration: Fraction | None
    spelling: str | None
    staff: int | None


class Delete(NamedTuple):
    note: int
    through: int | None
    close: bool


class BringBack(NamedTuple):
    note: int
    through: int | None


class ShiftTime(NamedTuple):
    note: int
    quarters: Fraction


class MoveChords(NamedTuple):
    note: int
    through: int | None
    quarters: Fraction


class Restrict(NamedTuple):
    """Without `through`, for the note's whole piece. What is None stays as it was."""

    note: int
    through: int | None
    swing: bool | None
    shortest: Fraction | None
    tuplets: bool | None


NoteCommand = SetPitch | Transpose | Spell | SetValue | SetStaff | SetChord | PutMark | AddNote
Command = Rereading | NoteCommand | Delete | BringBack | ShiftTime | MoveChords | Restrict

_PINS = {"bar_position", "metre", "key", "tempo", "downbeats", "staff"}
_LIMITS = set(LIMITS)
_RANGED = {"delete", "close", "semitones", "duration", "stretch", "move", "staff", "metre", "key", "tempo", "mark"}
# A field, and the fields of which it needs one.
_NEEDS = {"after": {"add"}, "close": {"delete"}, "verse": {"lyric", "lyrics"}, "through": _RANGED | _LIMITS}
# A field, and all the others that may go with it.
_ONLY_WITH = {
    "alternative": set(),
    "new_piece": set(),
    "shift": set(),
    "move": {"through"},
    "close": {"delete", "through"},
    "downbeats": {"metre", "key"},
    "add": {"after", "duration", "spelling"} | _PINS,
    "through": _RANGED | _LIMITS,
    **dict.fromkeys(_LIMITS, _LIMITS | {"through"}),
}


def commands_of(message: Correct) -> list[Command]:
    """In the order in which they are carried out. Raises InputError if the fields do not go together."""
    _check_fields(message.named)
    note, through = message.note, message.through
    if message.mark is not None:
        through = None  # it is the end of a slur or a line
    if through is not None and not 0 <= note <= through:
        raise InputError("`through` is the id of a played note that is not before `note`")
    if message.staff not in (None, 1, 2):
        raise InputError(f"staff {quoted(message.staff)} is not 1 (upper) or 2 (lower)")
    parts = _rereadings(message, through), _edits(message, through), _texts(message), _timings(message, through)
    return [command for part in parts for command in part]


def notes_named(message: Correct) -> list[int]:
    through = [] if message.through is None else [message.through]
    return [message.note, *through, *(id for id, _ in message.lyrics or ())]


def is_about_piece(message: Correct) -> bool:
    return message.through is None and bool(message.named & {"downbeats", *_LIMITS})


def _check_fields(named: set[str]) -> None:
    if not named:
        raise InputError(f"a correction needs one of {', '.join(Correct.__struct_fields__[1:])}")
    for name in sorted(named):
        if name in _NEEDS and not named & _NEEDS[name]:
            raise InputError(f"`{name}` goes with {_listed(_NEEDS[name])}")
    for name in sorted(named & _ONLY_WITH.keys()):
        if named - {name} - (others := _ONLY_WITH[name]):
            but = f" but {_listed(others)}" if others else ""
            raise InputError(f"a correction with `{name}` can do nothing else{but}")


def _listed(names: set[str]) -> str:
    *most, last = (f"`{name}`" for name in sorted(names))
    return f"{', '.join(most)} or {last}" if most else last


def _rereadings(message: Correct, through: int | None) -> Iterator[Rereading]:
    note, added = holder_of(message.note)
    if message.alternative is not None:
        yield Choose(note, message.alternative)
    if message.new_piece is not None:
        yield Split(note) if message.new_piece else Join(note)
    if message.tempo not in (None, "half", "double"):
        raise InputError(f"tempo {quoted(message.tempo)} is not 'half' or 'double'")
    scale = {None: None, "half": Fraction(1, 2), "double": Fraction(2)}[message.tempo]
    staff = message.staff if added is None and message.add is None else None
    position = None if message.bar_position is None else as_quarters(message.bar_position, "bar_position")
    guide = Guide(note, position, staff, message.metre, message.key, scale, _taps(message), through)
    if guide != Guide(note, through=through):
        yield guide


def _taps(message: Correct) -> tuple[float, ...]:
    if message.downbeats is None:
        return ()
    taps = tuple(sorted({float(time) for time in message.downbeats}))
    if not 2 <= len(taps) <= MOST_TAPS or not all(map(math.isfinite, taps)):
        raise InputError(f"`downbeats` are the times of 2 to {MOST_TAPS} bar lines, in seconds")
    return taps


def _edits(message: Correct, through: int | None) -> Iterator[NoteCommand]:
    note, spelling = message.note, message.spelling
    for pitch in (message.pitch, message.add):
        if pitch is not None and not 0 <= pitch <= 127:
            raise InputError(f"pitch {quoted(pitch)} is not a MIDI note from 0 to 127")
    if spelling is not None and not re.fullmatch(r"[A-G](#{0,2}|b{1,2})", spelling):
        raise InputError(f"spelling {quoted(spelling)} is not a letter with its accidentals, such as F# or Bb")
    duration = None if message.duration is None else checked_value(as_quarters(message.duration, "duration"))
    if message.add is not None:
        yield AddNote(note, message.add, _distance(message.after or 0, "after"), duration, spelling, message.staff)
        return
    if message.pitch is not None:
        yield SetPitch(note, message.pitch)
    if message.semitones is not None:
        if abs(message.semitones) > 127:
            raise InputError(f"semitones {quoted(message.semitones)} is not from -127 to 127")
        yield Transpose(note, through, message.semitones)
    if spelling is not None:
        yield Spell(note, spelling)
    if duration:
        yield SetValue(note, through, duration, relative=False)
    if message.stretch is not None:
        yield SetValue(note, through, as_quarters(message.stretch, "stretch"), relative=True)
    if message.staff and (note < 0 or through is not None):
        yield SetStaff(note, through, message.staff)


def _texts(message: Correct) -> Iterator[SetChord | PutMark]:
    note = message.note
    if message.chord is not None:
        yield SetChord(note, message.chord.strip() and symbol_of(parse_chord(message.chord)))
    if message.lyrics is not None and not 0 < len(message.lyrics) <= MOST_SYLLABLES:
        raise InputError(f"`lyrics` has from 1 to {MOST_SYLLABLES} syllables")
    for id, text in [*(message.lyrics or ()), *([] if message.lyric is None else [(note, message.lyric)])]:
        yield PutMark(id, mark=read_lyric(text, message.verse))
    for field in MARK_FIELDS:
        if (given := getattr(message, field)) is not None:
            yield PutMark(note, mark=read_mark(field, given, message.through))


def _timings(message: Correct, through: int | None) -> Iterator[Command]:
    note = message.note
    if message.close and not message.delete:
        raise InputError("`close` goes with deleting; notes that are brought back get their time back anyway")
    if message.delete is not None:
        yield Delete(note, through, bool(message.close)) if message.delete else BringBack(note, through)
    if message.shift is not None:
        yield ShiftTime(note, _distance(message.shift, "shift"))
    if message.move is not None:
        yield MoveChords(note, through, _distance(message.move, "move"))
    if message.named & _LIMITS:
        shortest = None if message.shortest is None else checked_shortest(as_quarters(message.shortest, "shortest"))
        yield Restrict(holder_of(note)[0], through, message.swing, shortest, message.tuplets)


def checked_value(duration: Fraction) -> Fraction:
    if not (0 < duration <= LONGEST_VALUE and can_be_written(duration)):
        raise InputError(f"duration {duration} is not a written value above 0 and up to {LONGEST_VALUE} quarters")
    return duration


def _distance(given: object, name: str) -> Fraction:
    if not (abs(quarters := as_quarters(given, name)) <= LONGEST_VALUE and can_be_written(quarters)):
        raise InputError(f"{name} {quarters} is not a written value of up to {LONGEST_VALUE} quarters")
    return quarters
