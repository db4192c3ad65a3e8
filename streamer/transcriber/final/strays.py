"""Notes that are no part of the music on the staves: doubles of other notes, and drums beside pitched notes.

They are taken out before a phrase is read, and put back afterwards with the place of the nearest other note.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from statistics import median
from typing import NamedTuple, TypeVar

import numpy as np
from msgspec import structs

from streamer.engines.guidance import Guidance
from streamer.inputs.channel import DRUM_CHANNEL
from streamer.notation.basics.keys import parse_key, plain_spelling
from streamer.score import STRAYS, Note, Omission, Part, Place
from streamer.transcriber.phrases.performed import Performed, as_performed
from streamer.transcriber.phrases.phrase import Past, Phrase, next_id
from streamer.transcriber.phrases.tasks import Amend, Finish, Guide, Rereading, Task

DOUBLE_SECONDS = 0.045  # no finger repeats a key as quickly
_Key = tuple[int, Part, int | None]
Named = TypeVar("Named", Note, Place)


def find_strays(performed: Performed) -> list[Omission | None]:
    """Why each note is a stray, if it is."""
    played, channels = performed.played, performed.channels
    drums, struck, found = _has_drums(channels), dict[_Key, float](), list[Omission | None]()
    for n, (onset, key) in enumerate(zip(played["onset"].tolist(), _keys(performed), strict=True)):
        if drums and channels[n] == DRUM_CHANNEL:
            found.append("drum")
        elif onset - struck.get(key, -np.inf) < DOUBLE_SECONDS:
            found.append("double")
        else:
            struck[key] = onset
            found.append(None)
    return found


def _keys(performed: Performed) -> list[_Key]:
    """Two parts, or the two hands of a file, may share a pitch and not be doubles."""
    staves = [label.staff for label in performed.labels] or [None] * len(performed.played)
    return list(zip(performed.played["pitch"].tolist(), performed.parts, staves, strict=True))


def _has_drums(channels: Sequence[int]) -> bool:
    """Not if there is nothing else, nor if the instrument gives each note the next channel."""
    counts = Counter(channels)
    if DRUM_CHANNEL not in counts or len(counts) == 1:
        return False
    repeats = sum(one == other for one, other in pairwise(channels)) / len(channels)
    among_others = len(counts) > 2 and counts[DRUM_CHANNEL] <= 1.5 * median(counts.values()) + 1
    return not (repeats < 0.1 and among_others and counts.keys() & {DRUM_CHANNEL - 1, DRUM_CHANNEL + 1})


def without_strays(performed: Performed, reasons: Sequence[Omission | None]) -> Performed:
    """A note lasts as long as its double."""
    played, kept, latest = performed.played.copy(), [], dict[_Key, int]()
    for n, (reason, key) in enumerate(zip(reasons, _keys(performed), strict=True)):
        if reason not in STRAYS:
            kept.append(n)
            latest[key] = n
        elif reason == "double" and key in latest:
            for name in ("offset", "sustain"):
                played[name][latest[key]] = max(played[name][latest[key]], played[name][n])
    firsts, sung_pitches = [performed.firsts[n] for n in kept], [performed.sung_pitches[n] for n in kept]
    return Performed(played[kept], firsts, sung_pitches, (), performed.labels and [performed.labels[n] for n in kept])


class _Heard(NamedTuple):
    """All the notes of one phrase, from the id `first` on."""

    first: int
    performed: Performed
    reasons: Sequence[Omission | None]


def read_without_strays(write: Callable[[Task], list[Phrase]], task: Task) -> list[Phrase]:
    """`write` is given the other notes alone, with ids that have no gaps."""
    old, past = task.earlier if isinstance(task, Finish) else task.phrases, task.past
    heard = {p.final.phrase: _heard(p.final.notes) for p in old}
    first_id, number = next_id(past), past.phrase_count if past else 0
    if isinstance(task, Finish):
        start = old[-1].final.notes[-1].id + 1 if old else first_id
        reasons = [None] * len(task.performed.played) if task.placing else find_strays(task.performed)
        heard[number + len(old)] = _Heard(start, task.performed, reasons)
    task = task._replace(past=past and _past_without_strays(past))
    if not any(reason in STRAYS for each in heard.values() for reason in each.reasons):
        return write(task)
    ids = [e.first + n for e in heard.values() for n, reason in enumerate(e.reasons) if reason not in STRAYS]
    dense, true = {id: first_id + k for k, id in enumerate(ids)}, dict(enumerate(ids, first_id))
    phrases = [_renamed(_thinned(phrase, heard[phrase.final.phrase]), dense) for phrase in old]
    if isinstance(task, Amend):
        task = task._replace(phrases=phrases, command=_renamed_command(task.command, dense))
    else:
        guidance = _renamed_pins(task.guidance, dense)
        task = task._replace(guidance=guidance, earlier=phrases, performed=without_strays(task.performed, reasons))
    written = [_renamed(phrase, true) for phrase in write(task)]
    return [phrase.with_notes(with_strays(phrase.final.notes, *heard[phrase.final.phrase])) for phrase in written]


def with_strays(
    notes: Sequence[Note], first: int, performed: Performed, reasons: Sequence[Omission | None]
) -> list[Note]:
    """`notes` are the others, or the first of them. All get back their times as played."""
    by_id, onsets, filled = {note.id: note for note in notes}, np.array([note.onset for note in notes]), []
    parts = performed.parts
    for n, (onset, offset, sustain, pitch, velocity) in enumerate(performed.played.tolist()):
        if reasons[n] in STRAYS:
            near = notes[int(np.abs(onsets - onset).argmin())]
            plain = structs.replace(near, ornament=None, part=parts[n], sung_pitch=performed.sung_pitches[n])
            spelling = near.spelling if near.pitch == pitch else plain_spelling(pitch, parse_key(near.key))
            note = structs.replace(plain, id=first + n, pitch=pitch, spelling=spelling, omitted=reasons[n])
            note = structs.replace(note, onset=onset, velocity=velocity, first=performed.firsts[n])
        elif first + n in by_id:
            note = by_id[first + n]
        else:
            break
        filled.append(structs.replace(note, offset=offset, sustain=sustain))
    return filled


def _heard(notes: Sequence[Note]) -> _Heard:
    return _Heard(notes[0].id, as_performed(notes), [note.omitted for note in notes])


def _past_without_strays(past: Past) -> Past:
    """The last id is what the next phrase counts from."""
    notes = [note for note in past.notes if note.omitted not in STRAYS] or past.notes
    return past._replace(notes=[*notes[:-1], structs.replace(notes[-1], id=past.notes[-1].id)])


def _thinned(phrase: Phrase, heard: _Heard) -> Phrase:
    notes = (note for note in phrase.final.notes if note.omitted not in STRAYS)
    times = without_strays(heard.performed, heard.reasons).played[["offset", "sustain"]].tolist()
    return phrase.with_notes([structs.replace(n, offset=o, sustain=s) for n, (o, s) in zip(notes, times, strict=True)])


def _renamed(phrase: Phrase, ids: Mapping[int, int]) -> Phrase:
    """An alternative may start in a phrase that is not at hand, and those ids stay."""

    def each(notes: Iterable[Named]) -> list[Named]:
        return [structs.replace(note, id=ids.get(note.id, note.id)) for note in notes]

    others = [structs.replace(other, notes=each(other.notes)) for other in phrase.final.alternatives]
    final = structs.replace(phrase.final, notes=each(phrase.final.notes), alternatives=others)
    return replace(phrase, final=final, guidance=_renamed_pins(phrase.guidance, ids))


def _renamed_command(command: Rereading, ids: Mapping[int, int]) -> Rereading:
    """One about a stray is about the nearest other note."""

    def nearest(note: int) -> int:
        return ids[min(ids, key=lambda id: abs(id - note))]

    if isinstance(command, Guide):
        held = frozenset(ids[id] for id in command.held if id in ids)
        command = structs.replace(command, held=held, through=command.through and nearest(command.through))
    return structs.replace(command, note=nearest(command.note))


def _renamed_pins(guidance: Guidance, ids: Mapping[int, int]) -> Guidance:
    positions = {ids[id]: ticks for id, ticks in guidance.positions.items() if id in ids}
    return replace(guidance, positions=positions, staves={ids[id]: s for id, s in guidance.staves.items() if id in ids})
