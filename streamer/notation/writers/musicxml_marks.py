"""MusicXML for chord symbols, lyrics and expression."""

from xml.sax.saxutils import escape

from streamer.notation.basics.chord_names import NO_CHORD, QUALITIES, ChordName
from streamer.notation.basics.keys import note_name
from streamer.notation.basics.sheet import Direction, Syllable, Symbol

_LINES = {
    "crescendo": '<wedge type="crescendo"/>',
    "diminuendo": '<wedge type="diminuendo"/>',
    "end crescendo": '<wedge type="stop"/>',
    "end diminuendo": '<wedge type="stop"/>',
    "pedal": '<pedal type="start" line="yes"/>',
    "end pedal": '<pedal type="stop" line="yes"/>',
}
_SYLLABIC = {(False, False): "single", (False, True): "begin", (True, True): "middle", (True, False): "end"}


def harmony(name: ChordName | None, offset: str) -> str:
    if name is None:
        body = f'<root><root-step text="">C</root-step></root><kind text="{NO_CHORD}">none</kind>'
    else:
        quality = QUALITIES[name.quality]
        body = f'{_step("root", name.root)}<kind text="{name.quality}">{quality.kind}</kind>'
        body += _step("bass", name.bass) * (name.bass != name.root)
        if quality.added:
            degree = "<degree-value>{}</degree-value><degree-alter>{}</degree-alter>".format(*quality.added)
            body += f'<degree print-object="no">{degree}<degree-type>add</degree-type></degree>'
    return f'<harmony placement="above">{body}{offset}<staff>1</staff></harmony>'


def _step(part: str, place: int) -> str:
    alter = f"<{part}-alter>{(place + 1) // 7}</{part}-alter>" * bool((place + 1) // 7)
    return f"<{part}><{part}-step>{note_name(place)[0]}</{part}-step>{alter}</{part}>"


def direction(kind: Direction, offset: str, staff: int, *, above: bool) -> str:
    mark = f"<direction-type>{_LINES.get(kind) or f'<dynamics><{kind}/></dynamics>'}</direction-type>"
    return f'<direction placement="{"above" if above else "below"}">{mark}{offset}<staff>{staff}</staff></direction>'


def articulations(symbol: Symbol) -> str:
    """For the inside of `<notations>`."""
    slurs = '<slur type="stop"/>' * symbol.closes_slur + '<slur type="start"/>' * symbol.opens_slur
    fermata = f'<fermata type="{"inverted" if symbol.stem == "down" else "upright"}"/>' * symbol.fermata
    return slurs + "<articulations><staccato/></articulations>" * symbol.staccato + fermata


def lyric(syllable: Syllable | None) -> str:
    if syllable is None:
        return ""
    place = _SYLLABIC[syllable.joins_last, syllable.joins_next]
    return f'<lyric number="1"><syllabic>{place}</syllabic><text>{escape(syllable.text)}</text></lyric>'
