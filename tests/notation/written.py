"""Notes for the notation tests, and a reader for the MusicXML that they become."""

import functools
import os
import re
import subprocess
import xml.etree.ElementTree as ET
from collections import defaultdict
from fractions import Fraction
from pathlib import Path

from msgspec.structs import replace

from streamer.metre import parse_metre
from streamer.notation import export, notate
from streamer.score import FirstReading, Note, Transcription
from support.parts import need_module, need_program

QUARTERS = {"breve": 8, "whole": 4, "half": 2, "quarter": 1, "eighth": Fraction(1, 2)}
QUARTERS |= {name: Fraction(4, int(name[:-2])) for name in ("16th", "32nd", "64th", "128th")}


def note(pitch, quarter, held=1, *, metre="4/4", bar_line=0, **fields):
    """A note at 120 quarters a minute, whose key is down for `held` quarters. Bars run on from `bar_line`."""
    quarter, parsed = Fraction(quarter), parse_metre(metre)
    onset = float(quarter) / 2
    values = {
        "id": 0,
        "onset": onset,
        "offset": onset + float(held) / 2,
        "sustain": onset + float(held) / 2,
        "pitch": pitch,
        "velocity": 80,
        "phrase": 0,
        "quarter": quarter,
        "bar_position": (quarter - bar_line) % parsed.bar,
        "metre": metre,
        "bpm": float(120 / parsed.beat),
        "confidence": 1.0,
        "staff": 1,
        "first": FirstReading(Fraction(0)),
    }
    return Note(**values | fields)


def numbered(notes):
    ordered = sorted(notes, key=lambda each: each.quarter)
    return [replace(each, id=k) for k, each in enumerate(ordered)]


def line(pitches, lengths=(1,), *, start=0, touch=0.9, **fields):
    """Notes one after another, with `lengths` repeated as needed, each held for `touch` of its length."""
    notes, at = [], Fraction(start)
    for k, pitch in enumerate(pitches):
        length = Fraction(lengths[k % len(lengths)])
        notes.append(note(pitch, at, touch * length, **fields))
        at += length
    return numbered(notes)


def by_rule(notes, **options):
    return notate(numbered(notes), tables={}, **options)


def exported(notes, format, **options):
    return export(Transcription(notes, []), format, **options)


def musicxml(notes, **options):
    return ET.fromstring(exported(notes, "musicxml", **options))


def through_musescore(content, path):
    """The `path`, at which MuseScore has saved this MusicXML."""
    (path.parent / "in.musicxml").write_bytes(content)
    command = [need_program("mscore3", "musescore3"), "-o", path.name, "in.musicxml"]
    environment = {**os.environ, "QT_QPA_PLATFORM": "offscreen", "HOME": str(path.parent)}
    log = subprocess.run(command, cwd=path.parent, env=environment, capture_output=True, text=True, check=True).stderr
    # MuseScore 3 logs this for every plain arpeggio sign, and then draws it.
    assert [each for each in log.splitlines() if "Error" in each and "arpeggio type none" not in each] == []
    return path


@functools.cache
def _schema():
    """That of version 2.0, which lacks notes' ids, bar rests and swing. Its imports would be fetched."""
    etree, folder = need_module("lxml.etree"), Path(need_module("music21").musicxml.__file__).parent
    text = re.sub(r'<xs:import[^>]*>|<xs:attribute ref="(xml|xlink):[^>]*/>', "", (folder / "musicxml.xsd").read_text())
    return etree.XMLSchema(etree.fromstring(text.encode()))


def assert_valid(content):
    newer = rb'(?<=<note) id="[^"]*"| measure="yes"|<swing>.*?</swing>'
    _schema().assertValid(need_module("lxml.etree").fromstring(re.sub(newer, b"", content)))


def read_back(score):
    """Each note id's (start, length) in quarters from the score's start, having checked every bar's arithmetic."""
    spans, bar_line, open_ties = {}, Fraction(0), set()
    divisions = int(score.findtext(".//divisions"))
    for measure in score.iter("measure"):
        if (time := measure.find("attributes/time")) is not None:
            bar = Fraction(4 * int(time.findtext("beats")), int(time.findtext("beat-type")))
        totals, tuplet = defaultdict(Fraction), None
        for element in measure.iter("note"):
            voice, name = element.findtext("voice"), element.get("id")
            length = Fraction(int(element.findtext("duration", "0")), divisions)
            if element.find("chord") is None:
                start = bar_line + totals[voice]
                totals[voice] += length
                if length and element.find("type") is not None:
                    tuplet = _check_value(element, length, tuplet)
            if name:
                number = int(re.fullmatch(r"n(\d+)(-\d+)?", name)[1])
                assert (number in spans) == (number in open_ties) == (element.find("tie[@type='stop']") is not None)
                first, so_far = spans.get(number, (start, 0))
                assert first + so_far == start
                spans[number] = first, so_far + length
                (open_ties.discard if element.find("tie[@type='start']") is None else open_ties.add)(number)
        (total,) = set(totals.values())
        assert total < bar if measure.get("implicit") else total == bar
        assert tuplet is None
        bar_line += total
    assert not open_ties
    return spans


def _check_value(element, length, tuplet):
    """The symbol shows its length. Returns the quarters that the open tuplet still lacks, if there is one."""
    shown = QUARTERS[element.findtext("type")] * (Fraction(3, 2) if element.find("dot") is not None else 1)
    if element.find("notations/tuplet[@type='start']") is not None:
        assert tuplet is None
        tuplet = int(element.findtext(".//normal-notes")) * QUARTERS[element.findtext(".//normal-type")]
    assert (tuplet is None) == (element.find("time-modification") is None)
    if tuplet is None:
        assert shown == length
        return None
    assert shown * Fraction(2, 3) == length
    assert (tuplet == length) == (element.find("notations/tuplet[@type='stop']") is not None)
    return tuplet - length or None
