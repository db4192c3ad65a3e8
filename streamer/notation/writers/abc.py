"""ABC 2.1, with a voice for each voice of each staff."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise

from streamer.metre import TICKS
from streamer.notation.basics.rhythm import WHOLE
from streamer.notation.basics.sheet import Bar, Head, Piece, Placed, Symbol, feel_mark
from streamer.notation.writers.abc_marks import lyric_lines, quoted, sign

_UNIT = WHOLE // 8
_BARS_PER_LINE = 4
_CHORD_VOICE = 0
_ACCIDENTALS = {-2: "__", -1: "_", 0: "=", 1: "^", 2: "^^"}
_TRILL_ACCIDENTALS: dict[int | None, str] = {-2: '"^♭♭"', -1: '"^♭"', 0: '"^♮"', 1: '"^♯"', 2: '"^♯♯"'}
_TEXT_ESCAPES = str.maketrans({"\\": "\\\\", "%": "\\%", "&": "\\&"})


def write_abc(pieces: Sequence[Piece]) -> str:
    """A tune for each piece."""
    return "%abc-2.1\n" + "\n".join(_tune(number, piece) for number, piece in enumerate(pieces, 1))


def _tune(index: int, piece: Piece) -> str:
    bars, first = piece.bars, piece.bars[0]
    title, composer = (text.translate(_TEXT_ESCAPES) for text in piece.heading)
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
    if first.tempo or first.tempo_name:
        lines.append(_tempo(first))
    groups = [
        f"({' '.join(str(number) for number, (owner, _) in enumerate(voices, 1) if owner == hand)})"
        for hand in range(len(first.staves))
    ]
    parts = [" | ".join(groups[hand] for hand in part.staves) for part in piece.parts]
    lines.append("%%score " + " ".join(f"{{{part}}}" if "|" in part else part for part in parts))
    lines += [f"V:{number} clef={first.staves[hand].clef}" for number, (hand, _) in enumerate(voices, 1)]
    lines.append(f"K:{first.key}")
    for number, (hand, voice) in enumerate(voices, 1):
        written = [
            _changes(bar, previous, hand, leading=number == 1) + _voice(bar, hand, voice)
            for previous, bar in zip([None, *bars], bars, strict=False)
        ]
        chords = any(each.mark.kind == "chord" for bar in bars for each in bar.staves[hand].marks)
        lines += [f"V:{number}", *["%%MIDI gchordoff"] * chords]
        sung = [[each for each in bar.staves[hand].voices.get(voice, ()) if each.heads] for bar in bars]
        verses = max((verse for own in sung for each in own for verse in each.lyrics), default=0)
        for at in range(0, len(bars), _BARS_PER_LINE):
            span = range(at, min(at + _BARS_PER_LINE, len(bars)))
            lines.append(" ".join(_barred(bars, k, written[k], leading=number == 1) for k in span))
            lines += lyric_lines([each for k in span for each in sung[k]], verses)
    return "\n".join([*lines, ""])


def _barred(bars: Sequence[Bar], k: int, notes: str, *, leading: bool) -> str:
    """A bar's notes between its bar lines."""
    bar, following = bars[k], bars[k + 1] if k + 1 < len(bars) else None
    left = "|: " * bar.opens_repeat
    if bar.ending and bar.ending.opens:
        left = f"[{','.join(map(str, bar.ending.times))} "
    if bar.repeat_times:
        right = ":|"
    elif following is None:
        right = "|]"
    else:
        right = "||" if bar.closes_repeat or following.opens_section else "" if following.opens_repeat else "|"
    return f"{left}{notes} {right}{'$' * bool(leading and following and following.opens)}".rstrip()


def _stray_chords(bar: Bar) -> list[Placed]:
    starts = {bar.skipped, *(symbol.value.start for symbol in bar.staves[0].voices.get(1, ()))}
    return [each for each in bar.staves[0].marks if each.mark.kind == "chord" and each.tick not in starts]


def _tempo(bar: Bar) -> str:
    unit, count = bar.metronome
    beat = Fraction(unit, 4 * TICKS)
    name = f'"{quoted(bar.tempo_name).replace("]", ")")}"' * bool(bar.tempo_name)
    return "Q:" + f"{name} {f'{beat.numerator}/{beat.denominator}={count}' * bool(count)}".strip()


def _changes(bar: Bar, previous: Bar | None, hand: int, *, leading: bool) -> str:
    fields = []
    if previous:
        if bar.metre != previous.metre:
            fields.append(f"[M:{bar.metre}]")
        clef = bar.staves[hand].clef
        if bar.key.fifths != previous.key.fifths or clef != previous.staves[hand].clef:
            fields.append(f"[K:{bar.key} clef={clef}]")
        if leading and (bar.tempo or bar.tempo_name):
            fields.append(f"[{_tempo(bar)}]")
    if leading and (word := feel_mark(bar, previous)):
        fields.append(f'"^{word}"')
    return "".join(fields)


def _voice(bar: Bar, hand: int, voice: int) -> str:
    voices, strays = bar.staves[hand].voices, _stray_chords(bar)
    if voice == _CHORD_VOICE:
        names = {each.tick: sign(each) for each in strays}
        spans = pairwise([bar.skipped, *names, bar.metre.bar_ticks])
        return " ".join(names.get(start, "") + _rest("x", end - start) for start, end in spans)
    own = [each for each in bar.staves[hand].marks if hand or each not in strays] if voice == 1 else []
    marks = [(max(bar.skipped, each.tick - each.ends), sign(each)) for each in own]
    if voice not in voices:
        rest = _rest("z" if voice == 1 and not voices else "x", bar.ticks)
        return "".join(mark for _, mark in marks) + rest
    symbols = voices[voice]
    altered: set[str] = set()

    def pitch(head: Head) -> str:
        # Readers differ on whether an accidental reaches other octaves and voices, so leave none of them in doubt.
        departs = head.alteration != bar.key.alteration(head.letter)
        accidental = _ACCIDENTALS[head.alteration] if head.accidental or departs or head.letter in altered else ""
        if departs:
            altered.add(head.letter)
        letter = head.letter.lower() + "'" * (head.octave - 5) if head.octave > 4 else head.letter
        return accidental + letter + "," * (4 - head.octave)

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
    signs = "!arpeggio!" * symbol.arpeggio + "!trill!" * any(head.trill is not None for head in symbol.heads)
    signs = "".join(_TRILL_ACCIDENTALS.get(head.trill_accidental, "") for head in symbol.heads) + signs
    marks = [*(each for head in symbol.heads for each in head.marks), *symbol.marks]
    # A slur opens after the named signs, and a dot stands next to its note.
    signs += "".join(sorted((sign(each) for each in marks if not each.ends), key=lambda text: "(.".find(text)))
    body = f"[{pitches}]" if len(symbol.heads) > 1 else pitches
    ends = "-" * symbol.heads[0].tied_to + "".join(sign(each) for each in marks if each.ends)
    return signs + body + length + ends + ("" if symbol.beamed_on else " ")


def _rest(letter: str, ticks: int) -> str:
    return letter + _length(ticks * WHOLE // (4 * TICKS))


def _length(written: int) -> str:
    return "" if written == _UNIT else str(Fraction(written, _UNIT)).removeprefix("1" * (written < _UNIT))
