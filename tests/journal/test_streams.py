import os
import shutil
from pathlib import Path

import pytest

from streamer.events import Set
from streamer.journal import streams
from streamer.journal.store import Store
from streamer.journal.streams import Progress, current_takes, hand_over, list_takes, read_stream, write_stream
from support.performances import TUNE, perform
from support.takes import recorded

SAMPLE = Path(__file__).parents[1] / "fixtures" / "stream-v1.json"


@pytest.fixture
def store(tmp_path):
    (store := Store(tmp_path)).prepare()
    return store


def test_version_1_opens(store):
    shutil.copy(SAMPLE, store.pointer("anna").with_suffix(".json"))
    saved = read_stream(store, "anna")
    assert (saved.set, saved.senders) == (Set("3/4", 96, "G"), {"5c01e7a2b9d4": Progress(40, -2.5, 0.0, 31)})
    assert saved.senders["5c01e7a2b9d4"].acked == 30


@pytest.mark.parametrize("content", [b"", b'{"format": "streamer-stream", "version": 1, "na', b"[]"])
def test_a_damaged_file_is_passed_over(store, content):
    store.pointer("anna").with_suffix(".json").write_bytes(content)
    assert read_stream(store, "anna").set == Set()


def test_a_take_that_has_moved_belongs_to_its_new_stream_alone(store):
    take = recorded(store, perform(TUNE[:2]), "anna")
    assert current_takes(store) == {"anna": take}
    hand_over(store, take, "ben")
    assert (current_takes(store), [each.stream for each in list_takes(store)]) == ({"ben": take}, ["ben"])


def test_only_the_latest_streams_without_a_take_are_kept(store, monkeypatch):
    monkeypatch.setattr(streams, "MOST_EMPTY_STREAMS", 1)
    recorded(store, perform(TUNE[:2]), "played")
    for time, name in enumerate(names := ["played", "old", "new"]):
        write_stream(store, name, Set("3/4"), {})
        os.utime(store.pointer(name).with_suffix(".json"), (time, time))
    streams.prune_streams(store)
    assert [read_stream(store, name).set.metre for name in names] == ["3/4", None, "3/4"]
