"""Nothing played is lost, by a real daemon."""

import resource
import socket
import sys

import pytest

from streamer.journal.records import read_records
from streamer.journal.store import Store
from support.daemon import eventually, running_daemon, validator
from support.performances import TUNE, perform


def announce(client, events):
    client.play(events)
    return [client.next("note") for event in events if event.data[0] == 0x90]


def test_notes_outlast_kill_9_and_sigterm_finishes_the_open_phrase(tmp_path):
    with running_daemon("--state-dir", str(tmp_path)) as first, first.connect("anna") as client:
        client.play(perform())
        final = client.finish()
        announced = announce(client, perform(start=30)[:11])
        with running_daemon("--state-dir", str(tmp_path), "--metre", "3/4") as second:
            with second.connect("anna") as other:  # a take has one writer
                assert other.hello["note_count"] == 0
            eventually(lambda: len(second.json("/streams")) == 1)
            first.process.kill()
            first.process.wait()
            (journal,) = tmp_path.glob("takes/*/journal")
            with journal.open("ab") as file:
                file.write(b'1234abcd {"type":"input","no')

            notes = second.json("/streams/anna/score.json")["notes"]
            assert notes[: len(TUNE)] == final["notes"]
            assert [(n["id"], n["onset"]) for n in notes[len(TUNE) :]] == [(n["id"], n["onset"]) for n in announced]
            with second.connect("anna") as client, socket.create_connection(("127.0.0.1", second.port)):
                assert client.hello["finals"][0] == final
                client.send(type="correct", note=1, staff=2)
                assert client.next("final")["notes"][1]["staff"] == 2
                assert announce(client, perform()[:5])[0]["onset"] > announced[-1]["onset"]
                second.process.terminate()  # with an idle connection, such as a browser holds in reserve
                while (last := client.next("final"))["phrase"] < 2:  # it may improve the phrase before it
                    pass
                assert [note["metre"] for note in last["notes"]] == ["3/4"] * 3
                assert second.process.wait(30) == 0
    *_, (last, _) = read_records(journal)
    assert last.bounds[-1] == Store(tmp_path).takes()[0].note_count == len(TUNE) + 9


def test_takes_are_started_listed_exported_reopened_and_deleted(daemon, stream):
    def listed():
        return [take for take in daemon.json("/takes") if take["stream"] == stream]

    with daemon.connect(stream) as player, daemon.connect(stream) as listener:
        assert (player.hello["take"], listed()) == (None, [])
        announce(player, perform(TUNE[:8]))
        player.send(type="new_take")
        *_, final, hello = listener.until("hello")
        assert (len(final["notes"]), hello["note_count"], player.next("hello")) == (8, 0, hello)
        assert announce(player, perform(TUNE[:2]))[0].items() >= {"id": 0, "onset": 0}.items()
        new, old = listed()
        validator("TakeInfo").validate(old)
        assert [(take["note_count"], take["in_use"]) for take in (new, old)] == [(2, True), (8, False)]
        assert daemon.json(f"/takes/{old['id']}/score.json")["notes"] == final["notes"]
        assert len(daemon.json(f"/takes/{new['id']}/score.json")["notes"]) == 2

        player.send(type="open_take", id=old["id"])
        assert player.next("hello").items() >= {"take": old["id"], "finals": [final]}.items()
        with daemon.connect(f"{stream}b") as other:
            other.send(type="open_take", id=old["id"])
            refusal = other.next("error")["message"]
            assert "is open" in refusal
            assert "/" not in refusal  # the state folder is no client's business
        assert [daemon.request(f"/takes/{take['id']}", method="DELETE").status for take in (new, old, old)] == [
            200,
            200,
            404,
        ]
        assert (player.next("hello")["note_count"], listed()) == (0, [])


@pytest.mark.skipif(sys.platform != "linux", reason="needs prlimit")
def test_a_full_disk_is_reported_and_the_journal_catches_up(daemon, stream):
    def limit_files(size):
        resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))

    with daemon.connect(stream) as client:
        client.play(perform(TUNE * 2))
        client.finish()
        (take,) = [take for take in daemon.json("/takes") if take["stream"] == stream]
        try:
            limit_files(take["bytes"] + 30)  # the system then takes part of a record, and refuses the rest
            client.play(perform(TUNE[:8], start=60))
            assert "not being saved" in client.next("journal")["problem"]
            final = client.finish()
            assert daemon.json(f"/streams/{stream}/score.json?last=8")["notes"] == final["notes"]
            assert b"streamer_unsaved_streams 1.0" in daemon.request("/metrics").body
            client.send(type="new_take")
            assert "make room" in client.next("error")["message"]
        finally:
            limit_files(resource.RLIM_INFINITY)
        assert client.next("journal")["problem"] is None
        client.send(type="new_take")
        client.next("hello")
    assert daemon.json(f"/takes/{take['id']}/score.json?last=8")["notes"] == final["notes"]
