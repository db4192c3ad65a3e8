"""Have phrases read again, and then make the new reading keep to the user's direct changes."""

from bisect import bisect
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from itertools import groupby, pairwise

from msgspec import structs

from streamer.edits import NO_EDITS, Hold, Rescale
from streamer.engines.guidance import SHORTEST_VALUES
from streamer.errors import InputError
from streamer.metre import parse_metre
from streamer.score import STRAYS, Note, Omission
from streamer.transcriber.editing.commands import LIMITS
from streamer.transcriber.editing.headings import join_headings
from streamer.transcriber.editing.time_changes import keep_within_limits
from streamer.transcriber.editing.timing import last_before, moved, shifted
from streamer.transcriber.editing.trial import Trial
from streamer.transcriber.editing.window import Window
from streamer.transcriber.phrases.overlay import assign
from streamer.transcriber.phrases.phrase import Phrase
from streamer.transcriber.phrases.phrase_store import Entry, PhraseStore
from streamer.transcriber.phrases.tasks import Amend, Choose, Guide, Join, Rereading, Split, Task

LONGEST_PIECE_NOTES = 5000  # a piece is read again only in the phrases that hold this many of its notes
FEWEST_SCALED_STEPS = 3
_UNREAD: Omission = "drum"  # a stray of any kind is kept out of the reading

Write = Callable[[Task], list[Phrase]]


def reread(trial: Trial, write: Write, command: Rereading) -> None:
    if isinstance(command, Split | Join):
        if (edge := _piece_edge(trial, command)) is None:
            return
        command = structs.replace(command, note=edge)
        if isinstance(command, Join):
            join_headings(trial, trial.note(edge).piece)
    elif isinstance(command, Guide) and command.downbeats:
        later = _tapped_pieces(trial, command)
        for ids in reversed(later):
            join_headings(trial, trial.note(ids.start).piece)
        command = structs.replace(command, through=later[-1][-1] if later else None)
    task = _task(trial, command)
    for new in write(task):
        trial.rewrite(_as_before(trial.entry(new.final.phrase).unshifted(), new))
    if isinstance(command, Join):
        return
    numbers = range(task.phrases[0].final.phrase, task.phrases[-1].final.phrase + 1)
    piece = trial.note(task.command.note).piece
    old_notes = [note for phrase in task.phrases for note in phrase.final.notes]
    notes = [note for number in numbers for note in trial.view(number).notes if note.piece == piece]
    ids = range(notes[0].id, notes[-1].id + 1)
    if isinstance(command, Guide) and command.scale:
        trial.edit(Rescale(ids[0], ids[-1], command.scale))
    elif (scale := scale_between([note for note in old_notes if note.id in ids], notes)) != 1:
        holds = _holds(trial, ids).items()
        trial.edit(*(assign(id, hold=Hold(hold.anchor, hold.quarters * scale)) for id, hold in holds))
    _keep_changes(trial, ids, tapped=isinstance(command, Guide) and bool(command.downbeats))
    _keep_rests(trial, numbers.stop)


def scale_between(old: Sequence[Note], new: Sequence[Note]) -> Fraction:
    """The factor between most steps of two readings of the same notes."""
    steps = ([b.quarter - a.quarter for a, b in pairwise(notes)] for notes in (old, new))
    ratios = Counter(now / then for then, now in zip(*steps, strict=True) if then > 0 and now > 0)
    ratio, count = ratios.most_common(1)[0] if ratios else (Fraction(1), 0)
    return ratio if count >= FEWEST_SCALED_STEPS and 2 * count > ratios.total() else Fraction(1)


def _piece_edge(trial: Trial, command: Split | Join) -> int | None:
    """The note at which pieces are to be split or joined, or None if they are as asked. A chord is never split."""
    note = trial.note(command.note)
    first = trial.store.first_of_piece(note.piece) or note
    if isinstance(command, Join):
        return first.id or None
    chord = next(n for n in trial.view(note.phrase).notes if (n.piece, n.quarter) == (note.piece, note.quarter))
    return None if chord.id == first.id else chord.id


def _tapped_pieces(trial: Trial, command: Guide) -> list[range]:
    """The ids of the later pieces that the taps go on through. A long stall has then been taken for a piece's end."""
    found, ids = [], trial.store.ids_of_piece(trial.note(command.note).piece)
    while ids.stop < trial.store.note_count and trial.note(ids.stop).onset < command.downbeats[-2]:
        found.append(ids := trial.store.ids_of_piece(trial.note(ids.stop).piece))
    return found


def _task(trial: Trial, command: Rereading) -> Amend:
    ids = range(command.note, command.note + 1)
    piece = trial.store.ids_of_piece(trial.note(command.note).piece)
    if isinstance(command, Split):
        ids = range(command.note, piece.stop)[:LONGEST_PIECE_NOTES]
    elif isinstance(command, Choose) or (isinstance(command, Guide) and command.downbeats):
        last = command.through if isinstance(command, Guide) else None
        ids = range(piece.start, piece.stop if last is None else last + 1)[-LONGEST_PIECE_NOTES:]
        command = structs.replace(command, note=max(command.note, ids.start))
    elif isinstance(command, Guide) and command.through:
        ids = range(command.note, min(command.through + 1, piece.stop))[:LONGEST_PIECE_NOTES]
        command = structs.replace(command, through=ids[-1])
    numbers = trial.numbers(ids)
    entries = [trial.entry(number) for number in numbers]
    if isinstance(command, Guide):
        edits = [(id, each) for entry in entries for id, each in entry.overlay.items()]
        held = frozenset(n for id, each in edits if each.hold for n in (*range(each.hold.anchor + 1, id), id))
        command = structs.replace(command, held=held)
    afresh = not isinstance(command, Guide) or (bool(command.metre or command.downbeats) and not command.scale)
    phrases = [_limited(entry) if afresh else entry.read() for entry in entries]
    if isinstance(command, Guide) and command.downbeats:
        phrases = [_without_wrong_notes(trial, phrase, command.downbeats) for phrase in phrases]
    return Amend(trial.store.past(numbers[0]), phrases, command)


def _without_wrong_notes(trial: Trial, phrase: Phrase, taps: Sequence[float]) -> Phrase:
    """Deleted notes take no room in the tapped bars, unless they are a passage with bars of its own."""
    notes: list[Note] = []
    for deleted, group in groupby(phrase.final.notes, lambda note: bool(trial.edits_of(note.id).deleted)):
        own = list(group)
        brief = bisect(taps, own[-1].onset) - bisect(taps, own[0].onset) < 2
        notes += [structs.replace(note, omitted=_UNREAD) for note in own] if deleted and brief else own
    others = any(note.omitted not in STRAYS for note in notes)
    return phrase.with_notes(notes) if others and phrase.piece == phrase.last_piece else phrase


def _as_before(old: Phrase, new: Phrase) -> Phrase:
    """A correction makes no note appear or vanish, and the limits in the overlay stay out of the guidance."""
    pairs = zip(old.final.notes, new.final.notes, strict=True)
    notes = [now if now.omitted == then.omitted else structs.replace(now, omitted=then.omitted) for then, now in pairs]
    limits = {name: getattr(old.guidance, name) for name in LIMITS}
    return replace(new.with_notes(notes), guidance=replace(new.guidance, **limits))


def _limited(entry: Entry) -> Phrase:
    """The reading, with the limits that the user has put on all its notes as guidance."""
    phrase, edits = entry.read(), [entry.overlay.get(id, NO_EDITS) for id in entry.ids]
    shared = {name: getattr(edits[0], name) for name in LIMITS if len({getattr(each, name) for each in edits}) == 1}
    if shared.get("shortest") not in SHORTEST_VALUES:
        shared.pop("shortest", None)
    return replace(phrase, guidance=replace(phrase.guidance, **{k: v for k, v in shared.items() if v is not None}))


def _holds(trial: Trial, ids: range) -> dict[int, Hold]:
    overlays = (trial.entry(number).overlay for number in trial.numbers(ids))
    return {id: each.hold for overlay in overlays for id, each in sorted(overlay.items()) if each.hold and id in ids}


def _keep_changes(trial: Trial, ids: range, tapped: bool) -> None:
    """A step that the user set gives way only to a later pin, or to taps, that cannot hold with it."""
    numbers, holds = trial.numbers(ids), _holds(trial, ids)
    edits = [each for number in numbers for each in trial.entry(number).overlay.values()]
    if not holds and not any(getattr(each, name) is not None for each in edits for name in LIMITS):
        return
    pinned = frozenset(id for number in numbers for id in trial.entry(number).unshifted().guidance.positions)
    start = trial.store.index_of(min([ids.start, *(hold.anchor for hold in holds.values())]))
    window, piece = Window(trial, range(start, numbers.stop), with_edits=False), trial.note(ids.start).piece
    keep_within_limits(trial, window, ids, pinned)
    for chain in _chains(window.pieces[piece], holds):
        old = new = window.pieces[piece]
        with suppress(InputError):
            for id in chain:
                new = _with_step(new, id, holds[id], trial.store)
        slid = [then.id for then, now in zip(old, new, strict=True) if then.bar_position != now.bar_position]
        if pinned.intersection(slid) or (tapped and old[-1].id in slid):
            trial.edit(*(assign(id, hold=None) for id in chain))
        else:
            window.pieces[piece] = new
    window.save()


def _chains(notes: Sequence[Note], holds: dict[int, Hold]) -> list[list[int]]:
    """Held steps that follow each other stand or fall together, as the two on either side of a moved chord do."""
    quarters, chains = {note.id: note.quarter for note in notes}, list[list[int]]()
    for id, hold in holds.items():
        if hold.anchor in quarters:
            if not chains or quarters[hold.anchor] > quarters[chains[-1][-1]]:
                chains.append([])
            chains[-1].append(id)
    return chains


def _with_step(notes: list[Note], id: int, hold: Hold, before: PhraseStore) -> list[Note]:
    note, anchor = (notes[each - notes[0].id] for each in (id, hold.anchor))
    if not (miss := anchor.quarter + hold.quarters - note.quarter):
        return notes
    chord = [each for each in notes if each.quarter == anchor.quarter and each.id < id]
    # A piece's first chord gives way, if that leaves the bar lines where the user saw them.
    opens = chord and not last_before(notes, chord[0]) and miss % parse_metre(note.metre).bar
    if opens and Trial(before).note(id).bar_position == note.bar_position:
        return moved(notes, {each.id for each in chord}, -miss)
    return shifted(notes, note, miss)


def _keep_rests(trial: Trial, number: int) -> None:
    """The phrases from `number` on follow at the distance that the user set, for as long as each has one."""
    while number < len(trial.store.entries):
        entry, last = trial.entry(number), trial.entry(number - 1).read()
        old_piece, following = trial.store.entries[number - 1].read().last_piece, entry.read()
        holds = _holds(trial, entry.ids).values()
        if following.piece != old_piece or not any(hold.anchor < entry.ids.start for hold in holds):
            return
        if last.end == trial.store.entries[number - 1].read().end:
            return
        trial.rewrite(following.renumbered(last.last_piece - old_piece).after(last))
        own = [note.id for note in following.final.notes if note.piece == old_piece]
        _keep_changes(trial, range(own[0], own[-1] + 1), tapped=False)
        number += 1
