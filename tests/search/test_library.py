"""`streamer.Library`, and the same search over HTTP and the socket."""

import base64
import http.client
import json
import socket

import msgspec
import numpy as np
import pytest
import soundfile

import streamer
from streamer.cli import main
from streamer.search.library import BUNDLED
from support.daemon import STILL, running_daemon
from support.performances import TUNE, perform, write_midi
from support.voice import ODE_TO_JOY, sing

HUMMED = sing(ODE_TO_JOY, rate=8000, timbre="hum", shift=-3)
ENDS = np.cumsum([length for _, length in ODE_TO_JOY])
STRANGE = [(pitch, 0.5 + pitch % 3 / 2) for pitch in (60, 66, 59, 71, 63, 70, 58, 67, 61, 72, 62, 68, 57, 69)]


@pytest.mark.parametrize(
    "notes",
    [
        ODE_TO_JOY,
        [(end - length, end, pitch) for (pitch, length), end in zip(ODE_TO_JOY, ENDS, strict=True)],
        perform(ODE_TO_JOY),
        BUNDLED / "ode-to-joy.abc",
    ],
)
def test_a_tune_is_found_under_its_id_until_it_is_removed(notes):
    library = streamer.Library()
    assert msgspec.to_builtins(library.search(HUMMED, rate=8000)) == {"found": False, "matches": []}
    library.add("round", TUNE)
    library.add(7, notes, title="Freude")
    answer = library.search(HUMMED, top=1, rate=8000)
    assert (answer.found, [(match.tune, match.title) for match in answer.matches]) == (True, [(7, "Freude")])
    library.remove(7)
    answer = library.search(HUMMED, rate=8000)
    assert (answer.found, [match.tune for match in answer.matches], len(library)) == (False, ["round"], 1)


def test_a_folder_gives_the_first_tunes_and_a_stranger_is_not_found(tmp_path):
    library = streamer.Library(BUNDLED)
    assert library.search(write_midi(tmp_path / "no suffix", perform())).matches[0].tune == "frere-jacques"
    strange = write_midi(tmp_path / "strange.mid", perform(STRANGE))
    assert not library.search(strange).found
    library.add("strange", streamer.transcribe(strange))
    assert library.search(strange).found


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda library: library.add("a", TUNE[:2]), "no melody"),
        (lambda library: library.add("a", [(1, 2, 3, 4)]), "each note"),
        (lambda library: library.add("a", [(0, 1, 600)] * 4), "0 to 127"),
        (lambda library: library.add("a", [(float("nan"), 1)] * 4), "each note"),
        (lambda library: library.add("a", "gone.mid"), "gone.mid"),
        (lambda library: library.add(None, TUNE), "id"),
        (lambda library: library.remove("a"), "no tune 'a'"),
        (lambda library: library.search(HUMMED, top=0), "top"),
        (lambda library: library.search(np.zeros((9, 2))), "one channel"),
        (lambda library: library.search(HUMMED, rate=0), "rate"),
    ],
)
def test_bad_arguments_are_named(call, cause):
    with pytest.raises(streamer.InputError, match=cause):
        call(streamer.Library())


@pytest.fixture(scope="module")
def service():
    with running_daemon("--library", "demo", launcher=STILL) as daemon:
        yield daemon


@pytest.fixture(scope="module")
def two_phrases(tmp_path_factory):
    path = tmp_path_factory.mktemp("queries") / "hummed.wav"
    soundfile.write(path, sing([*ODE_TO_JOY[:8], (None, 8), *ODE_TO_JOY[8:]]), 16000)
    return path


def post(daemon, body, path="/search", **headers):
    connection = http.client.HTTPConnection("127.0.0.1", daemon.port, timeout=120)
    connection.request("POST", path, body, headers)
    with connection.getresponse() as response:
        return response.status, response.read()


def test_the_command_http_and_the_socket_give_one_answer(service, two_phrases, capsys):
    main(["search", str(two_phrases), "--library", "demo", "--format", "json"])
    expected = {**json.loads(capsys.readouterr().out), "query": "hummed"}
    assert (expected["found"], expected["matches"][0]["tune"]) == (True, "ode-to-joy")
    status, body = post(service, two_phrases.read_bytes(), "/search?name=hummed")
    assert (status, json.loads(body), service.json("/takes")) == (200, expected, [])
    with service.connect("still-file") as client:
        client.send(type="file", name="hummed.wav", content=base64.b64encode(two_phrases.read_bytes()).decode())
        (match,) = [message for message in client.until("loaded") if message["type"] == "match"]
    assert (match["final"], match["found"], match["matches"]) == (True, True, expected["matches"])


def test_a_query_without_a_melody_ends_with_one_empty_match(service):
    with service.connect("still-silence") as client:
        for samples in (np.zeros(16000), sing(ODE_TO_JOY[:2], tail=4)):
            client.send(type="audio", rate=16000)
            client.socket.send(samples.astype("<f4").tobytes())
            client.send(type="end")
            assert client.next("match") == {"type": "match", "final": True, "seconds": 0, "matches": [], "found": False}
        client.socket.send(sing(ODE_TO_JOY).tobytes())
        client.send(type="end")
        while not (match := client.next("match"))["final"]:
            pass
        assert match["found"]


def test_bad_posts_are_refused_with_their_cause(service, daemon):
    status, cause = post(service, b"%PDF-1.7" + bytes(200_000))
    assert (status, b"streamer-query" in cause) == (400, False)
    assert post(service, bytes(2**20), Origin="https://stray.example")[0] == 403
    assert post(service, iter([b"MThd"]))[0] == 411
    assert post(service, b"", **{"Content-Length": str(2**40)})[0] == 413
    assert post(service, b"MThd", "/streams")[0] == service.request("/search").status == 405
    assert post(daemon, b"MThd") == (404, b"the daemon has no library; start it with --library DIR\n")


def test_a_client_may_wait_for_leave_to_send(service, tmp_path):
    content = write_midi(tmp_path / "round.mid", perform()).read_bytes()
    with socket.create_connection(("127.0.0.1", service.port)) as client, client.makefile("rb") as answer:
        client.sendall(
            b"POST /search?top=1 HTTP/1.1\r\nExpect: 100-continue\r\nContent-Length: %d\r\n\r\n" % len(content)
        )
        assert answer.readline() == b"HTTP/1.1 100 Continue\r\n"
        client.sendall(content)
        (match,) = json.loads(answer.read().rpartition(b"\r\n\r\n")[2])["matches"]
    assert match["tune"] == "frere-jacques"
