import errno
import json
import os
import subprocess
import sys
from fractions import Fraction

import pytest

import streamer
from streamer.cli import main
from streamer.notation import FORMATS
from support.performances import TUNE, perform, write_midi


@pytest.fixture
def take(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return write_midi(tmp_path / "take.mid", perform())


@pytest.fixture
def run(capsysbinary):
    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        output, errors = capsysbinary.readouterr()
        return status, output, errors.decode().splitlines()

    return run


@pytest.mark.parametrize("format", FORMATS)
def test_every_format_goes_to_standard_output_or_to_a_folder(run, take, format):
    status, output, errors = run("transcribe", take, "--format", format)
    assert (status, errors) == (0, [])
    assert run("transcribe", take, "--format", format, "--out-dir", "new/scores") == (0, b"", [])
    written = (take.parent / "new" / "scores" / f"take.{FORMATS[format].extension}").read_bytes()
    if format == "svg":  # its ids are random
        assert output.count(b"notehead") == written.count(b"notehead") >= len(TUNE)
    else:
        assert output == written == streamer.export(streamer.transcribe(take), format, title="take")


def test_metre_tempo_and_key_are_honoured(run, take):
    _, output, _ = run("transcribe", take, "--metre", "2/4", "--tempo", "60", "--key", "F", "--engine", "metrical")
    notes = json.loads(output)["notes"]
    assert {(note["metre"], note["key"]) for note in notes} == {("2/4", "F")}
    assert Fraction(notes[1]["quarter"]) - Fraction(notes[0]["quarter"]) == Fraction(1, 2)


def test_an_onset_list(run, tmp_path):
    (tmp_path / "taps.txt").write_text("0.5\n1\n1.5\n1.75\n2\n")
    notes = json.loads(run("transcribe", tmp_path / "taps.txt")[1])["notes"]
    assert [note["onset"] for note in notes] == [0.5, 1, 1.5, 1.75, 2]


@pytest.mark.parametrize("spell", [json.dumps, lambda pins: "\n".join(map(json.dumps, pins))])
def test_pins_from_a_file(run, take, spell):
    pins = [{"type": "correct", "note": 1, "bar_position": "0"}, {"type": "correct", "note": 2, "staff": 2}]
    take.with_name("pins.json").write_text(spell(pins))
    notes = json.loads(run("transcribe", take, "--pins", "pins.json")[1])["notes"]
    assert (notes[1]["bar_position"], notes[2]["staff"]) == ("0", 2)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["absent.mid"], "absent.mid: No such file"),
        (["two\nlines.mid"], r"two\nlines.mid: No such file"),
        (["."], ".: Is a directory"),
        (["take.mid", "other.mid"], "--out-dir"),
        (["take.mid", "--out-dir", "take.mid"], "take.mid: File exists"),
        (["take.mid", "--out-dir", ".", "--format", "midi"], "would overwrite the input"),
        (["take.mid", "--metre", "4/5"], "4/5"),
        (["take.mid", "--tempo", "nan"], "tempo"),
        (["take.mid", "--key", "H"], "'H'"),
        (["take.mid", "--model", "take.mid"], "take.mid"),
        (["take.mid", "--format", "docx"], "docx"),
        (["take.mid", "--pins", "broken.json"], "broken.json: line 2"),
        (["take.mid", "--pins", "far.json"], "take.mid: pin 1"),
    ],
)
def test_bad_input_gets_one_line_and_status_2(run, take, arguments, cause):
    take.with_name("broken.json").write_text('{"type": "undo"}\n{"type": "correct"')
    take.with_name("far.json").write_text('{"type": "correct", "note": 999, "bar_position": "0"}')
    status, output, [error] = run("transcribe", *arguments)
    assert (status, output) == (2, b"")
    assert cause in error


@pytest.mark.parametrize("jobs", ["1", "2"])
def test_a_batch_writes_every_file_that_it_can(take, tmp_path, jobs):
    (tmp_path / "again").mkdir()
    write_midi(tmp_path / "again" / "take.mid", perform(TUNE[:4]))
    write_midi(tmp_path / "silent.mid", [])
    write_midi(tmp_path / "op. 2.mid", perform(TUNE[:8]))
    files = ["silent.mid", "take.mid", "again/take.mid", "op. 2.mid"]
    command = [sys.executable, "-m", "streamer", "transcribe", *files, "--out-dir", "out", "--jobs", jobs]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 2
    assert result.stderr.splitlines() == [
        "streamer: again/take.mid: its output out/take.json is also that of take.mid; rename one of them",
        "streamer: silent.mid: the file has no notes",
    ]
    counts = {file.name: len(json.loads(file.read_text())["notes"]) for file in (tmp_path / "out").iterdir()}
    assert counts == {"take.json": len(TUNE), "op. 2.json": 8}


def test_a_port_in_use_is_reported(run, daemon):
    status, _, [error] = run("serve", "--port", daemon.port)
    assert status == 2
    assert "already in use" in error


def test_the_python_api_takes_events_as_well_as_files(take):
    assert streamer.transcribe(perform()) == streamer.transcribe(take)
    assert all(hasattr(streamer, name) for name in streamer.__all__)


def test_an_input_is_not_overwritten_under_another_name(take, capsys):
    before, folder = take.read_bytes(), take.parent / "out"
    folder.mkdir()
    (folder / "take.mid").hardlink_to(take)
    for where in (["--out-dir", str(folder)], ["-o", str(folder / "take.mid")]):
        assert main(["transcribe", str(take), "--format", "midi", *where]) == 2
        assert "would overwrite" in capsys.readouterr().err
    assert take.read_bytes() == before


def test_a_full_disk_leaves_earlier_output_whole(take, monkeypatch, capsys):
    def no_room(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    (out := take.with_name("score.json")).write_text("good")
    monkeypatch.setattr(os, "fsync", no_room)
    assert main(["transcribe", str(take), "-o", str(out)]) == 2
    assert "No space left" in capsys.readouterr().err
    assert (out.read_text(), len(list(take.parent.iterdir()))) == ("good", 2)


def test_a_full_standard_output_is_an_error(take):
    with open("/dev/full", "wb") as full:  # noqa: PTH123
        command = [sys.executable, "-m", "streamer", "transcribe", take, "--format", "abc"]
        result = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert (result.returncode, result.stderr) == (2, "streamer: standard output: No space left on device\n")


def test_a_pattern_that_the_shell_left_is_expanded_and_a_title_is_given(take):
    out = take.with_name("out.abc")
    assert (
        main(["transcribe", str(take.with_name("t*.mid")), "--format", "abc", "--title", "Étude", "-o", str(out)]) == 0
    )
    assert "T:Étude" in out.read_text("utf-8")
