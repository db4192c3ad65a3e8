import asyncio
import json
import os
import signal
import socket
import ssl
import subprocess

import aiomqtt
import pytest

from streamer import InputError
from streamer.server.bridges.broker import read_broker
from streamer.server.bridges.mqtt import MqttBridge, watch_sockets
from streamer.server.bridges.outbox import Letter, Outbox
from streamer.server.settings import Settings
from support.daemon import STILL, eventually, running_daemon, validator
from support.parts import need_program
from support.performances import TUNE, perform
from support.servers import free_port, mosquitto


@pytest.fixture(scope="module")
def broker(tmp_path_factory):
    with mosquitto(tmp_path_factory.mktemp("broker")) as running:
        yield running


@pytest.fixture(scope="module")
def daemon(broker):
    env = {**os.environ, "STREAMER_MQTT_PASSWORD": broker.PASSWORD}
    url = f"mqtts://band@127.0.0.1:{broker.tls_port}/hall/one"
    with running_daemon(
        "--mqtt", url, "--mqtt-ca", str(broker.cert), "--log-level", "debug", env=env, launcher=STILL
    ) as running:
        running.wait_for_log("MQTT: connected")
        yield running
        assert broker.PASSWORD not in running.log


def await_connection(daemon, connected):
    eventually(lambda: f"streamer_mqtt_connected {connected:.1f}".encode() in daemon.request("/metrics").body)


def phrase(client, start):
    client.play(perform(TUNE[:8], start))
    return client.finish()


def test_events_are_published_by_stream_and_tempo_and_status_are_retained(broker, daemon, stream):
    with broker.subscriber(f"hall/one/streams/{stream}/+") as receive, daemon.connect(stream) as client:
        final = phrase(client, 0)
        assert json.loads(receive("/note").payload)["pitch"] == 60
        validator("ServerMessage").validate(json.loads(receive("/beat").payload))
        assert json.loads(receive("/final").payload) == final
    with broker.subscriber(f"hall/one/streams/{stream}/tempo") as receive:
        tempo = receive()
        assert tempo.retain
        assert json.loads(tempo.payload)["bpm"] == pytest.approx(120, rel=0.1)
    with broker.subscriber("hall/one/daemons/+/status") as receive:
        status = receive()
        assert (status.payload, status.retain) == (b"online", True)
        broker.publish(status.topic, b"offline")  # as the will of an earlier connection would
        assert [receive().payload, receive().payload] == [b"offline", b"online"]


def test_midi_comes_in_as_json_or_bytes_and_bad_input_is_answered(broker, daemon, stream):
    topic = f"hall/one/streams/{stream}"
    with broker.subscriber(f"{topic}/+") as receive:
        broker.publish("hall/one/streams/no good/midi", b"\x90\x3c\x50")
        broker.publish(f"{topic}/midi", {"type": "midi", "time": 1, "data": [0x90, 62, 80]})
        for bad in (b"{", b"\x90\x3c", b"\x90\x3c\x50\x90\x3e\x50", b"a\xff"):
            broker.publish(f"{topic}/midi", bad)
            assert json.loads(receive("/error").payload)["message"]
        broker.publish(f"{topic}/midi", b"\x90\x40\x50")
        broker.publish(f"{topic}/midi", {"type": "end"})
        assert [note["pitch"] for note in json.loads(receive("/final").payload)["notes"]] == [62, 64]
    assert "'no good' are ignored" in daemon.log


def test_a_frozen_broker_holds_up_nothing_and_finals_outlast_its_death(broker, daemon, stream):
    subscription = {"topic": f"hall/one/streams/{stream}/final", "session": "archive"}
    with broker.subscriber(**subscription):
        pass
    broker.stop()  # which saves the session
    await_connection(daemon, False)
    broker.start()
    await_connection(daemon, True)
    with daemon.connect(stream) as client:
        broker.process.send_signal(signal.SIGSTOP)
        finals = [phrase(client, 0), phrase(client, 20)]
        broker.process.kill()
        await_connection(daemon, False)
        finals.append(phrase(client, 40))
    broker.stop()
    broker.start()
    with broker.subscriber(**subscription) as receive:
        assert [json.loads(receive().payload) for _ in finals] == finals
    with broker.subscriber(f"hall/one/streams/{stream}/tempo") as receive:
        assert json.loads(receive().payload)["type"] == "tempo"


def test_an_authority_made_as_mosquittos_manual_says_is_trusted(tmp_path, monkeypatch):
    def as_from_python_3_13(create=ssl.create_default_context, **options):
        context = create(**options)
        context.verify_flags |= ssl.VERIFY_X509_STRICT
        return context

    monkeypatch.setattr(ssl, "create_default_context", as_from_python_3_13)
    for step in (
        "req -new -x509 -nodes -extensions v3_ca -keyout ca.key -out ca.crt -subj /CN=band",
        "req -new -nodes -keyout server.key -out server.csr -subj /CN=localhost",
        "x509 -req -in server.csr -CA ca.crt -CAkey ca.key -CAcreateserial -out server.crt",
    ):
        subprocess.run([need_program("openssl"), *step.split()], cwd=tmp_path, check=True, capture_output=True)
    port = free_port()
    listener = f"listener {port} 127.0.0.1\ncertfile {tmp_path}/server.crt\nkeyfile {tmp_path}/server.key"
    tls = read_broker(Settings(mqtt=f"mqtts://localhost:{port}", mqtt_ca=tmp_path / "ca.crt")).tls
    with mosquitto(tmp_path, listener):
        tls.wrap_socket(socket.create_connection(("127.0.0.1", port)), server_hostname="localhost").close()
        with pytest.raises(ssl.SSLCertVerificationError):
            tls.wrap_socket(socket.create_connection(("127.0.0.1", port)), server_hostname="another")


@pytest.mark.parametrize(("trusted", "cause"), [(True, "Not authorized"), (False, "certificate verify failed")])
def test_a_refusal_is_logged_with_its_cause(broker, caplog, trusted, cause):
    settings = Settings(
        mqtt=f"mqtts://band:wrong@127.0.0.1:{broker.tls_port}", mqtt_ca=broker.cert if trusted else None
    )

    async def attempt():
        bridge = MqttBridge(read_broker(settings), None, None, 0)
        bridge.start()
        await asyncio.to_thread(eventually, lambda: caplog.text)
        await bridge.close()

    asyncio.run(attempt())
    assert cause in caplog.text
    assert "wrong" not in caplog.text


@pytest.mark.parametrize(
    "url",
    ["broker", "http://u:secret@b", "mqtt://u:secret@b:x", "mqtt://u:secret#@b", "mqtt://b/a/+", "mqtt://:secret@b"],
)
def test_a_bad_address_is_refused_without_showing_its_password(url):
    with pytest.raises(InputError, match=r"(?i)mqtt") as refusal:
        read_broker(Settings(mqtt=url))
    assert "secret" not in str(refusal.value)


def test_the_outbox_is_bounded_and_keeps_the_newest_finals():
    async def drain():
        outbox, sent = Outbox(max_live=1, max_kept_bytes=2), []
        for letter in [Letter("offline", b"n"), *(Letter(f"final {k}", b"f", kept=True) for k in range(3))]:
            outbox.add(letter)
        outbox.go_online()
        outbox.add(Letter("live", b"n"))
        outbox.add(Letter("one too many", b"n"))
        while outbox:
            outbox.sent(letter := await outbox.first())
            sent.append(letter.topic)
        return sent

    assert asyncio.run(drain()) == ["final 1", "final 2", "live"]


def test_a_final_that_the_broker_will_not_take_holds_up_no_other(tmp_path):
    with (
        mosquitto(tmp_path, "max_packet_size 8000") as broker,
        running_daemon("--mqtt", f"mqtt://127.0.0.1:{broker.port}") as daemon,
        broker.subscriber("streamer/streams/+/final") as receive,
        daemon.connect("big") as client,
    ):
        daemon.wait_for_log("MQTT: connected")
        client.play(perform())
        client.finish()
        client.play(perform(TUNE[:3], start=100))
        small = client.finish()
        assert json.loads(receive().payload) == small
        daemon.wait_for_log("max_packet_size")


def test_a_loop_without_add_reader_as_on_windows_reaches_the_broker(broker):
    class Proactor(asyncio.SelectorEventLoop):
        add_reader, add_writer = asyncio.AbstractEventLoop.add_reader, asyncio.AbstractEventLoop.add_writer

    async def echo():
        watch_sockets(asyncio.get_running_loop())
        async with asyncio.timeout(30), aiomqtt.Client("127.0.0.1", broker.port) as client:
            await client.subscribe("windows")
            await client.publish("windows", b"hello")
            return (await anext(client.messages)).payload

    with asyncio.Runner(loop_factory=Proactor) as runner:
        assert runner.run(echo()) == b"hello"
