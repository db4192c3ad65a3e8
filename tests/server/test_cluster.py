"""Two daemons behind the example HAProxy configuration, on one broker."""

import contextlib
import copy
import json
import os
import re
from pathlib import Path

from support.daemon import eventually, running_daemon
from support.parts import need_program
from support.servers import await_port, free_port, mosquitto, running

EXAMPLE = Path(__file__).parents[2] / "examples" / "haproxy.cfg"
NAMES = ["default", *(f"pupil-{number}" for number in range(7))]
BEARER = {"Authorization": "Bearer for the class"}
# Worker processes take seconds to start, and complain if their daemon is killed meanwhile.
WITHOUT_WORKERS = """
from streamer.cli import main
from streamer.server.streams.finalisers import Finalisers

Finalisers.hire = lambda *_, **__: None
raise SystemExit(main())
"""


def test_each_stream_keeps_to_one_daemon_and_all_reach_the_broker(tmp_path):
    with contextlib.ExitStack() as stack:
        haproxy, broker = need_program("haproxy", "/usr/sbin/haproxy"), stack.enter_context(mosquitto(tmp_path))
        env = {**os.environ, "STREAMER_TOKEN": "for the class", "STREAMER_MQTT": f"mqtt://127.0.0.1:{broker.port}"}
        options = {"env": env, "launcher": ("-c", WITHOUT_WORKERS), "ready": False}
        one, two = (stack.enter_context(running_daemon("--mqtt-node", node, **options)) for node in "12")
        for daemon in (one, two):
            daemon.wait_for_log("Ready")
            daemon.wait_for_log("MQTT: connected")
        proxy, ports = copy.copy(one), iter([one.port, two.port])
        proxy.port = free_port()
        config = re.sub(r"192\.0\.2\.\d+:8765", lambda _: f"127.0.0.1:{next(ports)}", EXAMPLE.read_text())
        config = config.replace("bind :8765", f"bind 127.0.0.1:{proxy.port}")
        impatient = "rise 1 observe layer4 error-limit 1 on-error mark-down"  # or failing over takes ten seconds
        (tmp_path / "haproxy.cfg").write_text(config.replace("rise 1", impatient))
        stack.enter_context(running([haproxy, "-db", "-f", tmp_path / "haproxy.cfg"]))
        await_port(proxy.port)
        receive = stack.enter_context(broker.subscriber("streamer/#"))

        def get(server, path):
            response = server.request(path, BEARER)
            assert response.status == 200, response.body
            return json.loads(response.body)

        for pitch, name in enumerate(NAMES, 60):
            with proxy.connect("" if name == "default" else name, additional_headers=BEARER) as client:
                client.send(type="midi", data=[0x90, pitch, 80])
                client.finish()
            for path in (f"{name}/score.json", f"{name.replace('-', '%2D')}/score.json?stream=other"):
                assert [note["pitch"] for note in get(proxy, f"/streams/{path}")["notes"]] == [pitch]
            assert name in {take["stream"] for take in get(proxy, f"/takes?stream={name}")}
            assert receive("/final").topic == f"streamer/streams/{name}/final"
        held = [{each["name"] for each in get(daemon, "/streams") if each["note_count"]} for daemon in (one, two)]
        assert all(held)
        assert sorted([*held[0], *held[1]]) == NAMES
        assert proxy.request("/streams").status == 401

        broker.publish("streamer/streams/common/midi", b"\x90\x30\x50")  # each named daemon would transcribe it
        broker.publish("streamer/daemons/2/streams/wired/midi", b"\x90\x3c\x50")
        assert receive("/note").topic == "streamer/streams/wired/note"

        one.process.kill()
        will = receive("/status")
        assert (will.topic, will.payload) == ("streamer/daemons/1/status", b"offline")
        stranded = held[0].pop()
        eventually(lambda: proxy.request(f"/healthz?stream={stranded}").status == 200)
        with proxy.connect(stranded, additional_headers=BEARER) as client:
            assert client.hello["note_count"] == 0

        two.process.terminate()
        assert receive("/final").topic == "streamer/streams/wired/final"
        assert receive("daemons/2/status").payload == b"offline"
        assert two.process.wait(30) == 0
