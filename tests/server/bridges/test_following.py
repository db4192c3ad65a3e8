import socket
import statistics
import subprocess
import sys
import time
from pathlib import Path

import pytest
from pythonosc.osc_message import OscMessage

from streamer import InputError
from streamer.server.bridges.midi_clock import CLOCK, START, STOP
from streamer.server.bridges.osc import OscOut
from support.daemon import running_daemon
from support.performances import perform
from support.servers import jack_environment, jack_server, running

DRUMS = Path(__file__).parents[2] / "support" / "drum_machine.py"


def test_a_drum_machine_and_lights_follow_the_player_through_a_rest():
    env, lights = jack_environment(), socket.socket(type=socket.SOCK_DGRAM)
    lights.bind(("127.0.0.1", 0))
    lights.settimeout(60)
    options = f"--tempo 200 --metre 2/4 --clock-out DRUMS --osc 127.0.0.1:{lights.getsockname()[1]}".split()
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with (
        lights,
        jack_server(env),
        running([sys.executable, DRUMS], env=env, **pipes) as drums,
        running_daemon(*options, env=env) as daemon,
        daemon.connect() as client,
    ):
        daemon.wait_for_log("sending on drums:in, Streamer clock:out")
        for beat, pitch in enumerate([48, 64, 48, 64, 48]):
            client.send(type="midi", time=0.3 * beat, data=[0x90, pitch, 80])
            time.sleep(0.3)
        while (beat := client.next("beat"))["time"] < 2:  # these have no note, so the timer sent them
            assert beat["next"] - beat["time"] == pytest.approx(0.3, abs=0.04)
        client.finish()

        cues = [OscMessage(lights.recv(999))]
        while cues[-1].address != "/streamer/default/stop":
            cues.append(OscMessage(lights.recv(999)))
        assert (cues[0].address, cues[0].params[:2]) == ("/streamer/default/note", [48, 80])
        beats = [cue.params for cue in cues if cue.address == "/streamer/default/beat"]
        assert {(place, downbeat) for place, _, _, downbeat in beats} == {(1, 1), (2, 0)}
        assert beats[-1][1:3] == pytest.approx([200, 0.3], rel=0.1)

        heard = []
        while not heard or heard[-1][0] != STOP:
            heard.append([float(word) for word in drums.stdout.readline().split()])
        statuses = [status for status, _ in heard]
        assert set(statuses) == {CLOCK, START, STOP}
        assert statuses.index(START) % 24 == 0
        assert statistics.median(gap for _, gap in heard) == pytest.approx(0.3 / 24, abs=0.006)  # JACK's grain is 5 ms

        with daemon.connect("file") as sender:  # faster than real time: beats by its own clock, and no lights
            sender.play(perform())
            sender.finish()
            assert len(sender.passing) > 20
        daemon.process.terminate()
        daemon.process.wait(30)
        lights.setblocking(False)
        with pytest.raises(BlockingIOError):
            for _ in range(12):
                lights.recv(999)


@pytest.mark.parametrize("target", ["9000", "lights", "lights:0", "lights:99999", "[::1", "a..b:9000"])
def test_a_bad_osc_address_is_refused(target):
    with pytest.raises(InputError, match="HOST:PORT"):
        OscOut(target)
