"""What follows a chord symbol's root, such as "m7b5" or "9sus4": its degrees, and its names in other notations."""

import functools
import re
from typing import NamedTuple

_FIFTHS = 0, 2, 4, -1, 1, 3, 5  # from a root to each step of its major scale


class Degree(NamedTuple):
    number: int
    alteration: int = 0  # against the major scale

    def __str__(self) -> str:
        return "#" * self.alteration + "b" * -self.alteration + str(self.number)

    @property
    def fifths(self) -> int:
        """Above the root."""
        return _FIFTHS[(self.number - 1) % 7] + 7 * self.alteration


class Plain(NamedTuple):
    """A quality that MusicXML has a `kind` for. `label` is Harte's name for it, if there is one."""

    degrees: frozenset[Degree]
    label: str
    kind: str


def _degree(text: str) -> Degree:
    return Degree(int(text.lstrip("#b")), text.count("#") - text.count("b"))


PLAIN = {
    name: Plain(frozenset(map(_degree, ["1", *degrees.split()])), label, kind)
    for name, degrees, label, kind in (
        ("", "3 5", "maj", "major"),
        ("m", "b3 5", "min", "minor"),
        ("dim", "b3 b5", "dim", "diminished"),
        ("aug", "3 #5", "aug", "augmented"),
        ("sus2", "2 5", "sus2", "suspended-second"),
        ("sus4", "4 5", "sus4", "suspended-fourth"),
        ("5", "5", "5", "power"),
        ("6", "3 5 6", "maj6", "major-sixth"),
        ("m6", "b3 5 6", "min6", "minor-sixth"),
        ("7", "3 5 b7", "7", "dominant"),
        ("maj7", "3 5 7", "maj7", "major-seventh"),
        ("m7", "b3 5 b7", "min7", "minor-seventh"),
        ("mmaj7", "b3 5 7", "minmaj7", "major-minor"),
        ("m7b5", "b3 b5 b7", "hdim7", "half-diminished"),
        ("dim7", "b3 b5 bb7", "dim7", "diminished-seventh"),
        ("9", "3 5 b7 9", "9", "dominant-ninth"),
        ("maj9", "3 5 7 9", "maj9", "major-ninth"),
        ("m9", "b3 5 b7 9", "min9", "minor-ninth"),
        ("11", "3 5 b7 9 11", "11", "dominant-11th"),
        ("maj11", "3 5 7 9 11", "", "major-11th"),
        ("m11", "b3 5 b7 9 11", "min11", "minor-11th"),
        ("13", "3 5 b7 9 11 13", "13", "dominant-13th"),
        ("maj13", "3 5 7 9 11 13", "maj13", "major-13th"),
        ("m13", "b3 5 b7 9 11 13", "min13", "minor-13th"),
    )
}
_OTHER_SPELLINGS = [
    (re.compile(pattern), usual)
    for pattern, usual in (
        (r"^(?:[Mm]in(?:or)?|MIN|mi|-)", "m"),
        (r"[Δ△∆^](?![0-9])", "maj7"),
        (r"[Δ△∆^]|MAJ|[Mm]aj(?:or)?|ma(?=[0-9])|M", "maj"),
        (r"^m/(?=maj)", "m"),
        (r"^maj(?=6|$|[^0-9])", ""),
        (r"^[øØ]7?(?![0-9])", "m7b5"),
        (r"^[øØ](9|11)", r"m\1b5"),
        (r"^(?:[°º]|o(?!mit))", "dim"),
        (r"^\+$", "aug"),
        (r"^(?:\+|aug)((?:maj)?(?:7|9|11|13))", r"\1#5"),
        (r"(?<=.)(?:\+|aug)(?![0-9])", "#5"),
        (r"\+", "#"),
        (r"-", "b"),
        (r"^(m?)6(?:9|add9)", r"\g<1>6/9"),
        (r"^(m?)2", r"\1add2"),
        (r"^4|sus(?![24])", "sus4"),
        (r"^(sus[24])(7|9|13)", r"\2\1"),
        (r"omit", "no"),
    )
]
_CHANGE = r"sus[24]|add[#b]?(?:11|13|[2469])|no[35]|[#b](?:11|13|[569])|alt|maj7|11|13|9"
_QUALITY = re.compile(rf"({'|'.join(sorted(PLAIN, key=len, reverse=True))}|m?6/9|mmaj9)((?:{_CHANGE})*)")
_COMPOUND = {"6/9": ("6", "add9"), "m6/9": ("m6", "add9"), "mmaj9": ("mmaj7", "add9")}
_ALTERED = "#5", "#9"  # what "alt" is taken to be, of the several things that a player may make of it


class Quality(NamedTuple):
    name: str  # as it is printed
    degrees: frozenset[Degree]
    plain: Plain  # what it is a change of

    @property
    def tones(self) -> tuple[int, ...]:
        """In fifths above the root, from the root up."""
        return tuple(degree.fifths for degree in sorted(self.degrees))

    @property
    def label(self) -> str:
        """In the syntax of Harte et al. (2005), such as "sus4(b7)"."""
        labelled = (each for each in PLAIN.values() if each.label)
        near = min(labelled, key=lambda each: (len(each.degrees ^ self.degrees), len(each.degrees - self.degrees)))
        near = self.plain if self.plain.label and self.plain.degrees <= self.degrees else near
        changes = [f"*{each}" for each in sorted(near.degrees - self.degrees)]
        changes += map(str, sorted(self.degrees - near.degrees))
        return near.label + f"({','.join(changes)})" * bool(changes)


@functools.lru_cache(maxsize=1024)
def parse_quality(text: str) -> Quality | None:
    """None if it is no quality. Its `name` reads back as itself."""
    text = re.sub(r"[\s(),]", "", re.sub(r"^(m?)\(9\)$", r"\1add9", text))
    for pattern, usual in _OTHER_SPELLINGS:
        text = pattern.sub(usual, text)
    if not (match := _QUALITY.fullmatch(text)):
        return None
    start, *implied = _COMPOUND.get(match[1], [match[1]])
    changes = re.findall(_CHANGE, match[2])
    plain = PLAIN["7" if not start and "alt" in changes else start]
    degrees = set(plain.degrees)
    for change in (*implied, *(each for typed in changes for each in (_ALTERED if typed == "alt" else [typed]))):
        new = _degree(change.lstrip("sudnomaj"))
        if change.startswith(("sus", "no")):
            gone = {"no5": (5,), "sus4": (3, 11)}.get(change, (3,))
            degrees = {each for each in degrees if each.number not in gone}
        elif not change.startswith("add"):
            degrees -= {each for each in plain.degrees if each.number == new.number}
        degrees |= set() if change.startswith("no") else {new}
    # Brackets keep a change from being read with the root, or with the number before it.
    shown = (f"({each})" if each[0].isdigit() or (not start and each[0] in "#b") else each for each in changes)
    return Quality(match[1] + "".join(shown), frozenset(degrees), plain)


def quality_of(name: str) -> Quality:
    quality = parse_quality(name)
    assert quality, name
    return quality
