"""MusicXML 4.0. It is written as text, because the live view redraws it several times a second."""

from collections.abc import Callable, Iterator
from functools import partial
from xml.sax.saxutils import escape

from streamer.metre import TICKS
from streamer.notation.basics.rhythm import WHOLE, Value
from streamer.notation.basics.sheet import Bar, Head, Heading, Symbol, feel_mark
from streamer.notation.writers.musicxml_marks import articulations, direction, harmony, lyric

_Mark = tuple[int, Callable[[str], str]]  # ticks from the bar line, and the element, given its <offset>
_TYPES = {
    2 * WHOLE >> halvings: name
    for halvings, name in enumerate(["breve", "whole", "half", "quarter", "eighth", "16th", "32nd", "64th", "128th"])
}
_ACCIDENTALS = {-2: "flat-flat", -1: "flat", 0: "natural", 1: "sharp", 2: "double-sharp"}
HALF_NOTE = "\N{MUSICAL SYMBOL HALF NOTE}"
_NOTE_CHARACTERS = {"half": HALF_NOTE, "quarter": "♩", "eighth": "♪"}
_CLEFS = {"treble": "<sign>G</sign><line>2</line>", "bass": "<sign>F</sign><line>4</line>"}
_DIVISIONS = 5  # to a tick, for quintuplets
_VOICES_PER_STAFF = 4  # MusicXML numbers voices across the part
_PROLOGUE = """<?xml version="1.0" encoding="UTF-8"?>
<!DOCTYPE score-partwise PUBLIC "-//Recordare//DTD MusicXML 4.0 Partwise//EN" \
"http://www.musicxml.org/dtds/partwise.dtd">
<score-partwise version="4.0">"""
_ENCODING = "<encoding><software>Streamer</software></encoding>"
_PART_LIST = """<part-list><score-part id="P1"><part-name print-object="no">Piano</part-name>
<score-instrument id="P1-I1"><instrument-name>Piano</instrument-name></score-instrument>
<midi-instrument id="P1-I1"><midi-program>1</midi-program></midi-instrument></score-part></part-list>"""


def write_musicxml(bars: list[Bar], *, plain_tempo: bool = False) -> str:
    """With `plain_tempo`, tempo marks are ordinary text where they can be, for viewers without a music font."""
    title, composer = map(escape, bars[0].heading or Heading())
    lines = [_PROLOGUE, *[f"<work><work-title>{title}</work-title></work>"] * bool(title)]
    creator = f'<creator type="composer">{composer}</creator>' * bool(composer)
    lines += [f"<identification>{creator}{_ENCODING}</identification>", _PART_LIST, '<part id="P1">']
    lyrics = any(s.lyric for bar in bars for voice in bar.staves[0].voices.values() for s in voice)
    for before_it, bar, after_it in zip([None, *bars], bars, [*bars[1:], None], strict=False):
        previous, following = None if bar.heading else before_it, None if after_it and after_it.heading else after_it
        implicit = ' implicit="yes"' if bar.skipped else ""
        lines.append(f'<measure number="{bar.number}"{implicit}>')
        if before_it and bar.heading:
            lines += ['<print new-system="yes"/>', *_later_heading(bar.heading)]
        lines += _attributes(bar, previous)
        lines += _directions(bar, before_it if not bar.swing else previous, plain_tempo)
        backup = f"\n<backup><duration>{_DIVISIONS * bar.ticks}</duration></backup>\n"
        for hand, staff in enumerate(bar.staves):
            before, after = (other.staves[hand].octave_line if other else 0 for other in (previous, following))
            if hand:
                lines.append(backup.strip())
            if staff.octave_line not in (0, before):
                lines.append(_octave_shift("down" if staff.octave_line > 0 else "up", hand))
            lines.append(backup.join(_voices(bar, hand, _marks(bar, hand, lyrics))))
            if staff.octave_line not in (0, after):
                lines.append(_octave_shift("stop", hand))
        if not following:
            lines.append('<barline location="right"><bar-style>light-heavy</bar-style></barline>')
        lines.append("</measure>")
    return "\n".join([*lines, "</part>", "</score-partwise>", ""])


def _later_heading(heading: Heading) -> Iterator[str]:
    """A file has one title, so the later pieces' stand over their first bars."""
    if text := ", ".join(filter(None, heading)):
        words = f'<direction-type><words font-weight="bold">{escape(text)}</words></direction-type>'
        yield f'<direction placement="above">{words}<staff>1</staff></direction>'


def _attributes(bar: Bar, previous: Bar | None) -> list[str]:
    parts = [] if previous else [f"<divisions>{_DIVISIONS * TICKS}</divisions>"]
    if not previous or bar.key.fifths != previous.key.fifths:
        mode = "minor" if bar.key.minor else "major"
        parts.append(f"<key><fifths>{bar.key.fifths}</fifths><mode>{mode}</mode></key>")
    if not previous or bar.metre != previous.metre:
        parts.append(f"<time><beats>{bar.metre.numerator}</beats><beat-type>{bar.metre.denominator}</beat-type></time>")
    if not previous:
        parts.append(f"<staves>{len(bar.staves)}</staves>")
    for hand, staff in enumerate(bar.staves):
        if not previous or staff.clef != previous.staves[hand].clef:
            parts.append(f'<clef number="{hand + 1}">{_CLEFS[staff.clef]}</clef>')
    return [f"<attributes>{''.join(parts)}</attributes>"] if parts else []


def _directions(bar: Bar, previous: Bar | None, plain_tempo: bool) -> Iterator[str]:
    marks, sound = [], ""
    if word := feel_mark(bar, previous):
        marks.append(f'<words font-weight="bold">{word} </words>')
    if bar.tempo:
        unit, count = bar.metronome
        beat = Value(0, unit, 0)
        kind = _TYPES[beat.undotted]
        if plain_tempo and kind in _NOTE_CHARACTERS:
            marks.append(f"<words>{_NOTE_CHARACTERS[kind]}{'.' * beat.dotted} = {count}</words>")
        else:
            note = f"<beat-unit>{kind}</beat-unit>{'<beat-unit-dot/>' * beat.dotted}"
            marks.append(f"<metronome>{note}<per-minute>{count}</per-minute></metronome>")
        sound = f'<sound tempo="{bar.tempo * bar.metre.beat_ticks / TICKS:g}"/>'
    if marks:
        types = "".join(f"<direction-type>{mark}</direction-type>" for mark in marks)
        yield f'<direction placement="above">{types}<staff>1</staff>{sound}</direction>'
    if word:
        feel = "<first>2</first><second>1</second>" if bar.swing else "<straight/>"
        yield f"<sound><swing>{feel}</swing></sound>"
    for position, text in bar.tempo_words.items():
        words = f'<direction-type><words font-style="italic">{text}</words></direction-type>'
        offset = f"<offset>{_DIVISIONS * (position - bar.skipped)}</offset>" * (position > bar.skipped)
        yield f'<direction placement="above">{words}{offset}<staff>1</staff></direction>'


def _octave_shift(kind: str, hand: int) -> str:
    shift = f'<octave-shift type="{kind}" size="8" number="{hand + 1}"/>'
    return f"<direction><direction-type>{shift}</direction-type><staff>{hand + 1}</staff></direction>"


def _marks(bar: Bar, hand: int, lyrics: bool) -> list[_Mark]:
    """Dynamics go under the upper staff, or over it if lyrics are there, and the pedal under the lowest."""
    marks: list[_Mark] = [(at, partial(harmony, name)) for at, name in bar.chords.items() if hand == 0]
    for at, kind in bar.directions:
        pedal = kind.endswith("pedal")
        if hand == (len(bar.staves) - 1 if pedal else 0):
            marks.append((at, partial(direction, kind, staff=hand + 1, above=lyrics and not pedal)))
    return sorted(marks, key=lambda mark: mark[0])


def _voices(bar: Bar, hand: int, marks: list[_Mark]) -> Iterator[str]:
    """The `marks` go into the first voice, each before the note that sounds at its place."""

    def before(start: int, end: int) -> Iterator[str]:
        while marks and marks[0][0] < end:
            at, write = marks.pop(0)
            yield write(f"<offset>{_DIVISIONS * (at - start)}</offset>" * (at > start))

    voices, first, end = bar.staves[hand].voices, _VOICES_PER_STAFF * hand, bar.metre.bar_ticks
    for voice, symbols in voices.items():
        lines = [
            line
            for symbol in symbols
            for line in (*before(symbol.value.start, symbol.value.end), *_notes(symbol, first + voice, hand + 1))
        ]
        yield "\n".join([*lines, *before(end, end + 1)])
    if not voices:
        rest = (
            f'<note><rest measure="yes"/><duration>{_DIVISIONS * bar.ticks}</duration>'
            f"<voice>{first + 1}</voice><staff>{hand + 1}</staff></note>"
        )
        yield "\n".join([*before(bar.skipped, end), rest, *before(end, end + 1)])


def _notes(symbol: Symbol, voice: int, staff: int) -> Iterator[str]:
    value = symbol.value
    in_voice, on_staff = f"<voice>{voice}</voice>", f"<staff>{staff}</staff>"
    yield from _graces(symbol.graces, in_voice, on_staff)
    duration = f"<duration>{_DIVISIONS * value.ticks}</duration>"
    shape = f"{in_voice}<type>{_TYPES[value.undotted]}</type>{'<dot/>' * value.dotted}"
    ratio = ""
    if value.tuplet:
        ratio = (
            f"<time-modification><actual-notes>{value.tuplet.count}</actual-notes>"
            f"<normal-notes>{value.tuplet.normal}</normal-notes>"
            f"<normal-type>{_TYPES[2 * (value.tuplet.end - value.tuplet.start) // value.tuplet.normal]}</normal-type>"
            "</time-modification>"
        )
    bracket = '<tuplet type="start"/>' * value.opens_tuplet + '<tuplet type="stop"/>' * value.closes_tuplet
    if not symbol.heads:
        hidden = ' print-object="no"' * symbol.hidden
        yield f"<note{hidden}><rest/>{duration}{shape}{ratio}{on_staff}{_notations(bracket)}</note>"
    stem = f"<stem>{symbol.stem}</stem>" if symbol.stem else ""
    beams = "".join(f'<beam number="{level}">{beam}</beam>' for level, beam in enumerate(symbol.beams, 1))
    chord, bracket, syllable = "", bracket + articulations(symbol), lyric(symbol.lyric)
    for head in symbol.heads:
        ends = ["stop"] * head.tied_from + ["start"] * head.tied_to
        ties = "".join(f'<tie type="{end}"/>' for end in ends)
        marks = "".join(f'<tied type="{end}"/>' for end in ends) + bracket
        marks += "<ornaments><trill-mark/></ornaments>" * head.trill + "<arpeggiate/>" * symbol.arpeggio
        yield (
            f'<note id="{head.id}">{chord}{_pitch(head)}{duration}{ties}{shape}{_accidental(head)}{ratio}{stem}'
            f"{on_staff}{beams}{_notations(marks)}{syllable}</note>"
        )
        chord, beams, bracket, syllable = "<chord/>", "", "", ""


def _graces(heads: list[Head], in_voice: str, on_staff: str) -> Iterator[str]:
    """One grace note is a slashed eighth; several are beamed sixteenths."""
    grace, kind = ('<grace slash="yes"/>', "eighth") if len(heads) == 1 else ("<grace/>", "16th")
    for head in heads:
        beam = "begin" if head is heads[0] else "end" if head is heads[-1] else "continue"
        beams = f'<beam number="1">{beam}</beam><beam number="2">{beam}</beam>' if len(heads) > 1 else ""
        yield (
            f'<note id="{head.id}">{grace}{_pitch(head)}{in_voice}<type>{kind}</type>{_accidental(head)}'
            f"{on_staff}{beams}</note>"
        )


def _pitch(head: Head) -> str:
    alter = f"<alter>{head.alteration}</alter>" if head.alteration else ""
    return f"<pitch><step>{head.letter}</step>{alter}<octave>{head.octave}</octave></pitch>"


def _accidental(head: Head) -> str:
    return f"<accidental>{_ACCIDENTALS[head.alteration]}</accidental>" if head.accidental else ""


def _notations(marks: str) -> str:
    return f"<notations>{marks}</notations>" if marks else ""
