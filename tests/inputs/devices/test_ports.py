import contextlib
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from streamer.inputs.devices.port_host import DriverClock
from support.daemon import running_daemon
from support.servers import await_jack_connection, jack_environment, jack_server

KEYBOARD = Path(__file__).parents[2] / "support" / "keyboard.py"
ACTIVE_SENSING = [0xFE]


@pytest.fixture
def env():
    return jack_environment()


@contextlib.contextmanager
def keyboard(env, *target):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, KEYBOARD, *target], env=env, **pipes) as process:
        assert process.stdout.readline() == "ready\n"

        def play(*messages):
            await_jack_connection(env, "keyboard:")
            print(json.dumps(messages), file=process.stdin, flush=True)

        yield play


def await_ports(client, wanted):
    """Read until these are the JACK ports and their `listening` states."""
    inputs = client.hello.pop("inputs", None) or client.next("inputs")
    while {port["name"]: port["listening"] for port in inputs["ports"] if port["system"] == "JACK"} != wanted:
        inputs = client.next("inputs")
    return inputs


def devices(env):
    return subprocess.run([sys.executable, "-m", "streamer", "devices"], env=env, capture_output=True, text=True)


def test_the_driver_clock_keeps_gaps_that_late_callbacks_would_blur():
    clock = DriverClock()
    arrivals = [(0, 100), (0.25, 100.75), (0.25, 100.75), (0.25, 100.75), (1, 500), (9, 501)]
    assert [clock.advance(gap, now) for gap, now in arrivals] == [100, 100.25, 100.5, 100.75, 500, 501]


def test_a_keyboard_is_found_played_unplugged_and_found_again(env):
    with jack_server(env), running_daemon("--midi", "all", env=env) as daemon, contextlib.ExitStack() as stack:
        client = stack.enter_context(daemon.connect())
        with keyboard(env) as play:
            await_ports(client, {"keyboard:out": True, "Streamer:in": True})
            assert "JACK: available\n  keyboard:out\n" in devices(env).stdout
            play([0x90, 60, 90])
            client.next("note")
            play([0xB0, 64, 127], [0x80, 60, 0])
            client.next("release")
            play(ACTIVE_SENSING, [0x90, 64, 70])
            client.next("note")
            watcher = stack.enter_context(daemon.connect())  # `release` and `inputs` may come in either order
        assert watcher.next("release")["id"] == 1  # unplugging lets go of the key
        await_ports(client, {"Streamer:in": True})
        first, second = daemon.json("/streams/default/score.json")["notes"]
        assert (first["pitch"], second["pitch"], second["velocity"]) == (60, 64, 70)
        assert first["onset"] < first["offset"] < second["onset"] < first["sustain"]

        with keyboard(env) as play:
            await_ports(client, {"keyboard:out": True, "Streamer:in": True})
            play([0x90, 67, 90])
            assert client.next("note")["pitch"] == 67


def test_the_virtual_port_follows_the_server_and_other_ports_are_left_alone(env):
    with running_daemon("--midi", "piano", env=env) as daemon, daemon.connect() as client:
        for pitch in (60, 62):
            await_ports(client, {})
            with jack_server(env):
                await_ports(client, {"Streamer:in": True})
                with keyboard(env, "Streamer:in") as play:
                    inputs = await_ports(client, {"keyboard:RtMidi output": False, "Streamer:in": True})
                    assert inputs["summary"] == "Waiting for a MIDI port named 'piano'."
                    play([0x90, pitch, 90])
                    assert client.next("note")["pitch"] == pitch


def test_without_a_server_devices_says_what_to_do(env):
    result = devices(env)
    assert (result.returncode, result.stderr) == (0, "")
    assert "JACK: no server is running" in result.stdout


def test_without_rtmidi_the_daemon_starts_and_says_how_to_add_ports(tmp_path):
    (tmp_path / "rtmidi.py").write_text("raise ImportError('not here')")
    with running_daemon("--midi", "all", env={**os.environ, "PYTHONPATH": str(tmp_path)}) as daemon:
        daemon.wait_for_log("No MIDI system is available.\n.*'ports' extra")
        assert daemon.request("/healthz").status == 200
