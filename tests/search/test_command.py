"""`streamer search`, and the daemon's matcher without the daemon."""

import asyncio
import json
import os
import shutil

import numpy as np
import pytest
import soundfile

from streamer.cli import main
from streamer.search.library import BUNDLED
from streamer.server.streams import matching
from streamer.singing import hear_query
from support.performances import TUNE, perform, write_midi
from support.voice import ODE_TO_JOY, sing


@pytest.fixture(scope="module")
def hummed(tmp_path_factory):
    path = tmp_path_factory.mktemp("queries") / "hummed.flac"
    soundfile.write(path, sing(ODE_TO_JOY[2:], bpm=150, rate=8000, timbre="hum", shift=-8.6), 8000)
    return path


@pytest.fixture
def search(capsys, tmp_path, monkeypatch):
    def search(*arguments):
        status = main(["search", *map(str, arguments)])
        output, errors = capsys.readouterr()
        return status, output, errors.splitlines()

    monkeypatch.chdir(tmp_path)
    shutil.copytree(BUNDLED, "tunes")
    return search


def test_humming_and_midi_are_named_in_text_and_json(search, hummed, tmp_path):
    played = write_midi(tmp_path / "played.mid", perform(TUNE[14:]))
    status, output, errors = search(hummed, played, "--library", "tunes", "--top", 2)
    lines = output.splitlines()
    assert (status, errors, len(lines)) == (0, [], 6)
    assert lines[1].split()[2:] == ["Ode", "to", "Joy", "at", "0:09", "ode-to-joy.abc"]
    assert lines[4].split()[2:] == ["Frère", "Jacques", "at", "0:08", "frere-jacques.abc"]

    matches = json.loads(search(hummed, "--library", "tunes", "--format", "json")[1])["matches"]
    assert (len(matches), matches[0]["tune"]) == (10, "ode-to-joy")
    assert matches[0]["score"] > 0.5 > matches[1]["score"]


def test_bad_files_are_named_and_the_rest_are_written(search, hummed, tmp_path):
    (tmp_path / "tunes" / "bad\n.mid").write_text("?")
    (tmp_path / "tunes" / "ode-to-joy.abc").rename(tmp_path / "tunes" / os.fsdecode(b"ode\xff.abc"))
    (tmp_path / "noise.wav").write_text("?")
    soundfile.write("silent.wav", np.zeros(8000), 8000)
    status, output, errors = search(
        "noise.wav", "silent.wav", hummed, "hummed.mid", "--library", "tunes", "--out-dir", "out"
    )
    assert (status, output) == (2, "")
    assert [line.split(": ")[1] for line in errors] == ["tunes/bad\\n.mid", "noise.wav", "silent.wav", "hummed.mid"]
    results = {path.name: json.loads(path.read_bytes())["matches"] for path in (tmp_path / "out").iterdir()}
    assert results.keys() == {"silent.json", "hummed.json"}
    assert (results["silent.json"], results["hummed.json"][0]["tune"]) == ([], "ode\ufffd")


@pytest.mark.parametrize(("library", "cause"), [("nowhere", "must be a folder"), ("empty", "has no melodies")])
def test_a_useless_library_is_refused(search, hummed, tmp_path, library, cause):
    (tmp_path / "empty").mkdir()
    status, _, [error] = search(hummed, "--library", library)
    assert status == 2
    assert error.startswith(f"streamer: {library}: ") and cause in error


def test_the_matcher_skips_stale_queries_and_follows_the_folder(hummed, tmp_path, monkeypatch):
    async def scenario():
        matcher, told = matching.Matcher(folder), asyncio.Queue()
        for final in (False, False, True):
            matcher.offer("alto", query, final, told.put_nowait)
        running = asyncio.create_task(matcher.run())
        first = await told.get()
        assert (first.final, [match.tune for match in first.matches]) == (True, ["greensleeves"])
        shutil.copy(BUNDLED / "ode-to-joy.abc", folder)
        while True:
            matcher.offer("alto", query, False, told.put_nowait)
            if (await told.get()).matches[0].title == "Ode to Joy":
                break
            await asyncio.sleep(0.05)
        running.cancel()

    monkeypatch.setattr(matching, "POLL_SECONDS", 0.05)
    (folder := tmp_path / "tunes").mkdir()
    shutil.copy(BUNDLED / "greensleeves.abc", folder)
    query = hear_query(hummed)
    asyncio.run(asyncio.wait_for(scenario(), 300))
