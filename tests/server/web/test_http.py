import asyncio

import pytest
from prometheus_client.parser import text_string_to_metric_families
from websockets.asyncio.server import serve
from websockets.datastructures import Headers
from websockets.exceptions import InvalidStatus

from streamer.server.web.access import Access
from streamer.server.web.http import unless_abandoned
from support.daemon import validator
from support.performances import TUNE, perform


@pytest.fixture(scope="module")
def played(daemon):
    with daemon.connect("played") as client:
        client.play(perform())
        client.finish()
    return "/streams/played"


def test_the_page_and_the_health_check(daemon):
    page = daemon.request("/")
    assert page.headers["Content-Type"] == "text/html; charset=utf-8"
    assert b"<title>Streamer" in page.body
    assert daemon.request("/healthz").status == daemon.request("/healthz", method="HEAD").status == 200


@pytest.mark.parametrize(
    ("name", "media_type", "mark"),
    [
        ("score.json", "application/json", b'"beats"'),
        ("score.musicxml", "application/vnd.recordare.musicxml+xml", b"<score-partwise"),
        ("score.mid", "audio/midi", b"MThd"),
        ("score.abc", "text/vnd.abc", b"\nK:"),
        ("score.svg", "image/svg+xml", b"<svg"),
        ("score.svg?width=600&last=8", "image/svg+xml", b'id="n31"'),
    ],
)
def test_scores(daemon, played, name, media_type, mark):
    response = daemon.request(f"{played}/{name}")
    assert response.headers.get_content_type() == media_type
    assert mark in response.body
    assert daemon.request(f"/streams/default/{name}").status == 200  # without a note


def test_a_score_includes_the_open_phrase_without_ending_it(daemon, stream):
    events = perform()
    with daemon.connect(stream) as client:
        client.play(events[:9])
        for _ in range(5):
            client.next("note")
        draft = daemon.json(f"/streams/{stream}/score.json?last=3")
        client.play(events[9:])
        final = client.finish()
    validator("Transcription").validate(draft)
    assert [note["id"] for note in draft["notes"]] == [2, 3, 4]
    assert final["notes"][-1]["id"] == len(TUNE) - 1


def test_the_list_of_streams_and_the_metrics(daemon, played):
    streams = {stream["name"]: stream["note_count"] for stream in daemon.json("/streams")}
    assert (streams["default"], streams["played"]) == (0, len(TUNE))
    families = text_string_to_metric_families(daemon.request("/metrics").body.decode())
    samples = {sample.name: sample.value for family in families for sample in family.samples}
    assert samples["streamer_notes_total"] == samples["streamer_note_latency_seconds_count"] >= len(TUNE)
    assert samples["streamer_kernels_sum"] > samples["streamer_kernels_count"] >= len(TUNE)
    assert samples["streamer_live_latency_seconds_count"] < samples["streamer_notes_total"]
    assert 0 < samples["streamer_disk_bytes"] < samples["streamer_disk_limit_bytes"]
    assert {"streamer_clients", "streamer_dropped_clients_total", "streamer_microphone_overflows_total"} < set(samples)


def test_a_score_can_be_transposed(daemon, played):
    notes = daemon.json(f"{played}/score.json?transpose=D")["notes"]
    assert [note["pitch"] for note in notes] == [pitch + 2 for pitch, _ in TUNE]


@pytest.mark.parametrize(
    ("path", "status"),
    [
        ("/nowhere", 404),
        ("/../errors.py", 404),
        ("/%2e%2e/errors.py", 404),
        ("/streams/nobody/score.json", 404),
        ("/streams/default/score.docx", 404),
        ("/streams/%3Cb%3E/score.json", 400),
        ("/streams/default/score.json?last=0", 400),
        ("/streams/default/score.json?transpose=H", 400),
        ("/takes/%2e%2e/score.json", 404),
        ("/takes/20200101-000000-abcdef", 405),
        ("/streams/default/score.svg?width=wide", 400),
    ],
)
def test_bad_requests(daemon, path, status):
    assert daemon.request(path).status == status


def test_a_stray_page_can_neither_listen_nor_read(daemon, stream):
    with pytest.raises(InvalidStatus, match="403"), daemon.connect(stream, origin="https://stray.example"):
        pass
    assert daemon.request("/streams", {"Host": "stray.example"}).status == 403
    with daemon.connect(stream, origin=daemon.url) as client:
        assert client.hello["stream"] == stream


@pytest.mark.parametrize(
    ("loopback", "host", "origin", "admitted"),
    [
        (True, "localhost:8765", None, True),
        (True, "[::1]:8765", "http://localhost:3000", True),
        (True, "127.0.0.1:8765", "https://friend.example", True),
        (True, "friend.example", "https://friend.example", True),
        (True, "127.0.0.1:8765", "null", False),
        (True, "127.0.0.1:8765", "http://localhost.stray.example", False),
        (True, "127.0.0.1:8765", "http://[", False),
        (True, "stray.example:8765", "http://stray.example:8765", False),
        (False, "piano.example:8765", "http://piano.example:8765", True),
        (False, "piano.example:8765", "http://stray.example", False),
    ],
)
def test_who_gets_in(loopback, host, origin, admitted):
    headers = Headers({"Host": host, **({"Origin": origin} if origin else {})})
    assert (Access("127.0.0.1", loopback, ["https://Friend.example/"]).refusal(headers) is None) == admitted


def test_what_would_change_nothing_gets_a_warning_and_the_rest_is_obeyed(daemon, stream):
    with daemon.connect(stream) as client:
        client.play(perform())
        client.finish()
        client.send(type="correct", note=1, pitch=70, colour="red")
        assert "'colour'; the valid fields are note, " in client.next("warning")["message"]
        assert client.next("final")["notes"][1]["pitch"] == 70
    answer = daemon.request(f"/streams/{stream}/score.abc?piece=0&width=300&a%0D%0Ab=1")
    assert answer.status == 200
    ignored, valid = answer.headers["Streamer-Warning"].split("; the valid parameters are ")
    assert ignored == "ignored width, a%0D%0Ab"
    assert {"last", "lead_sheet", "piece"} <= set(valid.split(", "))
    assert daemon.request(f"/streams/{stream}/performance.mid").body.startswith(b"MThd")
    assert daemon.request(f"/streams/{stream}/score.pdf?piece=7").status == 400


def test_other_sites_cookies_do_not_lock_a_browser_out(daemon, stream):
    cookies = {"Cookie": "; ".join(f"other{number}={'x' * 4000}" for number in range(60))}
    assert daemon.request("/", cookies).status == 200
    with daemon.connect(stream, additional_headers=cookies) as client:
        assert client.hello["stream"] == stream
    with pytest.raises(ConnectionError):
        daemon.request("/", {f"Header-{number}": "x" * 400_000 for number in range(5)})


def test_an_error_does_not_echo_a_huge_value(daemon, played):
    answer = daemon.request(f"{played}/score.abc?transpose={'do+' * 60_000}")
    assert (answer.status, len(answer.body) < 700) == (400, True)


def test_work_stops_when_its_request_is_abandoned():
    async def scenario():
        begun, stopped = asyncio.Event(), asyncio.Event()

        async def work():
            begun.set()
            try:
                await asyncio.Event().wait()
            finally:
                stopped.set()

        async with serve(
            None, "127.0.0.1", 0, process_request=lambda each, _: unless_abandoned(each, work()), open_timeout=None
        ) as server:
            _, client = await asyncio.open_connection(*server.sockets[0].getsockname())
            client.write(b"GET / HTTP/1.1\r\n\r\n")
            await begun.wait()
            client.close()
            await stopped.wait()

    asyncio.run(asyncio.wait_for(scenario(), 60))
