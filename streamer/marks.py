"""The kinds of mark, and the limits of a sheet's options. It imports nothing heavy, so that `--help` stays quick."""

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


# Each writer has a table of how it spells them.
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
    "accent": Kind("accents", "chord", ("accent",)),
    "tenuto": Kind("accents", "chord", ("tenuto",)),
    "slur": Kind("slurs", "chord", ("slur",), spans=True),
    "pedal": Kind("pedal", "under", ("pedal",), spans=True),
    "fermata": Kind("fermatas", "chord", ("fermata",)),
}
MARKS = tuple(dict.fromkeys(kind.group for kind in KINDS.values() if kind.group))
EXPRESSION = tuple(dict.fromkeys(kind.group for kind in KINDS.values() if kind.group and kind.signs))
CHORD_STYLES = "simple", "full"
MOST_BARS_PER_LINE, MOST_PAGES = 16, 999
STAFF_SIZES = 4.0, 14.0  # millimetres


def parse_marks(given: str | Iterable[str]) -> frozenset[str]:
    """The groups to leave out. Commas may join their names, and "expression" stands for all of that sort."""
    texts = [given] if isinstance(given, str) else given
    names = {name.strip() for text in texts for name in text.split(",")} - {""}
    if unknown := sorted(names - {*MARKS, "expression"}):
        raise InputError(f"{unknown[0][:40]!r} is no kind of mark: name {', '.join(MARKS)} or expression")
    return frozenset(names - {"expression"} | set(EXPRESSION if "expression" in names else ()))


def check_layout(bars_per_line: int | None, staff_size: float | None, pages: int | None) -> None:
    for name, count, most in (("bars a line", bars_per_line, MOST_BARS_PER_LINE), ("pages", pages, MOST_PAGES)):
        if count is not None and not (isinstance(count, int) and 1 <= count <= most):
            raise InputError(f"the number of {name} is a whole number from 1 to {most}")
    if staff_size is not None and not STAFF_SIZES[0] <= staff_size <= STAFF_SIZES[1]:
        raise InputError("the staff size is from {:g} to {:g} millimetres".format(*STAFF_SIZES))
