"""ABC 2.1, with a voice for each voice of each staff."""

from collections.abc import Sequence
from fractions import Fraction

from streamer.metre import TICKS
from streamer.notation.rhythm import WHOLE
from streamer.notation.sheet import Bar, Head, Heading, Symbol, feel_mark

_UNIT = WHOLE // 8
_BARS_PER_LINE = 4
_ACCIDENTALS = {-2: "__", -1: "_", 0: "=", 1: "^", 2: "^^"}
_TEXT_ESCAPES = str.maketrans({"\\": "\\\\", "%": "\\%", "&": "\\&"})


def write_abc(pieces: Sequence[list[Bar]]) -> str:
    """A tune for each piece."""
    return "%abc-2.1\n" + "\n".join(_tune(number, bars) for number, bars in enumerate(pieces, 1))


def _tune(index: int, bars: list[Bar]) -> str:
    first = bars[0]
    title, composer = (text.translate(_TEXT_ESCAPES) for text in first.heading or Heading())
    voices = [
        (hand, voice)
        for hand in range(len(first.staves))
        for voice in sorted({1}.union(*(bar.staves[hand].voices for bar in bars)))
    ]
    lines = [f"X:{index}", f"T:{title}", *[f"C:{composer}"] * bool(composer), "%%linebreak $"]
    lines += [f"M:{first.metre}", "L:1/8"]
    if first.tempo:
        lines.append(_tempo(first))
    groups = [
        f"({' '.join(str(number) for number, (owner, _) in enumerate(voices, 1) if owner == hand)})"
        for hand in range(len(first.staves))
    ]
    lines.append("%%score " + (f"{{{' | '.join(groups)}}}" if len(groups) > 1 else groups[0]))
    lines += [f"V:{number} clef={first.staves[hand].clef}" for number, (hand, _) in enumerate(voices, 1)]
    lines.append(f"K:{first.key}")
    for number, (hand, voice) in enumerate(voices, 1):
        written = [
            _changes(bar, previous, hand, leading=number == 1) + _voice(bar, hand, voice, leading=number == 1)
            for previous, bar in zip([None, *bars], bars, strict=False)
        ]
        lines.append(f"V:{number}")
        lines += [" | ".join(written[at : at + _BARS_PER_LINE]) + " |" for at in range(0, len(bars), _BARS_PER_LINE)]
        lines[-1] += "]"
    return "\n".join([*lines, ""])


def _tempo(bar: Bar) -> str:
    beat = bar.metre.beat / 4
    return f"Q:{beat.numerator}/{beat.denominator}={bar.tempo}"


def _changes(bar: Bar, previous: Bar | None, hand: int, *, leading: bool) -> str:
    fields = []
    if previous:
        if bar.metre != previous.metre:
            fields.append(f"[M:{bar.metre}]")
        clef = bar.staves[hand].clef
        if bar.key.fifths != previous.key.fifths or clef != previous.staves[hand].clef:
            fields.append(f"[K:{bar.key} clef={clef}]")
        if leading and bar.tempo:
            fields.append(f"[{_tempo(bar)}]")
    if leading and (word := feel_mark(bar, previous)):
        fields.append(f'"^{word}"')
    return "".join(fields)


def _voice(bar: Bar, hand: int, voice: int, *, leading: bool) -> str:
    voices, words = bar.staves[hand].voices, bar.tempo_words if leading else {}
    if voice not in voices:
        rest = ("z" if voice == 1 and not voices else "x") + _length(bar.ticks * WHOLE // (4 * TICKS))
        return "".join(f'"^{word}"' for word in words.values()) + rest
    symbols = voices[voice]
    altered: set[str] = set()

    def pitch(head: Head) -> str:
        # Readers differ on whether an accidental reaches other octaves and voices, so leave none of them in doubt.
        departs = head.alteration != bar.key.alteration(head.letter)
        sign = _ACCIDENTALS[head.alteration] if head.accidental or departs or head.letter in altered else ""
        if departs:
            altered.add(head.letter)
        letter = head.letter.lower() + "'" * (head.octave - 5) if head.octave > 4 else head.letter
        return sign + letter + "," * (4 - head.octave)

    text = ""
    for symbol in symbols:
        value = symbol.value
        if value.tuplet and value.opens_tuplet:
            members = sum(other.value.tuplet == value.tuplet for other in symbols)
            text += f"({value.tuplet.count}:{value.tuplet.normal}:{members}"
        if symbol.graces:
            text += f"{{{'/' * (len(symbol.graces) == 1)}{''.join(map(pitch, symbol.graces))}}}"
        text += "".join(f'"^{word}"' for position, word in words.items() if value.start <= position < value.end)
        text += _chord(symbol, "".join(map(pitch, symbol.heads)))
    return text.rstrip()


def _chord(symbol: Symbol, pitches: str) -> str:
    length = _length(symbol.value.written)
    if not symbol.heads:
        return f"{'x' if symbol.hidden else 'z'}{length} "
    signs = "!arpeggio!" * symbol.arpeggio + "!trill!" * any(head.trill for head in symbol.heads)
    body = f"[{pitches}]" if len(symbol.heads) > 1 else pitches
    return signs + body + length + "-" * symbol.heads[0].tied_to + ("" if symbol.beamed_on else " ")


def _length(written: int) -> str:
    return "" if written == _UNIT else str(Fraction(written, _UNIT)).removeprefix("1" * (written < _UNIT))
