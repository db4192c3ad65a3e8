import json

import pytest
from websockets.exceptions import ConnectionClosed, InvalidStatus
from websockets.sync.client import connect

import streamer
from streamer.server import limits
from support.daemon import Client, eventually, running_daemon, validator
from support.performances import TUNE, perform, write_midi

PITCHES = [pitch for pitch, _ in TUNE]


def of_type(kind, messages):
    return [message for message in messages if message["type"] == kind]


def test_each_note_is_announced_and_then_made_final(daemon, stream):
    with daemon.connect(stream) as client:
        assert (client.hello["protocol"], client.hello["note_count"]) == (1, 0)
        client.play(perform(start=12.345))
        client.send(type="end")
        messages = client.until("final")
    announced, final = of_type("note", messages), messages[-1]
    assert [(note["id"], note["pitch"]) for note in announced] == list(enumerate(PITCHES))
    assert [note["onset"] for note in final["notes"]] == [event.time for event in perform(start=12.345)[::2]]
    assert [note["first"]["step"] for note in final["notes"]] == [note["step"] for note in announced]


def test_file_and_socket_give_the_same_result(daemon, stream, tmp_path):
    path = write_midi(tmp_path / "two phrases.mid", perform() + perform(start=40, seed=1))
    with daemon.connect(stream) as client:
        client.play(streamer.read_performance(path))
        client.send(type="end")
        finals = [client.next("final"), client.next("final")]
    from_file = json.loads(streamer.export(streamer.transcribe(path), "json"))
    validator("Transcription").validate(from_file)
    assert daemon.json(f"/streams/{stream}/score.json") == from_file
    assert [note for final in finals for note in final["notes"]] == from_file["notes"]


def test_listeners_share_a_stream_and_no_other(daemon, stream):
    with daemon.connect(stream) as player, daemon.connect(stream) as listener, daemon.connect(f"{stream}b") as other:
        player.play(perform())
        assert player.finish() == listener.next("final")
        other.send(type="midi", data=[144, 30, 90])
        note = other.receive()
        assert (note["id"], note["pitch"]) == (0, 30)


def test_silence_ends_a_phrase_played_without_times(daemon):
    with daemon.connect("silent") as client:
        client.send(type="midi", data=[144, 60, 90])
        client.send(type="midi", data=[144, 60, 0])
        assert [note["onset"] for note in client.next("final")["notes"]] == [0]


def test_times_that_follow_a_silence_are_unchanged(daemon):
    first, second = perform(TUNE[:4]), perform(TUNE[:4], start=2)
    with daemon.connect("silent-between") as client:
        client.play(first)
        client.next("final")
        client.play(second)
        assert [note["onset"] for note in client.finish()["notes"]] == [event.time for event in second[::2]]


def test_a_second_client_whose_clock_starts_again_keeps_its_rhythm(daemon, stream):
    finals = []
    for phrase in range(2):
        with daemon.connect(stream) as client:
            client.play(perform())
            final = client.finish()
            final = final if final["phrase"] == phrase else client.next("final")  # the first may be sent again
            finals.append([note["onset"] for note in final["notes"]])
    assert finals[1][0] > finals[0][-1]
    assert [onset - finals[1][0] for onset in finals[1]] == pytest.approx(finals[0])


def test_hello_lets_a_page_resume(daemon, stream):
    with daemon.connect(stream) as player:
        player.play(perform())
        final = player.finish()
        player.play(perform(start=30)[:5])
        for _ in range(3):
            player.next("note")
        with daemon.connect(stream) as late:
            hello = late.hello
    count = len(TUNE)
    assert (hello["note_count"], hello["finals"]) == (count + 3, [final])
    assert [note["id"] for note in hello["provisional"]] == [count, count + 1, count + 2]
    assert [release["id"] for release in hello["releases"]] == [count, count + 1]


def test_a_long_piece_sent_at_once_is_kept_whole_and_hello_stays_small(daemon, stream):
    count = len(TUNE) * 40
    with daemon.connect(stream, max_size=None) as player:
        player.play(perform(TUNE * 40))
        player.send(type="end")
        while (message := json.loads(player.socket.recv(60)))["type"] != "final" or message["notes"][-1][
            "id"
        ] < count - 1:
            assert message["type"] != "error"
    with daemon.connect(stream) as late:
        ids = [note["id"] for final in late.hello["finals"] for note in final["notes"]]
    assert ids == list(range(count - limits.HELLO_FINAL_NOTES, count))
    assert len(daemon.json(f"/streams/{stream}/score.json")["notes"]) == count


def test_a_correction_reaches_everyone_and_can_be_undone(daemon, stream):
    with daemon.connect(stream) as player, daemon.connect(stream) as listener:
        player.play(perform())
        before = player.finish()
        listener.next("final")
        note = next(note["id"] for note in before["notes"] if note["bar_position"] != "0")
        player.send(type="correct", note=note, bar_position="0")
        after = listener.next("final")
        assert (after["phrase"], after["notes"][note]["bar_position"]) == (before["phrase"], "0")
        player.send(type="undo")
        assert listener.next("final") == before


@pytest.mark.parametrize(
    ("frame", "cause"),
    [
        ("{", "truncated"),
        ("[]", "object"),
        ('{"type": "dance"}', "dance"),
        ('{"type": "midi"}', "data"),
        ('{"type": "midi", "time": NaN, "data": [144, 60, 90]}', "malformed"),
        ('{"type": "midi", "time": 1e300, "data": [144, 60, 90]}', "time"),
        ('{"type": "midi", "data": [144, 60, 900]}', "data"),
        ('{"type": "midi", "time": 5000, "data": [144, 60]}', "MIDI"),
        ('{"type": "correct", "note": 7, "bar_position": "0"}', "note"),
        ('{"type": "correct", "note": 0, "bar_position": "1e999999999"}', "fraction"),
        ('{"type": "audio"}', "rate"),
        ('{"type": "audio", "rate": 5}', "rate"),
        ('{"type": "open_take", "id": "../streams"}', "no take"),
        (b"\0\0\0\0", "audio"),
    ],
)
def test_a_bad_message_gets_an_error_and_changes_nothing(daemon, stream, frame, cause):
    with daemon.connect(stream) as client, daemon.connect(stream) as listener:
        client.socket.send(frame)
        assert cause in client.next("error")["message"]
        client.send(type="midi", time=1.5, data=[144, 60, 90], colour="unknown fields are ignored")
        note = listener.receive()
        assert (note["id"], note["onset"]) == (0, 1.5)


def test_an_oversized_message_closes_the_connection(daemon, stream):
    with daemon.connect(stream) as client, pytest.raises(ConnectionClosed, match="1009"):
        client.socket.send(" " * (limits.MAX_MESSAGE_BYTES + 1))
        client.receive()


@pytest.mark.parametrize("name", ["..", "a%2Fb", "%3Cb%3E", "a%0A", "x" * 65])
def test_odd_stream_names_are_refused(daemon, name):
    with pytest.raises(InvalidStatus, match="400"), daemon.connect(name):
        pass


def test_notes_wait_for_the_warm_up_and_a_companion_can_play(tmp_path):
    script = f"""
import argparse, os, sys, time
from streamer.cli import serve
from streamer.server import daemon

def warm_up(*_):
    while not os.path.exists({str(tmp_path / "go")!r}):
        time.sleep(0.02)

async def companion(hub, url):
    hub.stream("demo").play((144, 61, 90))

daemon.warm_up = warm_up
parser = argparse.ArgumentParser()
serve.add_arguments(parser)
args = parser.parse_args(sys.argv[2:])
serve.serve(args, serve.prepare(args), companion)
"""
    with running_daemon(launcher=("-c", script), ready=False) as daemon:
        assert daemon.request("/healthz").status == 503
        with connect(f"ws://127.0.0.1:{daemon.port}/ws?stream=demo", proxy=None) as early:
            early.send('{"type": "midi", "data": [144, 60, 90]}')
            eventually(lambda: len(daemon.json("/streams")) == 2)
            (tmp_path / "go").touch()
            client = Client(early)
            assert {client.next("note")["pitch"] for _ in range(2)} == {60, 61}
        assert daemon.request("/healthz").status == 200
