import io
import json
import subprocess
import xml.etree.ElementTree as ET
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from itertools import accumulate

import mido
import numpy as np
import pytest
from msgspec.structs import replace
from written import by_rule, exported, line, musicxml, note, read_back, through_musescore

from streamer.errors import InputError
from streamer.notation import FORMATS, engrave
from streamer.score import Transcription
from support.parts import need_module, need_program

SCALE = [60, 62, 64, 65, 67, 69, 71, 72]


@pytest.fixture(scope="module")
def piece():
    """A pickup, triplets, a tie, two voices, a grace note, a rolled chord and a change of metre."""
    upper = line([67, 72, 74, 76, 78, 79], [1, "1/3", "1/3", "1/3", 1, 3], start=3)
    upper += [note(64, 6), note(65, 7), note(81, 9, ornament="grace", onset=4.4, offset=4.48), note(79, 9, 2.9)]
    lower = [note(pitch, 4, 3.9, staff=2, ornament="arpeggio") for pitch in (48, 52, 55)] + [note(43, 8, 3.9, staff=2)]
    return by_rule(upper + lower + line([72, 70, 69, 67], ["1/2", "1/2", "1/2", "3/2"], start=12, metre="6/8"))


def texts(score, path):
    return [element.text for element in score.iterfind(path)]


def ids(svg):
    return {element.get("id") for element in ET.fromstring(svg).iter() if element.get("class") == "note"}


def played_back(data):
    """The (time, pitch) of each note in a MIDI file."""
    now, heard = 0.0, []
    for message in mido.MidiFile(file=io.BytesIO(data)):
        now += message.time
        if message.type == "note_on":
            heard.append((now, message.note))
    return heard


def test_an_empty_transcription_is_a_valid_score():
    assert json.loads(exported([], "json")) == {"notes": [], "beats": []}
    assert read_back(musicxml([])) == {}
    assert played_back(exported([], "midi")) == []
    assert b"z8 |]" in exported([], "abc")
    assert ids(exported([], "svg")) == set()


def test_an_unknown_format_lists_the_known_ones():
    with pytest.raises(InputError, match=", ".join(FORMATS)):
        exported([], "docx")


def test_a_pickup_is_a_short_bar_but_a_late_start_keeps_its_rest(piece):
    assert musicxml(piece).find(".//measure").attrib == {"number": "0", "implicit": "yes"}
    assert read_back(musicxml(piece))[0] == (0, 1)
    assert read_back(musicxml(by_rule(line(SCALE, start="1/2"))))[0][0] == Fraction(1, 2)


def test_an_excerpt_starts_at_its_first_bar():
    notes = by_rule(line(SCALE[:6], start=40_002))
    assert len(musicxml(notes).findall(".//measure")) == 2
    assert played_back(exported(notes, "midi"))[0][0] == pytest.approx(1)


def test_a_single_line_has_one_staff_in_its_own_clef(piece):
    assert texts(musicxml(by_rule(line(SCALE))), ".//clef/sign") == ["G"]
    assert texts(musicxml(by_rule(line([pitch - 20 for pitch in SCALE]))), ".//clef/sign") == ["F"]
    assert texts(musicxml(piece), ".//clef/sign") == ["G", "F"]


def test_taps_on_one_pitch_share_a_staff():
    score = musicxml(by_rule([note(38, k, 0.1, staff=1 + k % 2) for k in range(8)]))
    assert (score.findtext(".//staves"), texts(score, ".//note/type")) == ("1", ["quarter"] * 8)


def test_a_left_hand_that_stays_high_changes_clef():
    notes = by_rule(line([84] * 32) + line([48] * 16 + [72, 76] * 8, staff=2))
    assert texts(musicxml(notes), ".//clef[@number='2']/sign") == ["F", "G"]


def test_accidentals_last_a_bar_and_are_cancelled_in_the_next():
    notes = by_rule(line([66, 67, 66, 67, 65, 64, 65, 64]), key="C")
    shown = {each.get("id"): each.findtext("accidental") for each in musicxml(notes).iterfind(".//note[accidental]")}
    assert shown == {"n0": "sharp", "n4": "natural"}


def test_an_octave_follows_the_letter_not_the_key():
    score = musicxml(by_rule(line([59]), key="Gb"))
    assert [score.findtext(f".//pitch/{part}") for part in ("step", "alter", "octave")] == ["C", "-1", "4"]


def test_a_trill_is_one_note_with_a_sign_but_midi_plays_it():
    trill = [note(74 - 2 * (k % 2), 0, ornament="trill", onset=k / 8, offset=(k + 1) / 8) for k in range(8)]
    notes = by_rule([*trill, note(71, 2)])
    (signed,) = musicxml(notes).iterfind(".//trill-mark/../../..")
    assert signed.findtext("pitch/step") == "C"
    assert set(read_back(musicxml(notes))) == {1, 8}
    assert [pitch for _, pitch in played_back(exported(notes, "midi"))] == [each.pitch for each in notes]


def test_a_key_struck_twice_at_one_position_is_a_flam():
    notes = by_rule([note(38, 0, 0.05), note(38, 0, 0.05, onset=0.04, offset=0.07), note(38, 1, 0.05)])
    assert read_back(musicxml(notes)) == {0: (0, 0), 1: (0, 1), 2: (1, 1)}
    assert len(played_back(exported(notes, "midi"))) == 3


def test_swing_is_straight_eighths_and_a_word():
    notes = by_rule(line(SCALE, ["1/2"], swing=True))
    assert set(texts(musicxml(notes), ".//note/type")) == {"eighth"}
    assert all(b"Swing" in exported(notes, format) for format in ("musicxml", "abc", "svg"))


def test_tempo_marks_count_felt_beats_and_ignore_rubato():
    times = accumulate((120 / bpm for bpm in [60, 66, 56, 60] * 4 + [100] * 8), initial=0)
    score = musicxml(by_rule([note(60, 3 * bar, 3, metre="6/8", onset=time) for bar, time in enumerate(times)]))
    assert texts(score, ".//per-minute") == ["60", "100"]
    assert score.find(".//beat-unit-dot") is not None
    assert score.find(".//sound").get("tempo") == "90"


def test_a_title_stays_text():
    title, notes = "<b>Fugue</b> & 100%\nK:Gb \x00曲", by_rule(line(SCALE))
    clean = "<b>Fugue</b> & 100% K:Gb 曲"
    assert musicxml(notes, title=title).findtext(".//work-title") == clean
    assert clean in "".join(ET.fromstring(exported(notes, "svg", title=title)).itertext())
    assert "T:<b>Fugue</b> \\& 100\\% K:Gb 曲" in exported(notes, "abc", title=title).decode().splitlines()
    assert clean.encode() in exported(notes, "midi", title=title)


def test_midi_is_on_the_grid_and_plays_at_the_performed_times():
    onsets = np.cumsum(np.random.default_rng(0).uniform(0.15, 0.4, 32)).tolist()
    even = line([pitch + 2 for pitch in SCALE] * 4, ["1/2"], start=2, metre="3/4")
    data = exported(by_rule([replace(n, onset=t, offset=t + 0.1) for n, t in zip(even, onsets, strict=True)]), "midi")
    times = np.array([time for time, _ in played_back(data)])
    assert times - times[0] == pytest.approx(np.array(onsets) - onsets[0], abs=0.021)
    conductor, hand = mido.MidiFile(file=io.BytesIO(data)).tracks
    assert all(message.time % 240 == 0 for message in hand)
    assert (conductor[0].numerator, conductor[0].denominator, conductor[1].key) == (3, 4, "D")


def test_abc_of_a_known_tune():
    notes = by_rule(
        line([62, 67, 69, 71, 72, 73, 74, 67], [1, "3/4", "1/4", "1/3", "1/3", "1/3", 2, 2], start=2, metre="3/4"),
        key="G",
    )
    assert exported(notes, "abc").decode().splitlines()[-1] == "D2 | G3/2A/2 (3:2:3Bc^c d2- | d2 G4 |]"


def test_abc2midi_hears_the_same_notes(piece, tmp_path):
    (tmp_path / "piece.abc").write_bytes(exported(piece, "abc"))
    command = [need_program("abc2midi"), "piece.abc", "-o", "piece.mid"]
    log = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    assert "Error" not in log
    heard = played_back((tmp_path / "piece.mid").read_bytes())
    assert sorted(pitch for _, pitch in heard) == sorted(each.pitch for each in piece)


def test_note_ids_survive_into_the_picture(piece):
    written = {each.get("id") for each in musicxml(piece).iterfind(".//note[@id]")}
    assert any(name.endswith("-1") for name in written)
    svg = engrave(Transcription(piece, []), width=640)
    assert ids(svg) == written
    assert ET.fromstring(svg).get("width") == "640"


def test_a_long_score_is_one_picture():
    notes = by_rule(line([21, 108] * 300, [4]))
    svg = engrave(Transcription(notes, []), width=200)
    assert len(ET.fromstring(svg)) > 1
    assert len(ids(svg)) == len(notes)


def test_threads_each_draw_their_own_score():
    scores = [by_rule(line(SCALE[:count])) for count in range(1, 7)]
    with ThreadPoolExecutor(3) as pool:
        assert [len(ids(svg)) for svg in pool.map(exported, scores, ["svg"] * 6)] == [1, 2, 3, 4, 5, 6]


def test_music21_reads_the_same_notes(piece):
    score = need_module("music21").converter.parseData(exported(piece, "musicxml"), format="musicxml")
    read = [(pitch.midi, Fraction(each.quarterLength)) for each in score.recurse().notes for pitch in each.pitches]
    for pitch in range(128):
        assert sum(length for key, length in read if key == pitch) == sum(n.duration for n in piece if n.pitch == pitch)


def test_musescore_reads_the_same_notes(piece, tmp_path):
    through_musescore(exported(piece, "musicxml"), tmp_path / "out.mid")
    assert {pitch for _, pitch in played_back((tmp_path / "out.mid").read_bytes())} == {each.pitch for each in piece}


def test_a_very_high_passage_gets_an_octave_line_and_keeps_its_pitches():
    score = musicxml(by_rule(line([72] * 4 + [98, 100] * 4 + [72] * 4)))
    shifts = [
        (bar.get("number"), each.get("type")) for bar in score.iter("measure") for each in bar.iter("octave-shift")
    ]
    assert shifts == [("2", "down"), ("3", "stop")]
    assert set(texts(score, ".//octave")) == {"5", "7"}


def test_stems_point_apart_only_while_two_voices_sound():
    notes = by_rule([note(79, 0, 1.95), *line([72, 74, 76, 77])])
    stems = {each.findtext("pitch/step"): each.findtext("stem") for each in musicxml(notes).iter("note")}
    assert [stems[step] for step in "GCDEF"] == ["up", "down", "down", "down", "down"]
