"""Sound files through `streamer transcribe`."""

import json

import av
import numpy as np
import pytest
import soundfile

import streamer
from streamer.cli import main
from support.voice import ODE_TO_JOY, clap, sing

PITCHES = [pitch for pitch, _ in ODE_TO_JOY]


@pytest.fixture(scope="module")
def in_e_flat(tmp_path_factory):
    path = tmp_path_factory.mktemp("sung") / "ode.wav"
    soundfile.write(path, sing(ODE_TO_JOY, 110, shift=3.2), 16000)
    return path


@pytest.mark.parametrize(
    ("name", "rate", "channels"),
    [("a.wav", 96000, [1]), ("a.flac", 11025, [0, 1]), ("a.ogg", 22050, [1, -1]), ("A.MP3", 44100, [1, 0.5])],
)
def test_each_format_is_read_at_any_rate_in_mono_or_stereo(tmp_path, name, rate, channels):
    soundfile.write(tmp_path / name, np.outer(sing(ODE_TO_JOY[:6], 150, rate), channels), rate)
    assert [note.pitch for note in streamer.transcribe(tmp_path / name).notes] == PITCHES[:6]


def test_a_file_is_known_by_its_content_and_read_up_to_a_break(tmp_path):
    soundfile.write(tmp_path / "take", sing(ODE_TO_JOY), 16000, format="FLAC")
    content = (tmp_path / "take").read_bytes()
    (tmp_path / "take").write_bytes(content[: len(content) // 2])
    pitches = [note.pitch for note in streamer.transcribe(tmp_path / "take").notes]
    assert len(pitches) > 4
    assert pitches == PITCHES[: len(pitches)]


def test_the_score_is_as_sung_or_in_c(in_e_flat, capsysbinary):
    def run(*options):
        assert main(["transcribe", str(in_e_flat), *options]) == 0
        return capsysbinary.readouterr().out

    as_sung, in_c = (json.loads(run(*options))["notes"] for options in ([], ["--transpose", "C"]))
    assert [(note["pitch"], note["key"]) for note in as_sung] == [(pitch + 3, "Eb") for pitch in PITCHES]
    assert [(note["pitch"], note["key"]) for note in in_c] == [(pitch, "C") for pitch in PITCHES]
    assert "".join(note["spelling"] for note in in_c) == "EEFGGFEDCCDEDCC"
    assert [note["sung_pitch"] for note in in_c] == [note["sung_pitch"] for note in as_sung]
    assert b"<fifths>-3</fifths>" in run("--format", "musicxml")
    assert b"<fifths>0</fifths>" in run("--format", "musicxml", "--transpose", "C")
    assert b"K:C" in run("--format", "abc", "--transpose", "C")


def test_a_bad_tonic_is_refused(in_e_flat, capsys):
    assert main(["transcribe", str(in_e_flat), "--transpose", "H"]) == 2
    assert "cannot transpose to 'H'" in capsys.readouterr().err


def test_claps_are_heard_on_request(tmp_path, capsys):
    soundfile.write(tmp_path / "claps.wav", clap([0.5, 1.0, 1.25, 1.5, 2.0]), 16000)
    assert main(["transcribe", str(tmp_path / "claps.wav"), "--percussive"]) == 0
    assert len(json.loads(capsys.readouterr().out)["notes"]) == 5


@pytest.mark.parametrize("format", ["json", "musicxml", "midi", "abc", "svg"])
def test_silence_gives_an_empty_score_and_says_so(tmp_path, capsys, format):
    soundfile.write(tmp_path / "quiet.wav", np.zeros(8000), 8000)
    assert (
        main(["transcribe", str(tmp_path / "quiet.wav"), "--format", format, "--out-dir", str(tmp_path / "out")]) == 0
    )
    assert "no notes were heard" in capsys.readouterr().err
    assert len(list((tmp_path / "out").iterdir())) == 1


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("memo.m4a", b"\0\0\0\x20ftypM4A " + bytes(200), "damaged or in another format"),
        ("memo", b"\0\0\0\x20ftypM4A " + bytes(200), "M4A and WebM are read"),
        ("list.m4a", b"ffconcat version 1.0\nfile other.wav\n", "damaged or in another format"),
        ("torn.wav", b"RIFF\x24\0\0\0WAVEfm", "damaged or in another format"),
        ("empty.flac", b"", "the file is empty"),
        ("missing.ogg", None, "No such file"),
    ],
)
def test_an_unreadable_file_gets_one_line_that_says_what_to_do(tmp_path, capsys, name, content, cause):
    if content is not None:
        (tmp_path / name).write_bytes(content)
    assert main(["transcribe", str(tmp_path / name)]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert line.count(name) == 1
    assert cause in line


@pytest.mark.parametrize(
    ("name", "codec", "options"),
    [("memo.m4a", "aac", {}), ("tab.webm", "libopus", {"live": "1"}), ("headless.mp3", "mp3", {"write_xing": "0"})],
)
def test_the_sound_of_phones_and_browsers_is_read_to_its_end(tmp_path, name, codec, options):
    with av.open(tmp_path / name, "w", options=options) as file:
        stream = file.add_stream(codec, 48000, layout="mono", options={"abr": "1"})
        frame = av.AudioFrame.from_ndarray(sing(ODE_TO_JOY, rate=48000)[None], "flt", "mono")
        frame.sample_rate = 48000
        file.mux(stream.encode(frame) + stream.encode(None))
    assert [note.pitch for note in streamer.transcribe(tmp_path / name).notes] == PITCHES


@pytest.mark.parametrize("stated", [0, 2000])
def test_a_wav_whose_length_was_never_written(tmp_path, stated):
    soundfile.write(tmp_path / "a.wav", sing(ODE_TO_JOY, rate=32000), 32000)
    content = bytearray((tmp_path / "a.wav").read_bytes())
    content[4:8], content[40:44] = (36 + stated).to_bytes(4, "little"), stated.to_bytes(4, "little")
    (tmp_path / "a.wav").write_bytes(content)
    assert [note.pitch for note in streamer.transcribe(tmp_path / "a.wav").notes] == PITCHES


def test_a_bass_is_heard_down_to_e1(tmp_path):
    line = [28, 33, 31, 28, 35, 30, 40, 29]
    soundfile.write(tmp_path / "bass.wav", sing([(pitch, 1) for pitch in line], 90, gap=0.12), 16000)
    assert [note.pitch for note in streamer.transcribe(tmp_path / "bass.wav").notes] == line


def test_chords_are_said_to_be_more_than_one_voice(tmp_path, caplog, in_e_flat):
    streamer.transcribe(in_e_flat)
    assert not caplog.text
    soundfile.write(tmp_path / "chords.wav", sum(sing(ODE_TO_JOY, shift=by) for by in (0, -4, -9, -17)) / 3, 16000)
    assert max(note.confidence for note in streamer.transcribe(tmp_path / "chords.wav").notes) <= 0.2
    assert "one voice" in caplog.text
