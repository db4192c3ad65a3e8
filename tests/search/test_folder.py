"""The cached index, and how it follows the folder."""

import os
from pathlib import Path

import msgspec
import numpy as np
import pytest

from streamer.search import folder as module
from streamer.search import index
from streamer.search.folder import Folder
from streamer.search.melody import LINE
from streamer.search.tunes import read_tunes

FIXTURES = Path(__file__).parents[1] / "fixtures"


def write_tune(path, title):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"X:1\nT:{title}\nK:C\nCDEF GABc|\n")


def titles(library):
    return [tune.title for _, tune in library.tunes()]


@pytest.fixture
def folder(tmp_path):
    write_tune(tmp_path / "tunes" / "a.abc", "One")
    write_tune(tmp_path / "tunes" / "reels" / "b.abc", "Two")
    return tmp_path / "tunes"


@pytest.fixture
def reads(monkeypatch):
    """The names of the files that are read, here and not in a worker."""
    names = []
    monkeypatch.setattr(module, "_read_apart", lambda paths: (names.append(p.name) or read_tunes(p) for p in paths))
    return names


def opened(folder, warnings=None):
    library = Folder(folder, pytest.fail if warnings is None else warnings.append)
    assert library.refresh()
    return library


def test_only_what_has_changed_is_read_again(folder, reads):
    opened(folder)
    library = opened(folder)
    assert not library.refresh()
    assert (titles(library), sorted(reads)) == (["One", "Two"], ["a.abc", "b.abc"])

    before = (folder / "a.abc").stat()
    write_tune(folder / "new", "Uno")  # the same size and date, as `cp -p` may leave it
    os.utime(folder / "new", ns=(before.st_atime_ns, before.st_mtime_ns))
    while (folder / "new").stat().st_ctime_ns == before.st_ctime_ns:
        (folder / "new").chmod(0o644)
    (folder / "new").replace(folder / "a.abc")
    write_tune(folder / "c.abc", "Three")
    assert library.refresh()
    (folder / "reels" / "b.abc").unlink()
    assert library.refresh()
    assert titles(library) == titles(opened(folder)) == ["Uno", "Three"]
    assert sorted(reads[2:]) == ["a.abc", "c.abc"]


def test_a_bad_file_is_named_once_a_run_and_other_files_are_ignored(folder, reads):
    for name in ("bad.mid", "notes.txt", "._a.abc"):
        (folder / name).write_text("?")
    (folder / "gone.abc").symlink_to("nowhere")
    os.mkfifo(folder / "pipe.mid")
    for _ in range(2):
        warnings = []
        library = opened(folder, warnings)
        library.refresh()
        assert warnings == [
            f"{folder}/bad.mid: skipped: not a MIDI file: it has no MThd header",
            f"{folder}/gone.abc: skipped: No such file or directory",
        ]
        assert titles(library) == ["One", "Two"]


@pytest.mark.parametrize("content", [b"", b"\xc1 damaged", msgspec.msgpack.encode({"format": 99, "entries": {}})])
def test_an_unusable_index_is_made_again(folder, reads, cache, content):
    opened(folder)
    [path] = cache.iterdir()
    path.write_bytes(content)
    assert titles(opened(folder)) == ["One", "Two"]
    assert len(index.load_index(path)) == 2


def test_the_library_works_without_a_cache(folder, reads, cache):
    cache.parent.write_text("a file in the folder's place")
    warnings = []
    assert titles(opened(folder, warnings)) == ["One", "Two"]
    assert "cannot be cached" in warnings[0]


def test_an_interrupted_run_is_not_wasted(folder, reads):
    Folder(folder, pytest.fail).refresh(lambda done, total: False)
    assert len(reads) == 1
    assert titles(opened(folder)) == ["One", "Two"]
    assert len(reads) == 2


def crash_on_a(path):
    return os._exit(1) if path.name == "a.abc" else read_tunes(path)


def test_a_file_that_crashes_its_reader_costs_only_itself(folder, monkeypatch):
    monkeypatch.setattr(module, "read_tunes", crash_on_a)
    warnings = []
    assert titles(opened(folder, warnings)) == ["Two"]
    assert warnings == [f"{folder}/a.abc: skipped: its reader crashed or hung"]
    assert list(index.load_index(index.index_path(folder))) == [b"reels/b.abc"]


@pytest.mark.parametrize("version", [1, 2])
def test_every_format_is_read(version):
    entries = index.load_index(FIXTURES / f"library-v{version}.index")
    [tune] = entries[b"scale.abc"].contents.tunes
    assert (tune.title, np.frombuffer(tune.lines[0], LINE)[1].tolist()) == ("Scale", (0.25, 0.25, 62))
    assert entries[b"bad.mid"].contents.problems
