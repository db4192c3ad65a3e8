import contextlib
import errno
import fcntl
import json
import os
import sys
import wave
from types import SimpleNamespace

import numpy as np
import pytest

from streamer import End, InputError
from streamer.cli import main
from streamer.journal import writer
from streamer.journal.audio import Recorder
from streamer.journal.recovery import read_take
from streamer.journal.store import Store, default_state_dir
from support.performances import TUNE, perform
from support.takes import feed, open_take, recorded

PHRASE = [*perform(TUNE[:6]), End()]


@pytest.fixture
def store(tmp_path):
    return Store(tmp_path / "state")


@pytest.fixture
def takes(store, capfd):
    """Runs `streamer takes`, and gives its status, output and errors."""

    def run(*arguments):
        return main(["takes", *map(str, arguments), "--state-dir", str(store.folder)]), *capfd.readouterr()

    return run


def test_the_default_folder_follows_xdg(monkeypatch, tmp_path):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("XDG_STATE_HOME", "relative/paths/are/ignored")
    assert default_state_dir() == tmp_path / ".local/state/streamer"
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    assert default_state_dir() == tmp_path / "streamer"


def test_a_file_in_place_of_the_folder_is_refused(store):
    store.folder.touch()
    with pytest.raises(InputError, match="--state-dir"):
        store.prepare()


def test_a_take_is_private_and_its_stream_names_no_file(store):
    take = recorded(store, PHRASE, stream="Anna")
    assert (store.current("Anna"), store.current("anna")) == (take, None)
    assert not any("Anna" in path.name for path in store.folder.rglob("*"))
    assert store.folder.stat().st_mode & 0o077 == 0


def test_an_open_take_is_neither_opened_again_nor_deleted(store):
    take = open_take(store)
    feed(take, PHRASE)
    for attempt in (lambda id: open_take(store, id), store.delete):
        with pytest.raises(InputError, match="running daemon"):
            attempt(take.writer.take)
    take.writer.close()
    store.delete(take.writer.take)
    assert (store.takes(), store.current("piano")) == ([], None)


def test_the_limit_takes_audio_first_then_the_oldest_take_and_never_one_in_use(store):
    live = open_take(store)
    feed(live, PHRASE)
    old, new = recorded(store, PHRASE, "old"), recorded(store, PHRASE, "new")
    for age, take in enumerate([live.writer.take, old, new]):
        os.utime(store.journal(take), (age, age))
    size = store.describe(old).bytes
    with contextlib.closing(Recorder(store, 8000)) as recorder:
        recorder.add(new, np.zeros(size), 1)
    for room, left in ((4, {"piano", "old", "new"}), (2.5, {"piano", "new"}), (0.1, {"piano"})):
        store.limit_bytes = room * size
        store.prune()
        assert {take.stream for take in store.takes() if not take.audio_files} == left
    feed(live, perform(start=20)[:4])
    assert "disk limit" in live.writer.problem
    assert live.pipeline.note_count == 8


def test_kept_audio_is_a_valid_file_at_every_moment(store):
    recorder, take = Recorder(store, 8000), recorded(store, PHRASE)
    recorder.add(None, np.full(8000, 0.5), end_time=3)  # before the take's first note
    recorder.add(take, np.full(4000, -2.0), end_time=3.5)
    with wave.open(str(store.journal(take).with_name("audio-00000002.000.wav"))) as file:
        assert np.frombuffer(file.readframes(10**6), "<i2").tolist() == [16384] * 8000 + [-32767] * 4000
    recorder.close()


def test_the_command_lists_exports_reopens_and_deletes(store, takes, tmp_path):
    assert takes()[1].startswith("No takes")
    first, second = recorded(store, PHRASE), recorded(store, perform()[:5])
    assert [row.split()[0::3] for row in takes()[1].splitlines()[1:]] == [[second, "3"], [first, "6"]]
    assert json.loads(takes("--format", "json", "--stream", "other")[1]) == []
    assert [note["pitch"] for note in json.loads(takes("export", second[-6:])[1])["notes"]] == [60, 62, 64]
    takes("export", first, second, "--format", "musicxml", "--out-dir", tmp_path / "scores")
    assert b"<score-partwise" in (tmp_path / "scores" / f"{first}.musicxml").read_bytes()
    takes("open", first)
    assert store.current("piano") == first
    takes("delete", first)
    assert [take.id for take in store.takes()] == [second]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["delete"], "name a take"),
        (["delete", "2"], "2 takes fit"),
        (["export", "../x"], "no take"),
        (["delete", ""], "no take"),
    ],
)
def test_the_command_refuses_clearly(store, takes, arguments, cause):
    for _ in range(2):
        recorded(store, PHRASE[:1])
    status, _, errors = takes(*arguments)
    assert (status, errors.count("\n"), len(store.takes())) == (2, 1, 2)
    assert cause in errors


def test_a_take_that_never_reached_a_full_disk_says_so_and_its_loss_is_logged(store, monkeypatch, caplog):
    def refuse(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(store, "set_current", refuse)
    take = open_take(store)
    feed(take, PHRASE)
    assert [each.problem for each in store.takes()] == ["nothing of it has reached the disk"]
    take.writer.close()
    assert f"take {take.writer.take} is lost" in caplog.text


def test_what_waits_for_a_full_disk_is_bounded_and_kept(tmp_path, monkeypatch):
    monkeypatch.setattr(writer, "MOST_UNSAVED_BYTES", 1000)
    take = open_take(store := Store(tmp_path, limit_bytes=0))
    with pytest.raises(InputError, match="memory holds no more"):
        feed(take, perform())
    feed(take, [End()])
    store.limit_bytes = 2**20
    take.writer.close()
    assert 0 < len(read_take(store.journal(take.writer.take)).notes) == take.pipeline.note_count


def test_a_take_is_locked_on_windows(tmp_path, monkeypatch):
    def locking(descriptor, mode, count):
        assert os.lseek(descriptor, 0, os.SEEK_CUR) > 2**32  # or readers would be kept out
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise PermissionError from None

    monkeypatch.setitem(sys.modules, "msvcrt", SimpleNamespace(locking=locking, LK_LOCK=1, LK_NBLCK=2))
    monkeypatch.setattr("streamer.journal.store.sys", SimpleNamespace(platform="win32"))
    take = open_take(store := Store(tmp_path))
    feed(take, [*perform(), End()])
    assert store.in_use(take.writer.take)
    take.writer.close()
    assert not store.in_use(take.writer.take)
    assert len(read_take(store.journal(take.writer.take)).notes) == take.pipeline.note_count
