"""The kinds of mark. Each writer has a table of how it spells them."""

from collections.abc import Iterable
from typing import Literal, NamedTuple

from streamer.errors import InputError

# On one notehead; on its chord; in a verse under it; over its staff; between or under its part's staves; over the
# whole system; or with its bar.
Position = Literal["head", "chord", "verse", "over", "between", "under", "top", "bar"]


class Kind(NamedTuple):
    group: str  # the name under which it is left out, if it can be
    position: Position
    signs: tuple[str, ...] = ()  # the values that a correction's `mark` can name
    spans: bool = False  # whether it reaches from one note to another


KINDS = {
    "chord": Kind("chords", "top"),
    "lyric": Kind("lyrics", "verse"),
    "finger": Kind("fingering", "head"),
    "section": Kind("sections", "top"),
    "text": Kind("text", "over"),
    "tempo": Kind("tempo", "bar"),
    "pace": Kind("tempo", "top"),  # rit., accel. and a tempo
    "break": Kind("", "bar", ("break", "page break")),
    "dynamic": Kind("dynamics", "between", ("ppp", "pp", "p", "mp", "mf", "f", "ff", "fff", "sfz", "fp")),
    "hairpin": Kind("hairpins", "between", ("crescendo", "diminuendo"), spans=True),
    "staccato": Kind("staccato", "chord", ("staccato",)),
    "slur": Kind("slurs", "chord", ("slur",), spans=True),
    "pedal": Kind("pedal", "under", ("pedal",), spans=True),
    "fermata": Kind("fermatas", "chord", ("fermata",)),
}
MARKS = tuple(dict.fromkeys(kind.group for kind in KINDS.values() if kind.group))
EXPRESSION = tuple(dict.fromkeys(kind.group for kind in KINDS.values() if kind.group and kind.signs))


def parse_marks(given: str | Iterable[str]) -> frozenset[str]:
    """The groups to leave out. Commas may join their names, and "expression" stands for all of that sort."""
    texts = [given] if isinstance(given, str) else given
    names = {name.strip() for text in texts for name in text.split(",")} - {""}
    if unknown := sorted(names - {*MARKS, "expression"}):
        raise InputError(f"{unknown[0][:40]!r} is no kind of mark: name {', '.join(MARKS)} or expression")
    return frozenset(names - {"expression"} | set(EXPRESSION if "expression" in names else ()))
