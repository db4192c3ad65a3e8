"""Chord symbols: heard, named and written."""

import json
import xml.etree.ElementTree as ET

import pytest
from msgspec.structs import replace
from written import assert_valid, by_rule, exported, line, musicxml, note, through_musescore

from streamer import InputError
from streamer.notation import export
from streamer.notation.basics.chord_names import parse_chord
from streamer.notation.basics.chord_qualities import PLAIN, quality_of
from streamer.notation.layout.transposition import transposed
from streamer.notation.marks.chords import find_chords
from streamer.score import Transcription
from support.parts import need_module
from support.performances import transcribe
from support.tunes import MY_BONNIE, as_midi, play

VOICINGS = {
    "C": (48, 60, 64, 67),
    "Am": (45, 60, 64, 69),
    "G7": (43, 59, 62, 65),
    "Fmaj7": (41, 57, 60, 64),
    "Dm7": (50, 60, 65, 69),
    "Gsus4": (43, 60, 62, 67),
    "Csus2": (48, 60, 62, 67),
    "G7/B": (47, 62, 65, 67),
    "C/E": (40, 60, 67, 72),
    "A": (45, 57, 61, 64),
    "Bm7b5": (47, 57, 62, 65),
    "F": (41, 57, 60, 65),
    "Bdim": (47, 59, 62, 65),
    "Caug": (48, 60, 64, 68),
    "G7sus4": (43, 60, 62, 65),
    "Bb": (46, 58, 62, 65),
    "D7/F#": (42, 57, 60, 62),
}
TYPED = ["7#5", "add2", "6/9", "7#9", "9sus4", "7sus4", "madd9", "7b9b13", "maj7#11", "13#11", "m9b5", "7sus2", "m6/9"]
TYPED += ["7b5", "(b5)", "mmaj9", "7b9#9"]


def blocks(symbols, beats=4):
    chords = ((k, pitch) for k, symbol in enumerate(symbols) for pitch in VOICINGS[symbol])
    return by_rule([note(pitch, beats * k, 0.95 * beats, staff=1 + (pitch < 55)) for k, pitch in chords], key="C")


def symbols(notes):
    return [chord.symbol for chord in find_chords(notes)]


@pytest.mark.parametrize("beats", [2, 4])
def test_block_chords_get_their_names_and_places(beats):
    chords = find_chords(blocks(VOICINGS, beats))
    assert [chord.symbol for chord in chords] == list(VOICINGS)
    assert [(chord.quarter, chord.time) for chord in chords] == [(beats * k, beats * k / 2) for k in range(len(chords))]


def test_a_broken_chord_under_passing_notes_is_one_chord():
    alberti = line([48, 55, 52, 55] * 4 + [47, 55, 50, 55] * 2, ["1/2"], staff=2)
    tune = line([72, 74, 76, 77, 79, 77, 76, 74, 72, 74, 79], ["1/2"] * 8 + [4, 2, 2])
    assert symbols(by_rule(alberti + tune)) == ["C", "G/B"]


def test_a_waltz_has_a_chord_for_each_change_and_none_on_its_pickup():
    for seed in range(5):
        chords = transcribe(as_midi(play(MY_BONNIE, seed))).chords
        assert [chord.symbol[0] for chord in chords] == list("CFCDGCFCFGC")
        assert {chord.quarter % 3 for chord in chords} == {0}


def test_a_lone_tune_has_no_chords_and_cancels_the_last():
    assert symbols(by_rule(line([60, 64, 67, 72] * 4, touch=1.1))) == []
    assert symbols(by_rule(blocks(["C", "G7"]) + line([72, 74, 76, 77] * 3, start=8))) == ["C", "G7", "N.C."]


@pytest.mark.parametrize("quality", [*PLAIN, *TYPED])
def test_a_label_has_the_tones_of_its_symbol(quality):
    name = parse_chord(f"Eb{quality}/Bb")
    root, tones, bass = need_module("mir_eval").chord.encode(name.label, reduce_extended_chords=True)
    assert (root, bass, str(name)) == (3, 7, f"Eb{quality}/Bb")
    assert {7 * tone % 12 for tone in quality_of(quality).tones} <= set(tones.nonzero()[0])


def test_other_ways_to_type_a_chord_are_understood_and_nonsense_is_refused():
    assert [str(parse_chord(text)) for text in ("bbm", "F♯ø", "CM7", "Am7(b5)", "dsus/a")] == [
        *("Bbm", "F#m7b5", "Cmaj7", "Am7b5", "Dsus4/A")
    ]
    with pytest.raises(InputError, match="such as C, F#m7"):
        parse_chord('H7"<')


def test_chords_move_with_a_transposition():
    notes = blocks(["C", "D7/F#", "Bb"])
    moved = transposed(Transcription(notes, [], chords=find_chords(notes)), "A")
    assert [chord.symbol for chord in moved.chords] == ["A", "B7/D#", "G"]


def test_every_written_format_has_them_unless_they_are_turned_off():
    notes = blocks(["C", "D7/F#", "Bb", "G7sus4"])
    score = need_module("music21").converter.parseData(exported(notes, "musicxml"), format="musicxml")
    read = [{pitch.pitchClass for pitch in each.pitches} for each in score.recurse().getElementsByClass("ChordSymbol")]
    assert read == [{0, 4, 7}, {2, 6, 9, 0}, {10, 2, 5}, {7, 0, 2, 5}]
    assert b'"D7/F#"' in exported(notes, "abc")
    assert "D7/F♯" in "".join(ET.fromstring(exported(notes, "svg")).itertext())
    assert musicxml(notes, without="chords").find(".//harmony") is None
    assert b'"' not in exported(notes, "abc", without=["chords"])


def test_a_change_under_a_long_note_keeps_its_beat():
    left = [note(pitch, at, 1.9, staff=2) for at, chord in ((0, (48, 52, 55)), (2, (43, 47, 50))) for pitch in chord]
    notes = by_rule([note(79, 0, 3.9), *left])
    score = musicxml(notes)
    assert [
        int(each.findtext("offset", 0)) / int(score.findtext(".//divisions")) for each in score.iter("harmony")
    ] == [0, 2]
    assert 'x4 "G"x4 |]' in exported(notes, "abc").decode()


RICH = {
    **{"C6": (48, 57, 64, 67), "Cm6": (48, 57, 63, 67), "C6/9": (36, 52, 57, 62, 67), "Cadd9": (48, 62, 64, 67)},
    **{"C9": (48, 58, 62, 64), "Cmaj9": (36, 52, 55, 59, 62), "Cm9": (36, 51, 55, 58, 62), "C13": (36, 58, 62, 64, 69)},
    **{"C7b9": (48, 58, 61, 64), "C7#9": (48, 52, 58, 63), "C7#5": (48, 58, 64, 68), "C7b9b13": (36, 58, 61, 64, 68)},
    **{"Cm11": (36, 51, 58, 62, 65), "C5": (48, 55, 60), "C/D": (38, 60, 64, 67), "C/F": (41, 60, 64, 67)},
    **{"C/B": (47, 60, 64, 67)},
}


def held(*chords):
    return by_rule([note(p, 4 * k, 3.8, staff=1 + (p < 55)) for k, chord in enumerate(chords) for p in chord])


@pytest.mark.parametrize("symbol", RICH)
def test_a_rich_chord_gets_its_name_in_every_key(symbol):
    wanted = parse_chord(symbol)
    for shift in range(-5, 7):
        chords = ([pitch + shift for pitch in chord] for chord in (VOICINGS["F"], RICH[symbol], VOICINGS["F"]))
        root, quality, bass = parse_chord(symbols(held(*chords))[1])
        assert ((7 * root - shift) % 12, quality, (bass - root) % 12) == (0, wanted.quality, wanted.bass % 12)


def test_a_bass_that_comes_before_its_chord_or_changes_under_it_is_named():
    stride = [note(43, 4, 0.9, staff=2), *(note(p, at, 0.9) for at in (5, 6, 7) for p in (59, 64, 65, 69))]
    assert symbols(by_rule([*held(VOICINGS["C"]), *stride])) == ["C", "G13"]
    over = [note(p, at, 1.9, staff=1 + (p < 55)) for at, bass in ((4, 41), (6, 43)) for p in (bass, 57, 60, 65)]
    assert symbols(by_rule([*held(VOICINGS["C"]), *over])) == ["C", "F", "F/G"]


def test_simple_chords_are_triads_and_dominant_sevenths_in_the_json_too():
    notes = held(RICH["C6/9"], VOICINGS["Dm7"], VOICINGS["G7sus4"], (45, 52, 57), VOICINGS["D7/F#"], RICH["C/D"])
    content = export(Transcription(notes, [], chords=find_chords(notes)), "json", chords="simple")
    assert [each["symbol"] for each in json.loads(content)["chords"]] == ["C", "Dm", "G7", "Am", "D7", "C"]
    assert {each.text for each in musicxml(notes, chords="simple").iter("kind")} == {"major", "minor", "dominant"}


def test_a_single_line_with_a_few_brushed_keys_has_none():
    brushed = [note(pitch, at, 0.8) for pitch, at in ((62, 0), (65, 5), (69, 10), (60, 17), (66, 22))]
    assert symbols(by_rule(line([60, 64, 67, 64] * 8) + brushed)) == []


def test_typed_symbols_reach_other_programs_as_they_were_typed(tmp_path):
    names = ["G7#5", "Gadd2", "C7#9", "Cm11", "C9sus4", "C7sus4", "Ebmaj7#11", "N.C."]
    notes = [replace(each, chord=name) for each, name in zip(by_rule(line([60] * 8, [4])), names, strict=True)]
    assert_valid(content := exported(notes, "musicxml"))
    theirs = ET.parse(through_musescore(content, tmp_path / "out.mscx")).iter("Harmony")
    roots = {None: "", "11": "Eb", "14": "C", "15": "G"}
    assert [roots[each.findtext("root")] + each.findtext("name") for each in theirs] == names
    read = (
        need_module("music21").converter.parseData(content, format="musicxml").recurse().getElementsByClass("Harmony")
    )
    for symbol, name in zip(read, map(parse_chord, names), strict=True):
        tones = {7 * (name.root + tone) % 12 for tone in quality_of(name.quality).tones} if name else set()
        assert {pitch.pitchClass for pitch in symbol.pitches} == tones
