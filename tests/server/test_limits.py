"""A real daemon with low limits."""

import base64
import os
import signal
import socket
from pathlib import Path

import pytest
from websockets.exceptions import ConnectionClosed, InvalidStatus

from support.daemon import STILL, eventually, running_daemon
from support.performances import TUNE, perform

LOWERED = f"""
import runpy
from streamer.inputs.files import opening as files
from streamer.server import limits
limits.MAX_UNREAD_BYTES, limits.MAX_BACKLOG, files.MAX_FILE_BYTES = 200_000, 64, 1000
runpy.run_path({STILL[0]!r}, run_name="__main__")
"""


@pytest.fixture(scope="module")
def tight():
    options = "--max-streams", "3", "--max-clients", "3", "--max-rate", "20"
    with running_daemon(*options, launcher=("-c", LOWERED)) as daemon:
        yield daemon


@pytest.fixture
def daemon(tight):
    eventually(lambda: not any(stream["client_count"] for stream in tight.json("/streams")))
    return tight


def refusals(daemon, limit):
    return float(
        daemon.request("/metrics").body.split(b'streamer_refusals_total{limit="%b"} ' % limit.encode())[1].split()[0]
    )


def test_streams_and_clients_past_the_limit_are_refused(daemon):
    with daemon.connect("one"), daemon.connect("two"):
        with pytest.raises(InvalidStatus, match="503") as refusal, daemon.connect("three"):
            pass
        assert b"3 streams" in refusal.value.response.body
        with daemon.connect("one"), pytest.raises(InvalidStatus, match="503"), daemon.connect("one"):
            pass
    assert (refusals(daemon, "streams"), refusals(daemon, "clients")) == (1, 1)


def test_an_idle_stream_makes_way_and_comes_back(daemon):
    finals = {}
    for name in ("a", "b", "c"):
        eventually(lambda: not any(stream["client_count"] for stream in daemon.json("/streams")))
        with daemon.connect(name) as client:
            client.play(perform(TUNE[:4]))
            finals[name] = client.finish()
    assert [stream["name"] for stream in daemon.json("/streams")] == ["b", "c", "default"]
    with daemon.connect("a") as client:
        assert client.hello["finals"] == [finals["a"]]


@pytest.mark.parametrize("frame", ['{"type": "end"}', "nonsense", '{"type": "midi", "data": [128, 60, 0]}'])
def test_a_sender_past_the_rate_is_closed_and_the_stream_lives_on(daemon, stream, frame):
    with daemon.connect(stream) as flooder, daemon.connect(stream) as player:
        with pytest.raises(ConnectionClosed, match=r"1008.*20 messages a second"):
            for _ in range(1000):
                flooder.socket.send(frame)
            while True:
                flooder.socket.recv(60)
        player.play(perform(TUNE[:4]))
        assert len(player.finish()["notes"]) == 4


def test_timed_notes_and_clock_are_slowed_and_not_refused(daemon, stream):
    with daemon.connect(stream) as client:
        for _ in range(2000):
            client.socket.send('{"type": "midi", "data": [248]}')
        client.play(perform(TUNE * 4))
        assert len(client.finish()["notes"]) == 4 * len(TUNE)


def test_a_large_file_is_refused_at_once_and_only_once(daemon, stream):
    part = {"type": "file", "name": "big.txt", "content": base64.b64encode(b"1\n" * 300).decode()}
    with daemon.connect(stream) as client:
        for _ in range(2):
            client.send(**part, more=True)
        assert "larger than" in client.next("error")["message"]
        client.send(**part)
        client.send(type="midi", data=[144, 60, 90])
        assert client.receive()["id"] == 0
        client.finish()


def test_a_listener_that_stops_reading_is_dropped_and_the_player_is_not(daemon):
    with socket.socket() as stalled, daemon.connect() as player:
        stalled.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
        stalled.connect(("127.0.0.1", daemon.port))
        stalled.sendall(
            b"GET /ws HTTP/1.1\r\nHost: localhost\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n"
            b"Sec-WebSocket-Version: 13\r\nSec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n\r\n"
        )
        player.play(perform(TUNE * 8))
        player.finish()
        (take,) = [take["id"] for take in daemon.json("/takes") if take["stream"] == "default"]
        for _ in range(150):  # each answer is a whole phrase, which soon fills the kernel's buffers
            if "Dropped" in daemon.log:
                break
            player.send(type="open_take", id=take)
            player.socket.recv(60)
        assert b"streamer_dropped_clients_total 1.0" in daemon.request("/metrics").body
        player.send(type="midi", data=[144, 60, 90])
        assert len(player.finish()["notes"]) == 1


@pytest.mark.skipif(not Path("/proc/self/task").exists(), reason="needs Linux")
def test_worker_processes_give_the_same_phrases_and_may_die(daemon, stream):
    def final_of(name):
        with daemon.connect(name) as client:
            client.play(perform())
            return client.finish()

    names = (f"{stream}-{number}" for number in range(10**6))
    first = final_of(next(names))
    eventually(lambda: final_of(next(names)) and "worker processes" in daemon.log)
    assert final_of(next(names)) == first
    for thread in Path(f"/proc/{daemon.process.pid}/task").iterdir():
        for child in (thread / "children").read_text().split():
            if b"spawn_main" in Path(f"/proc/{child}/cmdline").read_bytes():
                os.kill(int(child), signal.SIGKILL)
    assert final_of(next(names)) == first
    assert "was lost" in daemon.log
