"""ABC for chord symbols, lyrics and expression."""

from collections.abc import Collection, Sequence

from streamer.notation.basics.chord_names import NO_CHORD, ChordName
from streamer.notation.basics.sheet import Bar, Symbol

# ABC 2.1 has no pedal sign, so it is text under the staff.
_LINES = {
    **{"crescendo": "!<(!", "end crescendo": "!<)!", "diminuendo": "!>(!", "end diminuendo": "!>)!"},
    **{"pedal": '"_Ped."', "end pedal": '"_*"'},
}
_LYRIC_ESCAPES = str.maketrans({" ": "~", **{char: f"\\u{ord(char):04x}" for char in "\\%&*_|~-$"}})


def chord_symbol(name: ChordName | None) -> str:
    return f'"{name}"' if name else f'"^{NO_CHORD}"'


def staff_marks(bar: Bar, hand: int, but_chords_at: Collection[int]) -> list[tuple[int, str]]:
    """What goes before the notes of a staff's first voice, by ticks from the bar line."""
    marks = []
    if hand == 0:
        marks += [(at, f'"^{word}"') for at, word in bar.tempo_words.items()]
        marks += [(at, chord_symbol(name)) for at, name in bar.chords.items() if at not in but_chords_at]
    for at, kind in bar.directions:
        if hand == (len(bar.staves) - 1 if kind.endswith("pedal") else 0):
            marks.append((max(bar.skipped, at - kind.startswith("end")), _LINES.get(kind, f"!{kind}!")))
    return marks


def lyric_line(chords: Sequence[Symbol]) -> list[str]:
    """The `w:` line under a line of music, if it has any words."""
    words = (
        each.text.translate(_LYRIC_ESCAPES) + ("-" if each.joins_next else " ") if each else "* "
        for each in (chord.lyric for chord in chords)
    )
    return [f"w:{''.join(words).rstrip('* ')}"] if any(chord.lyric for chord in chords) else []
