import asyncio
import contextlib
import os
import subprocess
import sys

import pytest

from streamer.inputs.devices import microphone, microphone_host
from support.daemon import running_daemon
from support.parts import missing, need_program
from support.servers import pulse_environment, pulse_server
from support.voice import clap, onsets, sing

TUNE = [(60, 1), (64, 1), (67, 1), (72, 1)]


@pytest.fixture
def env(tmp_path):
    if microphone.list_devices().problem == microphone_host.NO_PORTAUDIO:
        missing("PortAudio is not installed")
    return pulse_environment(tmp_path)


def play(env, samples):
    command = [need_program("pacat"), "-d", "mic", "--format=float32le", "--rate=16000", "--channels=1"]
    subprocess.run(command, input=samples.tobytes(), env=env, check=True)


def await_microphone(client, wanted):
    inputs = client.hello.pop("inputs", None) or client.next("inputs")
    while not wanted(inputs["microphone"]):
        inputs = client.next("inputs")
    return inputs["microphone"]


def test_singing_is_heard_before_and_after_the_microphone_is_unplugged(env):
    with running_daemon("--mic", "TestMic", env=env) as daemon, daemon.connect() as client:
        assert not await_microphone(client, lambda state: state["problem"])["listening"]
        phrases = []
        for tune in (TUNE, TUNE[:2]):
            with pulse_server(env):
                await_microphone(client, lambda state: state["listening"])
                play(env, sing(tune, bpm=180, lead=0.2))
                for _ in tune:
                    client.next("note")
            # Unplugging ends the phrase. An earlier one may be sent again before it.
            while (final := client.next("final"))["phrase"] < len(phrases):
                pass
            phrases.append(final["notes"])
        first, second = phrases
        assert [note["pitch"] for note in first + second] == [60, 64, 67, 72, 60, 64]
        heard = [note["onset"] - first[0]["onset"] for note in first]
        assert heard == pytest.approx(onsets(TUNE, bpm=180, lead=0), abs=0.06)
        assert second[0]["onset"] > first[-1]["offset"]
        levels = [message["db"] for message in client.passing if message["type"] == "level"]
        assert min(levels) < -50 < -30 < max(levels)


def test_claps_are_heard_in_percussive_mode(env):
    with pulse_server(env), running_daemon("--mic", "testmic", "--percussive", env=env) as daemon:
        devices = subprocess.run([sys.executable, "-m", "streamer", "devices"], env=env, capture_output=True, text=True)
        assert "Audio: available\n" in devices.stdout
        assert "  testmic\n" in devices.stdout
        with daemon.connect() as client:
            await_microphone(client, lambda state: state["listening"])
            play(env, clap([0, 0.3, 0.45]))
            a, b, c = [client.next("note")["onset"] for _ in range(3)]
            assert (b - a, c - b) == pytest.approx((0.3, 0.15), abs=0.03)


def states_with(driver, tmp_path, monkeypatch, count):
    """The microphone's first states, with this source in place of sounddevice."""
    (tmp_path / "sounddevice.py").write_text(driver)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)

    async def collect():
        states = asyncio.Queue()
        task = asyncio.create_task(microphone.listen("usb", lambda _: None, states.put_nowait))
        try:
            return [await asyncio.wait_for(states.get(), 60) for _ in range(count)]
        finally:
            task.cancel()
            with contextlib.suppress(asyncio.CancelledError):
                await task

    return asyncio.run(collect())


def test_without_portaudio_the_remedy_is_named(tmp_path, monkeypatch):
    (state,) = states_with("raise OSError('PortAudio library not found')", tmp_path, monkeypatch, 1)
    assert "libportaudio2" in state.problem
    assert "libportaudio2" in microphone.list_devices().problem


OVERFLOWING = """
from types import SimpleNamespace

def query_devices():
    return [{"name": "USB mic (hw:1,0)", "index": 0, "max_input_channels": 1, "default_samplerate": 8000}]

def RawInputStream(*_, callback, **__):
    for overflow in (False, True, False, True):
        callback(bytes(640), 160, None, SimpleNamespace(input_overflow=overflow))
    return SimpleNamespace(start=lambda: None, active=False)
"""


def test_overflows_are_counted(tmp_path, monkeypatch):
    """PulseAudio buffers instead of overflowing, so here the driver is a stand-in."""
    states = states_with(OVERFLOWING, tmp_path, monkeypatch, 4)
    assert [(state.listening, state.overflows) for state in states] == [(True, 0), (True, 1), (True, 2), (False, 2)]
