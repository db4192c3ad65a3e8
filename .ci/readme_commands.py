"""Runs each `streamer` command of the README with the installed package, on files that are made for it."""

import os
import re
import shlex
import subprocess
import sys
import tempfile
import urllib.request
from pathlib import Path

import av
from websockets.sync.client import connect

ROOT = Path(__file__).parents[1]
sys.path.append(str(ROOT / "tests"))
from support.performances import perform, write_midi  # noqa: E402
from support.voice import ODE_TO_JOY, sing  # noqa: E402

RATE = 48000
CODECS = {".wav": "pcm_s16le", ".m4a": "aac", ".mp3": "mp3", ".webm": "libopus", ".flac": "flac"}


def make_input(path: Path) -> None:
    if path.suffix == ".mid":
        write_midi(path, perform())
    elif path.suffix in CODECS:
        frame = av.AudioFrame.from_ndarray(sing(ODE_TO_JOY, rate=RATE)[None], format="flt", layout="mono")
        frame.rate = RATE
        with av.open(path, "w") as file:
            sound = file.add_stream(CODECS[path.suffix], RATE, layout="mono")
            file.mux([*sound.encode(frame), *sound.encode(None)])


def check_daemon(command: list[str]) -> None:
    with subprocess.Popen([*command, "--port", "0"], stderr=subprocess.PIPE, text=True) as daemon:
        try:
            log = ""
            while "Ready" not in log:
                log += daemon.stderr.readline() or sys.exit(log)
            address = re.search(r"127\.0\.0\.1:\d+", log)[0]
            with connect(f"ws://{address}/ws?client=check", proxy=None) as socket:
                socket.send('{"type": "midi", "seq": 1, "data": [144, 60, 90]}')
                socket.send('{"type": "end", "seq": 2}')
                while '"type":"final"' not in socket.recv(120):
                    pass
            direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            assert b"<html" in direct.open(f"http://{address}/").read()
            assert b"<svg" in direct.open(f"http://{address}/streams/default/score.svg").read()
        finally:
            daemon.terminate()
        log += daemon.stderr.read()
    assert daemon.returncode == 0 and "Traceback" not in log and "Warning" not in log, log


def check(line: str) -> None:
    print(f"Python {sys.version.split()[0]}: {line}", flush=True)
    program, *arguments = shlex.split(line, comments=True)
    command = [str(Path(sys.executable).with_name(program)), *arguments]
    if arguments[0] in ("serve", "demo"):
        check_daemon(command)
        return
    output = Path(arguments[arguments.index("-o") + 1]) if "-o" in arguments else None
    for path in set(map(Path, arguments)) - {output}:
        make_input(path)
    printed = subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout
    assert output.read_bytes() if output else printed or arguments[0] == "models"


def main() -> None:
    lines = re.findall(r"^streamer .*", (ROOT / "README.md").read_text(), re.MULTILINE)
    assert lines
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        os.environ.update({f"XDG_{kind}_HOME": f"{folder}/{kind}" for kind in ("CACHE", "CONFIG", "DATA", "STATE")})
        for line in lines:
            check(line)


if __name__ == "__main__":
    main()
