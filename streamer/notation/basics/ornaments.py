"""Which notes take time in the bar, and which hang on another note."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from streamer.score import Note

_HELD_ON, _APART = 0.1, 0.04  # seconds
_TRILL_STEP = 2  # the widest interval that a trill sign can stand for, in semitones


@dataclass(frozen=True)
class Roles:
    """Indices into a list of notes. Each note is in exactly one of the three."""

    main: list[int]
    graces: dict[int, int]  # grace note -> the main note that it leads to
    trilled: dict[int, int]  # note that a trill sign stands for -> the main note under the sign


def assign_roles(notes: Sequence[Note], ticks: Sequence[int]) -> Roles:
    """Settle the decoder's ornament marks into something that can be written.

    A key struck twice at one position is a grace note and its main note. Grace notes with nothing to lead to
    end in a main note.
    """
    together = defaultdict(list)
    for index, tick in enumerate(ticks):
        together[notes[index].part, tick].append(index)
    roles = Roles([], {}, {})
    for chord in together.values():
        if _is_plain([notes[index] for index in chord]):
            roles.main.extend(chord)
            continue
        principals = []
        for trill in _trills(notes, chord):
            principals.append(principal := _principal(notes, trill))
            roles.trilled.update((index, principal) for index in trill if index != principal)
        written = [index for index in chord if index not in roles.trilled]
        for staff in sorted({notes[index].staff for index in written}):
            hand = [index for index in written if notes[index].staff == staff]
            struck = [notes[index] for index in hand]
            main = {notes[index].pitch: index for index in hand if not _is_grace(notes[index], struck)}
            main.update((notes[index].pitch, index) for index in hand if index in principals)
            hosts = list(main.values()) or hand[-1:]
            roles.main.extend(hosts)
            for index in hand:
                if index not in hosts:
                    roles.graces[index] = min((abs(notes[host].pitch - notes[index].pitch), host) for host in hosts)[1]
    return roles


def _is_plain(chord: list[Note]) -> bool:
    """Whether the notes are unmarked, on different keys, and struck together: most chords need no more thought."""
    unmarked = {note.pitch for note in chord if not note.ornament}
    return len(unmarked) == len(chord) and chord[-1].onset - chord[0].onset <= _APART


def _is_grace(note: Note, chord: list[Note]) -> bool:
    """An early note that is held on belongs to its chord, and a neighbour that gives way to a later note does not."""
    if note.ornament == "grace":
        return note.offset - max(other.onset for other in chord) < _HELD_ON
    return any(
        abs(other.pitch - note.pitch) <= _TRILL_STEP and max(note.onset + _APART, note.offset - _HELD_ON) < other.onset
        for other in chord
    )


def _trills(notes: Sequence[Note], chord: list[int]) -> Iterator[list[int]]:
    """The trills at one position: both hands may have one."""
    pitches = sorted({notes[index].pitch for index in chord if notes[index].ornament == "trill"})
    while pitches:
        run = [pitches.pop(0)]
        while pitches and pitches[0] - run[-1] <= _TRILL_STEP:
            run.append(pitches.pop(0))
        yield [index for index in chord if notes[index].pitch in run and notes[index].ornament != "grace"]


def _principal(notes: Sequence[Note], trill: list[int]) -> int:
    """The first note on the lower of the two alternating pitches; a three-note shake starts on its own note."""
    alternating = [pitch for pitch, _ in Counter(notes[index].pitch for index in trill).most_common(2)]
    pitch = alternating[0] if len(trill) <= 3 else min(alternating)
    return next(index for index in trill if notes[index].pitch == pitch)
