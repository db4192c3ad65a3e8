"""A piece's title and composer, which its first note holds."""

from streamer.errors import InputError
from streamer.events import Describe
from streamer.notation.basics.sheet import printable
from streamer.notation.basics.user_marks import LONGEST_TEXT
from streamer.notation.layout.pieces import no_such_piece
from streamer.transcriber.editing.trial import Trial
from streamer.transcriber.phrases.overlay import assign

_FIELDS = "title", "composer"


def describe(trial: Trial, names: Describe) -> None:
    store = trial.store
    if not (ids := store.ids_of_piece(names.piece)):
        raise no_such_piece(names.piece, store.entries[-1].read().last_piece if store.entries else None)
    given = {field: text for field in _FIELDS if (text := getattr(names, field)) is not None}
    for field, text in given.items():
        if len(text) > LONGEST_TEXT:
            raise InputError(f"a {field} has at most {LONGEST_TEXT} characters")
    trial.touch(ids.start)
    _name(trial, ids, {field: printable(text) or None for field, text in given.items()})


def join_headings(trial: Trial, piece: int) -> None:
    """Before this piece joins the one before. The earlier's names stand; only if it has none do the later's."""
    _name(trial, range(trial.store.ids_of_piece(piece - 1).start, trial.store.ids_of_piece(piece).stop), {})


def _name(trial: Trial, ids: range, given: dict[str, str | None]) -> None:
    overlays = (trial.entry(number).overlay for number in trial.numbers(ids))
    named = sorted(id for each in overlays for id, own in each.items() if id in ids and (own.title or own.composer))
    if named and named[0] != ids.start:
        given = {field: getattr(trial.edits_of(named[0]), field) for field in _FIELDS} | given
    trial.edit(*(assign(id, title=None, composer=None) for id in named if id != ids.start))
    if given:
        trial.edit(assign(ids.start, None, **given))
