"""ABC for each kind of mark."""

from collections.abc import Sequence

from streamer.notation.basics.chord_names import NO_CHORD
from streamer.notation.basics.sheet import Placed, Symbol

# By kind, or by kind and value. A second one ends a slur or a line.
_SIGNS: dict[str, tuple[str, ...]] = {
    "chord": ('"{value}"',),
    f"chord {NO_CHORD}": ('"^{value}"',),
    "finger": ("!{value}!",),
    "section": ('"^{value}"',),
    "text": ('"^{value}"',),
    "pace": ('"^{value}"',),
    "dynamic": ("!{value}!",),
    "dynamic fp": ('"_fp"',),
    "hairpin crescendo": ("!<(!", "!<)!"),
    "hairpin diminuendo": ("!>(!", "!>)!"),
    "staccato": (".",),
    "accent": ("!accent!",),
    "tenuto": ("!tenuto!",),
    "slur": ("(", ")"),
    "pedal": ('"_Ped."', '"_*"'),  # ABC 2.1 has no sign for it
    "fermata": ("!fermata!",),
}
_QUOTED_ESCAPES = str.maketrans({char: f"\\u{ord(char):04x}" for char in '\\%&"$'})
_LYRIC_ESCAPES = str.maketrans({" ": "~", **{char: f"\\u{ord(char):04x}" for char in "\\%&*_|~-$"}})


def sign(placed: Placed) -> str:
    kind, value = placed.mark.kind, placed.mark.value
    return (_SIGNS.get(f"{kind} {value}") or _SIGNS[kind])[placed.ends].format(value=quoted(value))


def quoted(text: str) -> str:
    """For between quotation marks."""
    return text.translate(_QUOTED_ESCAPES)


def lyric_lines(chords: Sequence[Symbol], verses: int) -> list[str]:
    """The `w:` lines under a line of music. One without words is written too, or later words would slide back to it."""
    lines = []
    for verse in range(1, verses + 1) if chords else ():
        words = (
            each.text.translate(_LYRIC_ESCAPES) + ("-" if each.joins_next else " ") if each else "* "
            for each in (chord.lyrics.get(verse) for chord in chords)
        )
        lines.append(f"w:{''.join(words).rstrip()}")
    return lines
