"""MusicXML for each kind of mark. What is `engraved` is for Verovio, and has text in a form that prints well."""

from xml.sax.saxutils import escape

from streamer.notation.basics.chord_names import NO_CHORD, ChordName, parse_chord
from streamer.notation.basics.chord_qualities import quality_of
from streamer.notation.basics.keys import note_name
from streamer.notation.basics.sheet import Placed, Syllable

# For inside <notations> or <direction-type>, as the kind's position has it. A second one ends a slur or a line.
_ELEMENTS: dict[str, tuple[str, ...]] = {
    "finger": ('<technical><fingering placement="{side}">{value}</fingering></technical>',),
    "section": ('<rehearsal enclosure="square"{aligned} font-weight="bold">{value}</rehearsal>',),
    "text": ('<words font-style="italic">{words}</words>',),
    "pace": ('<words font-style="italic">{words}</words>',),
    "dynamic": ("<dynamics><{value}/></dynamics>",),
    "hairpin": ('<wedge type="{value}"/>', '<wedge type="stop"/>'),
    "staccato": ("<articulations><staccato/></articulations>",),
    "accent": ("<articulations><accent/></articulations>",),
    "tenuto": ("<articulations><tenuto/></articulations>",),
    "slur": ('<slur type="start" number="{number}"/>', '<slur type="stop" number="{number}"/>'),
    "pedal": ('<pedal type="start" line="yes"/>', '<pedal type="stop" line="yes"/>'),
    "fermata": ('<fermata type="{way_up}"/>',),
}
_SYLLABIC = {(False, False): "single", (False, True): "begin", (True, True): "middle", (True, False): "end"}
# Verovio would set these in a music font, which a viewer may lack. It gets stand-ins, which are changed back.
STAND_INS = {"♭": "\ufdd0", "♯": "\ufdd1", "♮": "\ufdd2", "_": "\ufdd3"}
_FOR_ENGRAVER = str.maketrans({**STAND_INS, "\N{SOFT HYPHEN}": ""})
_SPACE = "\N{NO-BREAK SPACE}"


def element(placed: Placed, *, engraved: bool, number: int = 1) -> str:
    """`number` keeps the slurs of different voices apart."""
    value = placed.mark.value
    side, way_up = ("above", "upright") if placed.above else ("below", "inverted")
    names = {"value": text(value, engraved), "words": words(value, engraved), "side": side, "way_up": way_up}
    return _ELEMENTS[placed.mark.kind][placed.ends].format(number=number, aligned=' halign="left"' * engraved, **names)


def direction(placed: Placed, offset: str, staff: int, *, engraved: bool) -> str:
    """For a mark that stands at a time, and not on a note."""
    tail = f"{offset}<staff>{staff}</staff>"
    if placed.mark.kind == "chord":
        name = parse_chord(placed.mark.value)
        return (
            f'<harmony placement="above">{_chord_text(placed.mark.value) if engraved else _chord(name)}{tail}</harmony>'
        )
    mark = f"<direction-type>{element(placed, engraved=engraved)}</direction-type>"
    return f'<direction placement="{"above" if placed.above else "below"}">{mark}{tail}</direction>'


def text(typed: str, engraved: bool) -> str:
    return escape(typed.translate(_FOR_ENGRAVER) if engraved else typed)


def words(typed: str, engraved: bool) -> str:
    """Verovio keeps notes clear of text as wide as Times. The viewer's font is often wider, so claim more room."""
    return text(typed, engraved) + _SPACE * (1 + min(len(typed), 24) // 2) * engraved


def _chord_text(symbol: str) -> str:
    shown = text(symbol.replace("b", "♭").replace("#", "♯"), engraved=True) + _SPACE * (2 + len(symbol) // 2)
    return f'<root><root-step text="">C</root-step></root><kind text="{shown}">other</kind>'


def _chord(name: ChordName | None) -> str:
    if name is None:  # MuseScore would print a root, even one whose text is empty
        return f'<function/><kind text="{NO_CHORD}">none</kind>'
    quality = quality_of(name.quality)
    body = f'{_step("root", name.root)}<kind text="{name.quality}">{quality.plain.kind}</kind>'
    body += _step("bass", name.bass) * (name.bass != name.root)
    gone = {each.number: each.alteration for each in quality.plain.degrees - quality.degrees}
    changes = []
    for number, alteration in sorted(quality.degrees - quality.plain.degrees):
        if number in gone:
            changes.append((number, alteration - gone.pop(number), "alter"))
        else:  # an added degree is counted from that of a dominant chord
            changes.append((number, alteration + (number == 7), "add"))
    for change in [*((number, 0, "subtract") for number in sorted(gone)), *changes]:
        degree = "<degree-value>{}</degree-value><degree-alter>{}</degree-alter><degree-type>{}</degree-type>"
        body += f'<degree print-object="no">{degree.format(*change)}</degree>'
    return body


def _step(part: str, place: int) -> str:
    alter = f"<{part}-alter>{(place + 1) // 7}</{part}-alter>" * bool((place + 1) // 7)
    return f"<{part}><{part}-step>{note_name(place)[0]}</{part}-step>{alter}</{part}>"


def lyrics(verses: dict[int, Syllable], *, engraved: bool) -> str:
    return "".join(_lyric(verse, syllable, engraved) for verse, syllable in sorted(verses.items()))


def _lyric(verse: int, syllable: Syllable, engraved: bool) -> str:
    shown, joins = syllable.text, (syllable.joins_last, syllable.joins_next)
    if engraved and syllable.numbered:
        shown = f"{verse}.{_SPACE}{shown}"
    if engraved and syllable.jumps and syllable.joins_next:  # or hyphens would run all along the other ending
        shown, joins = f"{shown}{_SPACE}-", (syllable.joins_last, False)
    body = f"<syllabic>{_SYLLABIC[joins]}</syllabic><text>{text(shown, engraved)}</text>"
    return f'<lyric number="{verse}">{body}{"<extend/>" * syllable.held}</lyric>'
