"""What the benchmarks share: a long synthetic performance, a running daemon, and figures."""

import argparse
import contextlib
import json
import os
import random
import re
import statistics
import subprocess
import sys
import tempfile
import urllib.request
from collections.abc import Iterator
from pathlib import Path

from websockets.sync.client import ClientConnection, connect

from streamer import Midi

RHYTHMS = ([1], [0.5, 0.5], [0.5, 0.5], [0.75, 0.25], [0.25] * 4, [0.5, 0.25, 0.25], [1 / 3] * 3)  # one beat each
SCALE = [60, 62, 64, 65, 67, 69, 71, 72, 74, 76, 77, 79]
CHORDS = [(48, 55), (41, 57), (43, 50), (45, 52)]


def parser(description: str) -> argparse.ArgumentParser:
    result = argparse.ArgumentParser(description=description)
    result.add_argument("--model", default="default", help="a bundled model's name, or a model file")
    return result


def performance(notes: int, seed: int = 0) -> list[Midi]:
    """A melody over chords in 4/4, near 110 beats a minute, with drift and jitter and without a pause."""
    chance = random.Random(seed)
    played: list[tuple[float, float, int]] = []
    now, beat, degree, count = 1.0, 0.55, 4, 0
    while len(played) < notes:
        if count % 2 == 0:
            played += [(now, 1.8 * beat, pitch) for pitch in CHORDS[count // 4 % len(CHORDS)]]
        for length in chance.choice(RHYTHMS):
            degree = min(max(degree + chance.choice([-2, -1, 1, 2]), 0), len(SCALE) - 1)
            played.append((now, 0.7 * length * beat, SCALE[degree]))
            now += length * beat
        beat += 0.1 * (0.55 - beat) + chance.gauss(0, 0.008)
        count += 1
    events = []
    for due, held, pitch in played[:notes]:
        onset = due + chance.gauss(0, 0.008)
        events += [Midi(onset, (0x90, pitch, chance.randint(50, 95))), Midi(onset + held, (0x80, pitch, 0))]
    return sorted(events, key=lambda event: event.time)


def is_note(event: Midi) -> bool:
    return event.data[0] == 0x90


def message(event: Midi) -> str:
    return json.dumps({"type": "midi", "time": event.time, "data": event.data})


@contextlib.contextmanager
def server(*arguments: str, checkout: Path | None = None) -> Iterator[tuple[int, int]]:
    """Run Python with these arguments until it logs an address and "Ready". Gives its port and process id."""
    with (
        tempfile.TemporaryDirectory() as state,
        subprocess.Popen(
            [sys.executable, *arguments],
            stderr=subprocess.PIPE,
            text=True,
            cwd=checkout,  # where `-m` looks first
            env={**os.environ, "XDG_STATE_HOME": state},
        ) as process,
    ):
        try:
            log = ""
            while "Ready" not in log:
                log += process.stderr.readline() or sys.exit(log)
            yield int(re.search(r"127\.0\.0\.1:(\d+)", log)[1]), process.pid
        finally:
            process.terminate()


def daemon(
    model: str, midi: str = "none", checkout: Path | None = None
) -> contextlib.AbstractContextManager[tuple[int, int]]:
    return server("-m", "streamer", "serve", "--port", "0", "--midi", midi, "--model", model, checkout=checkout)


def client(port: int, stream: str = "default") -> ClientConnection:
    address = f"ws://127.0.0.1:{port}/ws?stream={stream}"
    return connect(address, proxy=None, compression=None, max_size=None, max_queue=None, ping_interval=None)


def fetch(port: int, path: str) -> bytes:
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with direct.open(f"http://127.0.0.1:{port}{path}") as response:
        return response.read()


def receive(socket: ClientConnection, kind: str) -> str:
    """The next message of this type, unparsed, so that the client's own work stays out of the figures."""
    while True:
        text = socket.recv(timeout=120)
        head = text[:24].replace(" ", "")
        if head.startswith(f'{{"type":"{kind}"'):
            return text
        if head.startswith('{"type":"error"'):
            sys.exit(text)


def send_all(socket: ClientConnection, events: list[Midi]) -> None:
    """Send as fast as possible, and wait until every note has been announced."""
    for event in events:
        socket.send(message(event))
    for _ in filter(is_note, events):
        receive(socket, "note")


def megabytes(process: int, file: str, field: str) -> float:
    """This and the next three need Linux."""
    return int(re.search(rf"^{field}:\s+(\d+)", Path(f"/proc/{process}/{file}").read_text(), re.MULTILINE)[1]) / 1024


def children(process: int) -> list[int]:
    threads = Path(f"/proc/{process}/task").iterdir()
    return [int(child) for thread in threads for child in (thread / "children").read_text().split()]


def family_megabytes(process: int) -> float:
    """PSS, which counts a page that the processes share once."""
    return sum(megabytes(each, "smaps_rollup", "Pss") for each in [process, *children(process)])


def processor_seconds(process: int) -> float:
    user, system = Path(f"/proc/{process}/stat").read_text().rpartition(")")[2].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def spread(seconds: list[float]) -> str:
    median, p99 = statistics.median(seconds), statistics.quantiles(seconds, n=100, method="inclusive")[98]
    return f"median {1000 * median:7.2f} ms   p99 {1000 * p99:7.2f} ms   max {1000 * max(seconds):7.2f} ms"
