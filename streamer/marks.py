"""The kinds of mark that a score can be written without."""

from collections.abc import Iterable

from streamer.errors import InputError

EXPRESSION = "dynamics", "hairpins", "staccato", "slurs", "pedal", "fermatas"
MARKS = "chords", "lyrics", *EXPRESSION


def parse_marks(given: str | Iterable[str]) -> frozenset[str]:
    """Commas may join the names, and "expression" stands for all of that kind."""
    texts = [given] if isinstance(given, str) else given
    names = {name.strip() for text in texts for name in text.split(",")} - {""}
    if unknown := sorted(names - {*MARKS, "expression"}):
        raise InputError(f"{unknown[0][:40]!r} is no kind of mark: name {', '.join(MARKS)} or expression")
    return frozenset(names - {"expression"} | set(EXPRESSION if "expression" in names else ()))
