"""MusicXML 4.0. It is written as text, because the live view redraws it several times a second."""

from collections.abc import Iterator, Sequence
from xml.sax.saxutils import escape

from streamer.metre import TICKS
from streamer.notation.basics.rhythm import WHOLE, Value
from streamer.notation.basics.sheet import Bar, Head, Heading, Part, Piece, Symbol, feel_mark
from streamer.notation.writers.musicxml_marks import direction, element, lyrics, text, words

_TYPES = {
    2 * WHOLE >> halvings: name
    for halvings, name in enumerate(["breve", "whole", "half", "quarter", "eighth", "16th", "32nd", "64th", "128th"])
}
_ACCIDENTALS = {-2: "flat-flat", -1: "flat", 0: "natural", 1: "sharp", 2: "double-sharp"}
HALF_NOTE = "\N{MUSICAL SYMBOL HALF NOTE}"
TEMPO_TAG = "\ufdd4"  # opens an engraved tempo mark, and is taken out of the picture
_NOTE_CHARACTERS = {"half": HALF_NOTE, "quarter": "♩", "eighth": "♪"}
_CLEFS = {"treble": "<sign>G</sign><line>2</line>", "bass": "<sign>F</sign><line>4</line>"}
_DIVISIONS = 5  # to a tick, for quintuplets
_VOICES_PER_STAFF = 4  # MusicXML numbers voices across the part
_PROLOGUE = """<?xml version="1.0" encoding="UTF-8"?>
<!DOCTYPE score-partwise PUBLIC "-//Recordare//DTD MusicXML 4.0 Partwise//EN" \
"http://www.musicxml.org/dtds/partwise.dtd">
<score-partwise version="4.0">"""
_BREAKS_ARE_GIVEN = '<supports element="print" attribute="new-system" type="yes" value="yes"/>'
_INSTRUMENTS = {"voice": ("Voice", 54), "keys": ("Piano", 1)}  # with General MIDI's programs


def write_musicxml(pieces: Sequence[Piece], *, staff_size: float | None = None, engraved: bool = False) -> str:
    """The pieces have the same parts. What is `engraved` is for Verovio, and for viewers without a music font."""
    title, composer = map(escape, pieces[0].heading)
    lines = [_PROLOGUE, *[f"<work><work-title>{title}</work-title></work>"] * bool(title)]
    creator = f'<creator type="composer">{composer}</creator>' * bool(composer)
    breaks = _BREAKS_ARE_GIVEN * any(bar.opens for piece in pieces for bar in piece.bars)
    lines.append(
        f"<identification>{creator}<encoding><software>Streamer</software>{breaks}</encoding></identification>"
    )
    if staff_size:
        lines.append(
            f"<defaults><scaling><millimeters>{staff_size:g}</millimeters><tenths>40</tenths></scaling></defaults>"
        )
    parts = list(enumerate(pieces[0].parts, 1))
    lines += ["<part-list>", *(_score_part(number, part) for number, part in parts), "</part-list>"]
    for number, part in parts:
        lines.append(f'<part id="P{number}">')
        for k, piece in enumerate(pieces):
            lines += _measures(piece, part, pieces[k - 1].bars[-1] if k else None, engraved)
        lines.append("</part>")
    return "\n".join([*lines, "</score-partwise>", ""])


def _score_part(number: int, part: Part) -> str:
    name, program = _INSTRUMENTS[part.name]
    return (
        f'<score-part id="P{number}"><part-name print-object="no">{name}</part-name>\n'
        f'<score-instrument id="P{number}-I1"><instrument-name>{name}</instrument-name></score-instrument>\n'
        f'<midi-instrument id="P{number}-I1"><midi-program>{program}</midi-program></midi-instrument></score-part>'
    )


def _measures(piece: Piece, part: Part, before_piece: Bar | None, engraved: bool) -> Iterator[str]:
    bars, on_top = piece.bars, part.staves[0] == 0
    for previous, bar, following in zip([None, *bars], bars, [*bars[1:], None], strict=False):
        implicit = ' implicit="yes"' if bar.skipped else ""
        yield f'<measure number="{bar.number}"{implicit}>'
        before = previous or before_piece
        # Told of no break at all, Verovio would choose its own.
        if bar.opens if previous else before or engraved:
            yield '<print new-page="yes"/>' if bar.opens == "page" and not engraved else '<print new-system="yes"/>'
        yield from _left_barline(bar, needs_sign=bool(before) or bar.number > 1)
        if on_top and before and not previous:
            yield from _later_heading(piece.heading)
        yield from _attributes(bar, previous, part)
        if on_top:
            yield from _tempo(bar, previous if bar.swing else before, engraved)
        backup = f"\n<backup><duration>{_DIVISIONS * bar.ticks}</duration></backup>\n"
        for hand, index in enumerate(part.staves):
            line = bar.staves[index].octave_line
            earlier, later = (other.staves[index].octave_line if other else 0 for other in (previous, following))
            if hand:
                yield backup.strip()
            if line not in (0, earlier):
                yield _octave_shift("down" if line > 0 else "up", hand)
            yield backup.join(_voices(bar, index, hand, engraved))
            if line not in (0, later):
                yield _octave_shift("stop", hand)
        yield from _right_barline(bar, following)
        yield "</measure>"


def _left_barline(bar: Bar, *, needs_sign: bool) -> Iterator[str]:
    """A repeat from the very start has no sign there."""
    if bar.opens_repeat and needs_sign:
        yield '<barline location="left"><bar-style>heavy-light</bar-style><repeat direction="forward"/></barline>'
    elif bar.ending and bar.ending.opens:
        times = ", ".join(map(str, bar.ending.times))
        yield f'<barline location="left"><ending number="{times}" type="start">{times}.</ending></barline>'


def _right_barline(bar: Bar, following: Bar | None) -> Iterator[str]:
    parts = ["<bar-style>light-heavy</bar-style>"] if bar.repeat_times or not following else []
    if not parts and following and following.opens_section and not following.opens_repeat and not bar.skipped:
        parts.append("<bar-style>light-light</bar-style>")
    if bar.ending and bar.ending.closes:
        kind = "stop" if bar.repeat_times or not following else "discontinue"
        parts.append(f'<ending number="{", ".join(map(str, bar.ending.times))}" type="{kind}"/>')
    if bar.repeat_times:
        times = f' times="{bar.repeat_times}"' * (bar.repeat_times > 2)
        parts.append(f'<repeat direction="backward"{times}/>')
    if parts:
        yield f'<barline location="right">{"".join(parts)}</barline>'


def _later_heading(heading: Heading) -> Iterator[str]:
    """A file has one title, so the later pieces' stand over their first bars."""
    if both := ", ".join(filter(None, heading)):
        names = f'<direction-type><words font-weight="bold">{escape(both)}</words></direction-type>'
        yield f'<direction placement="above">{names}<staff>1</staff></direction>'


def _attributes(bar: Bar, previous: Bar | None, part: Part) -> list[str]:
    parts = [] if previous else [f"<divisions>{_DIVISIONS * TICKS}</divisions>"]
    if not previous or bar.key.fifths != previous.key.fifths:
        mode = "minor" if bar.key.minor else "major"
        parts.append(f"<key><fifths>{bar.key.fifths}</fifths><mode>{mode}</mode></key>")
    if not previous or bar.metre != previous.metre:
        parts.append(f"<time><beats>{bar.metre.numerator}</beats><beat-type>{bar.metre.denominator}</beat-type></time>")
    if not previous:
        parts.append(f"<staves>{len(part.staves)}</staves>")
    for hand, index in enumerate(part.staves):
        if (clef := bar.staves[index].clef) != (previous and previous.staves[index].clef):
            parts.append(f'<clef number="{hand + 1}">{_CLEFS[clef]}</clef>')
    return [f"<attributes>{''.join(parts)}</attributes>"] if parts else []


def _tempo(bar: Bar, previous: Bar | None, engraved: bool) -> Iterator[str]:
    word, (unit, count) = feel_mark(bar, previous), bar.metronome
    name, beat = ", ".join(filter(None, (bar.tempo_name, word))), Value(0, unit, 0)
    kind = _TYPES[beat.undotted]
    if engraved and (not count or kind in _NOTE_CHARACTERS):
        metronome = f"{_NOTE_CHARACTERS[kind]}{'.' * beat.dotted} = {count}" if count else ""
        yield from _engraved_tempo(name, metronome, under_label=bar.opens_section)
        return
    marks, sound = [f'<words font-weight="bold">{text(name, engraved)}{" " * bool(count)}</words>'] * bool(name), ""
    if bar.tempo:
        note = f"<beat-unit>{kind}</beat-unit>{'<beat-unit-dot/>' * beat.dotted}"
        marks.append(f"<metronome>{note}<per-minute>{count}</per-minute></metronome>")
        sound = f'<sound tempo="{bar.tempo * bar.metre.beat_ticks / TICKS:g}"/>'
    if marks:
        types = "".join(f"<direction-type>{mark}</direction-type>" for mark in marks)
        yield f'<direction placement="above">{types}<staff>1</staff>{sound}</direction>'
    if word:
        feel = "<first>2</first><second>1</second>" if bar.swing else "<straight/>"
        yield f"<sound><swing>{feel}</swing></sound>"


def _engraved_tempo(name: str, metronome: str, *, under_label: bool) -> Iterator[str]:
    """Verovio sets nothing over the chord symbols but one rehearsal mark, so the top line is one if it can be.

    A half note is drawn, and only where it opens its line.
    """
    apart = [each for each in (name, metronome) if each]
    lines = apart[::-1] if metronome.startswith(HALF_NOTE) else ["\N{NO-BREAK SPACE} ".join(apart)] * bool(apart)
    for line in lines:
        tag = "rehearsal" if line is lines[-1] and not under_label else "words"
        style = ' enclosure="none" halign="left"' * (tag == "rehearsal")
        mark = f'<{tag}{style} font-weight="bold" font-style="normal">{TEMPO_TAG}{words(line, engraved=True)}</{tag}>'
        sound = '<sound tempo="60"/>' * (tag == "words")  # by which Verovio knows them for a tempo mark
        yield f'<direction placement="above"><direction-type>{mark}</direction-type><staff>1</staff>{sound}</direction>'


def _octave_shift(kind: str, hand: int) -> str:
    shift = f'<octave-shift type="{kind}" size="8" number="{hand + 1}"/>'
    return f"<direction><direction-type>{shift}</direction-type><staff>{hand + 1}</staff></direction>"


def _voices(bar: Bar, index: int, hand: int, engraved: bool) -> Iterator[str]:
    """The staff's marks go into its first voice, each before the note that sounds at its place."""

    def before(start: int, end: int) -> Iterator[str]:
        while marks and marks[0].tick < end:
            mark = marks.pop(0)
            offset = f"<offset>{_DIVISIONS * (mark.tick - start)}</offset>" * (mark.tick > start)
            yield direction(mark, offset, hand + 1, engraved=engraved)

    voices, marks = bar.staves[index].voices, list(bar.staves[index].marks)
    first, end = _VOICES_PER_STAFF * hand, bar.metre.bar_ticks
    for voice, symbols in voices.items():
        lines = [
            line
            for symbol in symbols
            for line in (
                *before(symbol.value.start, symbol.value.end),
                *_notes(symbol, first + voice, hand + 1, engraved),
            )
        ]
        yield "\n".join([*lines, *before(end, end + 1)])
    if not voices:
        rest = (
            f'<note><rest measure="yes"/><duration>{_DIVISIONS * bar.ticks}</duration>'
            f"<voice>{first + 1}</voice><staff>{hand + 1}</staff></note>"
        )
        yield "\n".join([*before(bar.skipped, end), rest, *before(end, end + 1)])


def _notes(symbol: Symbol, voice: int, staff: int, engraved: bool) -> Iterator[str]:
    value = symbol.value
    in_voice, on_staff = f"<voice>{voice}</voice>", f"<staff>{staff}</staff>"
    yield from _graces(symbol.graces, in_voice, on_staff, engraved)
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
    bracket += "".join(element(mark, engraved=engraved, number=(voice - 1) % 6 + 1) for mark in symbol.marks)
    chord, syllable = "", lyrics(symbol.lyrics, engraved=engraved) if symbol.lyrics else ""
    for head in symbol.heads:
        ends = ["stop"] * bool(head.ties) + ["start"] * head.tied_to
        ties = "".join(f'<tie type="{end}"/>' for end in ends)
        marks = "".join(f'<tied type="{end}"/>' for end in ends) + bracket
        marks += _on_head(head, engraved) + "<arpeggiate/>" * symbol.arpeggio
        yield (
            f'<note id="{head.id}">{chord}{_pitch(head)}{duration}{ties}{shape}{_accidental(head)}{ratio}{stem}'
            f"{on_staff}{beams}{_notations(marks)}{syllable}</note>"
        )
        chord, beams, bracket, syllable = "<chord/>", "", "", ""


def _graces(heads: list[Head], in_voice: str, on_staff: str, engraved: bool) -> Iterator[str]:
    """One grace note is a slashed eighth; several are beamed sixteenths."""
    grace, kind = ('<grace slash="yes"/>', "eighth") if len(heads) == 1 else ("<grace/>", "16th")
    for head in heads:
        beam = "begin" if head is heads[0] else "end" if head is heads[-1] else "continue"
        beams = f'<beam number="1">{beam}</beam><beam number="2">{beam}</beam>' if len(heads) > 1 else ""
        yield (
            f'<note id="{head.id}">{grace}{_pitch(head)}{in_voice}<type>{kind}</type>{_accidental(head)}'
            f"{on_staff}{beams}{_notations(_on_head(head, engraved))}</note>"
        )


def _on_head(head: Head, engraved: bool) -> str:
    marks = "".join(element(mark, engraved=engraved) for mark in head.marks) if head.marks else ""
    if head.trill is None:
        return marks
    sign = "" if head.trill_accidental is None else _ACCIDENTALS[head.trill_accidental]
    above = f'<accidental-mark placement="above">{sign}</accidental-mark>' * bool(sign)
    return f"{marks}<ornaments><trill-mark/>{above}</ornaments>"


def _pitch(head: Head) -> str:
    alter = f"<alter>{head.alteration}</alter>" if head.alteration else ""
    return f"<pitch><step>{head.letter}</step>{alter}<octave>{head.octave}</octave></pitch>"


def _accidental(head: Head) -> str:
    return f"<accidental>{_ACCIDENTALS[head.alteration]}</accidental>" if head.accidental else ""


def _notations(marks: str) -> str:
    return f"<notations>{marks}</notations>" if marks else ""
