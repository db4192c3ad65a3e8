"""ABC 2.1, with a voice for each voice of each staff."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise

from streamer.metre import TICKS
from streamer.notation.basics.rhythm import WHOLE
from streamer.notation.basics.sheet import Bar, Head, Heading, Symbol, feel_mark
from streamer.notation.writers.abc_marks import chord_symbol, lyric_line, staff_marks

_UNIT = WHOLE // 8
_BARS_PER_LINE = 4
_CHORD_VOICE = 0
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
    # A symbol can stand only before a note or a rest, so those that fall inside one need a silent voice.
    if any(_stray_chords(bar) for bar in bars):
        voices.insert(sum(hand == 0 for hand, _ in voices), (0, _CHORD_VOICE))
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
            _changes(bar, previous, hand, leading=number == 1) + _voice(bar, hand, voice)
            for previous, bar in zip([None, *bars], bars, strict=False)
        ]
        lines += [f"V:{number}", *["%%MIDI gchordoff"] * (hand == 0 and any(bar.chords for bar in bars))]
        for at in range(0, len(bars), _BARS_PER_LINE):
            span = slice(at, at + _BARS_PER_LINE)
            lines.append(" | ".join(written[span]) + (" |" if span.stop < len(bars) else " |]"))
            lines += lyric_line([s for bar in bars[span] for s in bar.staves[hand].voices.get(voice, ()) if s.heads])
    return "\n".join([*lines, ""])


def _stray_chords(bar: Bar) -> list[int]:
    starts = {bar.skipped, *(symbol.value.start for symbol in bar.staves[0].voices.get(1, ()))}
    return [at for at in bar.chords if at not in starts]


def _tempo(bar: Bar) -> str:
    unit, count = bar.metronome
    beat = Fraction(unit, 4 * TICKS)
    return f"Q:{beat.numerator}/{beat.denominator}={count}"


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


def _voice(bar: Bar, hand: int, voice: int) -> str:
    voices, strays = bar.staves[hand].voices, _stray_chords(bar)
    if voice == _CHORD_VOICE:
        spans = pairwise([bar.skipped, *sorted(strays), bar.metre.bar_ticks])
        return " ".join(f"{chord_symbol(bar.chords[a]) if a in strays else ''}{_rest('x', b - a)}" for a, b in spans)
    marks = staff_marks(bar, hand, strays) if voice == 1 else []
    if voice not in voices:
        rest = _rest("z" if voice == 1 and not voices else "x", bar.ticks)
        return "".join(mark for _, mark in marks) + rest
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
        text += "".join(mark for at, mark in marks if value.start <= at < value.end)
        text += _chord(symbol, "".join(map(pitch, symbol.heads)))
    return text.rstrip()


def _chord(symbol: Symbol, pitches: str) -> str:
    length = _length(symbol.value.written)
    if not symbol.heads:
        return f"{'x' if symbol.hidden else 'z'}{length} "
    signs = "!arpeggio!" * symbol.arpeggio + "!trill!" * any(head.trill for head in symbol.heads)
    signs += "!fermata!" * symbol.fermata + "(" * symbol.opens_slur + "." * symbol.staccato
    body = f"[{pitches}]" if len(symbol.heads) > 1 else pitches
    ends = "-" * symbol.heads[0].tied_to + ")" * symbol.closes_slur
    return signs + body + length + ends + ("" if symbol.beamed_on else " ")


def _rest(letter: str, ticks: int) -> str:
    return letter + _length(ticks * WHOLE // (4 * TICKS))


def _length(written: int) -> str:
    return "" if written == _UNIT else str(Fraction(written, _UNIT)).removeprefix("1" * (written < _UNIT))
