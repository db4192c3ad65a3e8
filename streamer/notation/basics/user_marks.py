"""The marks that a user types: reading them from a correction, and keeping them on a note."""

import re
from collections.abc import Sequence

from msgspec import UNSET, UnsetType

from streamer.errors import InputError
from streamer.marks import KINDS
from streamer.notation.basics.sheet import printable
from streamer.score import Mark

MARK_FIELDS = "finger", "section", "text", "mark", "tempo_mark"
LONGEST_TEXT, LONGEST_SYLLABLE = 200, 40  # characters
MOST_VERSES = 9
NO_SIGNS = Mark("signs")  # takes away every sign that was heard at its note
_HEARD_TEMPO = Mark("tempo", "auto")
_FASTEST = 999
_SIGNS = {sign: name for name, kind in KINDS.items() for sign in kind.signs}
_TEMPO = re.compile(r"(.*?)(?:(?:^|[ ,(=]+)([0-9]+)\)?)?")


def read_mark(field: str, given: str | int, through: int | None = None) -> Mark:
    """For one of a correction's `MARK_FIELDS`. `through` is the last note of a slur or a line."""
    if len(text := printable(str(given))) > LONGEST_TEXT:
        raise InputError(f"`{field}` has at most {LONGEST_TEXT} characters")
    if field == "mark":
        return _sign(text.lower(), through)
    if field == "finger" and text not in ("", *"12345"):
        raise InputError(f'finger {text[:40]!r} is not from 1 to 5, nor "" for none')
    if field == "tempo_mark" and (count := parse_tempo(text)[1]) is not None and not 0 < count <= _FASTEST:
        raise InputError(f"a tempo mark is words, a number from 1 to {_FASTEST}, or both, as in 'Allegro 120'")
    return Mark(field.removesuffix("_mark"), text)


def _sign(text: str, through: int | None) -> Mark:
    removes, name = text.startswith("no "), text.removeprefix("no ")
    kind = _SIGNS.get(name, name if removes and name in _SIGNS.values() else None)
    if text and kind is None:
        raise InputError(f"mark {text[:40]!r} is not one of {', '.join(_SIGNS)}; 'no' before one removes it")
    if kind is None or removes:
        return Mark(kind) if kind else NO_SIGNS
    if through is not None and not KINDS[kind].spans:
        raise InputError(f"`through` is the end of a slur or a line, and {text!r} stands at one note")
    return Mark(kind, text, UNSET if through is None else through)


def read_lyric(text: str, verse: int | None = None) -> Mark:
    if len(text) > LONGEST_SYLLABLE:
        raise InputError(f"a lyric is one syllable, of at most {LONGEST_SYLLABLE} characters")
    if verse is not None and not 1 <= verse <= MOST_VERSES:
        raise InputError(f"verse {verse} is not from 1 to {MOST_VERSES}")
    return Mark("lyric", printable(text), verse=verse or 1)


def with_mark(marks: Sequence[Mark] | UnsetType, mark: Mark) -> tuple[Mark, ...]:
    """A note has one of each kind. A removal is kept only where it may have a heard mark to hide."""
    kept = [each for each in marks or () if (each.kind, each.verse) != (mark.kind, mark.verse)]
    if mark == NO_SIGNS:
        return *(each for each in kept if each.kind not in _SIGNS.values()), mark
    hides = mark.kind == "tempo" or (mark.kind in _SIGNS.values() and KINDS[mark.kind].group)
    return (*kept, mark) if mark != _HEARD_TEMPO and (mark.value or hides) else tuple(kept)


def parse_tempo(text: str) -> tuple[str, int | None]:
    """The words and the felt beats a minute in a tempo mark such as "Allegro 120"."""
    match = _TEMPO.fullmatch(text)
    assert match  # any one line does
    return (match[1].rstrip(" ,(♩♪") if match[2] else match[1]), int(match[2]) if match[2] else None
