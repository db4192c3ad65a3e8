import asyncio
import itertools
import select
import socket
import subprocess
import sys
import time
from fractions import Fraction
from pathlib import Path
from unittest.mock import Mock

import pytest
from pythonosc.osc_message import OscMessage

from streamer import InputError, Provisional
from streamer.server.bridges.following import Following
from streamer.server.bridges.midi_clock import CLOCK, START, STOP
from streamer.server.bridges.osc import OscOut
from streamer.server.streams.clock import StreamClock, TimeSource
from support.daemon import running_daemon
from support.servers import jack_environment, jack_server, running
from support.virtual_time import run_in_virtual_time

DRUMS = Path(__file__).parents[2] / "support" / "drum_machine.py"


def follow(pause):
    """Five beats of 0.3 s, sent `pause` apart, and a rest. Gives the beats with their wall times, and the forecasts."""
    beats, forecasts, source = [], [], TimeSource()

    async def play():
        start, following = time.perf_counter(), Following([lambda _, forecast: forecasts.append(forecast)])
        stream = Mock(clock=StreamClock(), publish=lambda beat: beats.append((beat, time.perf_counter() - start)))
        for k in range(5):
            onset = stream.clock.timed(source, 0.3 * k, time.perf_counter())
            stream.hurried = not pause
            read = {
                "step": Fraction(k > 0),
                "bar_position": Fraction(k % 2),
                "metre": "2/4",
                "swing": False,
                "bpm": 200,
            }
            following.observe(
                stream, Provisional(id=k, onset=onset, pitch=60, velocity=80, confidence=1, staff=1, **read), b""
            )
            await asyncio.sleep(pause)
        await asyncio.sleep(60)

    run_in_virtual_time(play())
    return beats, forecasts


def test_the_pulse_goes_on_through_a_rest_and_then_stops():
    beats, forecasts = follow(pause=0.3)
    assert [beat.time for beat, _ in beats] == pytest.approx([0.3 * k for k in range(2, 18)])
    assert [beat.beat for beat, _ in beats] == [1, 2] * 8
    assert all(-1e-6 < sent - beat.time < 0.1 for beat, sent in beats)
    assert [forecast.period for forecast in forecasts[:-1]] == pytest.approx([0.3] * 16)
    assert forecasts[-1] is None


def test_input_that_is_faster_than_real_time_has_beats_by_its_own_clock_and_drives_nothing():
    beats, forecasts = follow(pause=0)
    assert ([beat.time for beat, _ in beats], forecasts) == (pytest.approx([0.6, 0.9, 1.2]), [])


def test_a_drum_machine_and_lights_start_and_stop_with_the_player():
    env, lights = jack_environment(), socket.socket(type=socket.SOCK_DGRAM)
    lights.bind(("127.0.0.1", 0))
    lights.settimeout(60)
    options = f"--tempo 200 --metre 2/4 --clock-out DRUMS --osc 127.0.0.1:{lights.getsockname()[1]}".split()
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0}
    with (
        lights,
        jack_server(env),
        running([sys.executable, DRUMS], env=env, **pipes) as drums,
        running_daemon(*options, env=env) as daemon,
        daemon.connect() as client,
    ):
        daemon.wait_for_log("sending on drums:in, Streamer clock:out")
        heard, cues = [], []
        for beat in itertools.count():  # for as long as it takes
            assert beat < 200
            client.send(type="midi", time=0.3 * beat, data=[0x90, (48, 64)[beat % 2], 80])
            time.sleep(0.3)
            while ready := select.select([drums.stdout, lights], [], [], 0)[0]:
                heard += [int(drums.stdout.readline())] if drums.stdout in ready else []
                cues += [OscMessage(lights.recv(999))] if lights in ready else []
            places = {(cue.params[0], cue.params[3]) for cue in cues if cue.address == "/streamer/default/beat"}
            if START in heard and len(places) > 1:
                break
        assert (cues[0].address, cues[0].params[:2]) == ("/streamer/default/note", [48, 80])
        assert places == {(1, 1), (2, 0)}
        client.send(type="end")
        while cues[-1].address != "/streamer/default/stop":
            cues.append(OscMessage(lights.recv(999)))
        while STOP not in heard:
            heard.append(int(drums.stdout.readline()))
        assert set(heard) == {CLOCK, START, STOP}


@pytest.mark.parametrize("target", ["9000", "lights", "lights:0", "lights:99999", "[::1", "a..b:9000"])
def test_a_bad_osc_address_is_refused(target):
    with pytest.raises(InputError, match="HOST:PORT"):
        OscOut(target)
