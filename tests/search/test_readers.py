"""MIDI, MusicXML and ABC files, and the melodies taken from them."""

import contextlib
import subprocess
import zipfile

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from streamer.errors import InputError
from streamer.search.abc import read_abc
from streamer.search.library import BUNDLED
from streamer.search.melody import LINE, melody_lines
from streamer.search.parts import Tone, midi_parts
from streamer.search.tunes import read_tunes
from support.parts import need_program
from support.performances import TUNE, midi_file, track

PITCHES = [pitch for pitch, _ in TUNE]
ABC = {
    "accidentals": "K:G\nFGA^c c2C2|c=FFf _B__B^^cc|F2^G2-|G2G2 c'2C,2|",
    "lengths": "K:Bb\nB/c/d//e3//f3/2 z2 g|A>B c<d e3 x|Z2|(3ABc (3:2:2d2e (5ABcde z2|c2-c2 (c-c) d2|",
    "repeats": "K:Ador\nEE|:FGAB|1 cdef:|2 gfed||\n|:ABcd:|\n|:efga::gfed|[1 c4:|[2 B4|]",
    "decorations": 'K:F#m\n"Am"B{cd}B !p!.c2 % remark\n%%MIDI program 1\nw: a be\n+f+d2 \\\n(uevf)|[K:Eb][L:1/4] A B|',
    "chords": "K:D =c\n[CEG]2 [c2e2] [Ac]-[Ac] c f|",
}


def lines_of(path):
    return [[np.frombuffer(line, LINE) for line in tune.lines] for tune in read_tunes(path).tunes]


def tones(pitches, lengths=None, start=0.0):
    lengths = lengths or [0.5] * len(pitches)
    ends = start + np.cumsum(lengths)
    return [Tone(end - length, end, pitch) for pitch, length, end in zip(pitches, lengths, ends, strict=True)]


@pytest.mark.parametrize("name", [*ABC, *sorted(path.name for path in BUNDLED.iterdir())])
def test_abc_is_read_as_abc2midi_reads_it(name, tmp_path):
    text = (
        f"X:1\nT:Test\nM:4/4\nL:1/8\nQ:1/4=100\n{ABC[name]}\n" if name in ABC else (BUNDLED / name).read_text("utf-8")
    )
    (tmp_path / "tune.abc").write_text(text, "utf-8")
    command = [need_program("abc2midi"), "tune.abc", "-o", "tune.mid", "-NGRA", "-NGUI"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    [wanted] = melody_lines(midi_parts((tmp_path / "tune.mid").read_bytes()))
    [[found]] = lines_of(tmp_path / "tune.abc")
    assert found["pitch"].tolist() == wanted["pitch"].tolist()
    assert found["onset"] == pytest.approx(wanted["onset"], abs=0.02)


@pytest.mark.parametrize(("encoding", "newline"), [("utf-8-sig", "\n"), ("utf-16", "\r\n"), ("cp1252", "\r")])
def test_a_tune_book_keeps_its_good_tunes(tmp_path, encoding, newline):
    book = """A collection
L:1/4

X:3
T:Fr\\`ere née
T:Another name
K:C
CDEC|
V:2
C,4|

Free text, a bad egg.
X:4
T:No key
CDEF
X:9
K:C
GABc''''''|
X:10
K:G
GFED
"""
    (tmp_path / "book.abc").write_bytes(book.replace("\n", newline).encode(encoding))
    contents = read_tunes(tmp_path / "book.abc")
    assert [(tune.number, tune.title) for tune in contents.tunes] == [(3, "Frère née"), (10, "")]
    first, last = (lines[0] for lines in lines_of(tmp_path / "book.abc"))
    assert (first["pitch"].tolist(), last["pitch"].tolist()) == ([60, 62, 64, 60], [67, 66, 64, 62])
    assert set(last["length"]) == {0.5}
    assert contents.problems == ["tune 4: there is no K: field", "tune 9: the note c'''''' is out of range"]


@given(
    st.lists(st.sampled_from([*"ABcz/0139()[]|:><-^_=,'{}\"&\n Z", "K:", "L:", "M:", "V:", "Q:", "1/0"]), max_size=60)
)
def test_any_abc_gives_usable_lines_or_a_reason(pieces):
    with contextlib.suppress(InputError):
        for piece in read_abc(("X:1\nK:C\nCDEF" + "".join(pieces)).encode()):
            assert all((line["length"] > 0).all() for line in melody_lines(piece.parts))


def musicxml(encoding):
    def note(step, octave, extra="", tie=""):
        pitch = f"<pitch><step>{step}</step><octave>{octave}</octave></pitch>"
        notations = tie and f'<notations><tied type="{tie}"/></notations>'
        return f"<note>{extra}{pitch}<duration>1</duration><type>quarter</type>{notations}</note>"

    def part(name, *bars):
        start = "<attributes><divisions>1</divisions><time><beats>3</beats><beat-type>4</beat-type></time></attributes>"
        measures = (f'<measure number="{at + 1}">{start * (at == 0)}{bar}</measure>' for at, bar in enumerate(bars))
        return f'<part id="{name}">{"".join(measures)}</part>'

    chords = "".join(note(step, 5) + note("C", 5, "<chord/>") for step in "GGG")
    opening = note("C", 4) + note("B", 4, "<grace/>") + note("D", 4) + note("E", 4, tie="start")
    closing = note("E", 4, tie="stop") + note("F", 4) + note("G", 4)
    names = "".join(f'<score-part id="{name}"><part-name>{name}</part-name></score-part>' for name in "PV")
    return (
        f'<?xml version="1.0" encoding="{encoding}"?><score-partwise>'
        "<work><work-title>Étude &lt;1&gt;</work-title></work>"
        f"<part-list>{names}</part-list>{part('P', chords, chords)}{part('V', opening, closing)}</score-partwise>"
    ).encode(encoding)


@pytest.mark.parametrize(("name", "encoding"), [("a.musicxml", "UTF-8"), ("a.XML", "UTF-16"), ("a.mxl", "ISO-8859-1")])
def test_musicxml_gives_the_voice_under_higher_chords(tmp_path, name, encoding):
    path = tmp_path / name
    if path.suffix == ".mxl":
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            container = '<container><rootfiles><rootfile full-path="in/s.xml"/></rootfiles></container>'
            archive.writestr("META-INF/container.xml", container)
            archive.writestr("in/s.xml", musicxml(encoding))
    else:
        path.write_bytes(musicxml(encoding))
    assert read_tunes(path).tunes[0].title == "Étude <1>"
    line = lines_of(path)[0][0]
    assert line["pitch"].tolist() == [60, 62, 64, 65, 67]
    assert line["onset"].tolist() == [0, 0.5, 1, 2, 2.5]


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.mid", b"", "no MThd header"),
        ("a.mid", midi_file(track((0, (0x90, 60, 80)))), "no melody"),
        ("a.xml", b"<html/>", "root element is <html>"),
        ("a.musicxml", musicxml("UTF-8")[:200], "not well-formed XML"),
        ("a.mxl", b"PK\3\4", "not a compressed MusicXML file"),
        ("a.abc", b"shopping list", "no X: or K: field"),
    ],
    ids=range(6),
)
def test_unreadable_files_give_their_cause(tmp_path, name, content, cause):
    (tmp_path / name).write_bytes(content)
    contents = read_tunes(tmp_path / name)
    assert not contents.tunes
    assert cause in contents.problems[0]


def test_a_band_gives_its_tune_first_and_never_its_drums():
    def part(channel, pitches):
        return track(*(each for p in pitches for each in ((0, (0x90 | channel, p, 80)), (400, (0x80 | channel, p, 0)))))

    drums, bass, drone = part(9, [81, 80, 79, 82] * 8), part(1, [36, 43] * 16), part(2, [84] * 32)
    lines = melody_lines(midi_parts(midi_file(drums, bass, drone, part(3, PITCHES))))
    assert lines[0]["pitch"].tolist() == PITCHES
    assert not any(81 in line["pitch"] for line in lines)


def test_a_pianists_left_hand_and_inner_notes_are_left_out():
    melody = tones([pitch + 12 for pitch in PITCHES], [quarters / 2 for _, quarters in TUNE])
    legato = [tone._replace(onset=tone.onset + 0.02, offset=tone.offset + 0.06) for tone in melody]
    del legato[8:10]  # a rest, through which the left hand plays on
    [line] = melody_lines([legato + tones([48, 55, 52, 55] * 16, [0.25] * 64)])
    assert line["pitch"].tolist() == [tone.pitch for tone in legato]


def test_a_tune_that_passes_between_instruments_is_kept_whole():
    halves = [tones(PITCHES[:16]), tones(PITCHES[16:], start=8)]
    assert PITCHES in [line["pitch"].tolist() for line in melody_lines(halves)]


@pytest.mark.parametrize(
    ("body", "heard"),
    [
        ("|:C|1 D:|2 E:|3 F|]", "CDCECF"),
        ("|:C|1,2 D:|3 E|]", "CDCDCE"),
        ("|:C|[1-3 D:| [4 E|]", "CDCDCDCE"),
        ("C !D.C. al fine! D !trill!E|]", "CDE"),
        ("CD|]\n%%begintext\nA dance\n%%endtext", "CD"),
    ],
)
def test_abc_endings_decorations_and_text(body, heard):
    (tune,) = read_abc(f"X:1\nK:C\n{body}\n".encode())
    assert [tone.pitch for tone in tune.parts[0]] == [{"C": 60, "D": 62, "E": 64, "F": 65}[name] for name in heard]


def test_abc_titles_are_unescaped():
    (tune,) = read_abc(rb"X:1\nT:fr\aan \/Oster Dvo\vr\'ak &eacute;\u00e9 R\&B".replace(b"\\n", b"\n") + b"\nK:C\nCDEF")
    assert tune.title == "från Øster Dvořák éé R&B"
