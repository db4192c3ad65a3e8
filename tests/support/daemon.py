"""The real daemon in a process of its own, and a client that checks every message against the schema."""

import contextlib
import functools
import http.client
import json
import os
import re
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import jsonschema
from websockets.sync.client import connect

SCHEMA = json.loads((Path(__file__).parents[2] / "docs" / "protocol.schema.json").read_text())
DEFINITIONS = {  # by the type of a server's message; checking it against all of them is ten times slower
    SCHEMA["$defs"][name]["properties"]["type"]["const"]: name
    for name in (choice["$ref"].split("/")[-1] for choice in SCHEMA["$defs"]["ServerMessage"]["oneOf"])
}
STILL = (str(Path(__file__).with_name("still_daemon.py")),)  # a launcher
PATIENCE = 300  # seconds; the first start compiles the decoder


@functools.cache
def validator(name):
    return jsonschema.Draft202012Validator({"$ref": f"#/$defs/{name}", "$defs": SCHEMA["$defs"]})


def eventually(condition, patience=60):
    """The first true value that `condition` returns."""
    deadline = time.monotonic() + patience
    while not (value := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)
    return value


class Client:
    def __init__(self, socket):
        self.socket = socket
        self.passing = []  # the `beat` and `level` messages that nobody asked for
        self.hello = self.receive()
        assert self.hello["type"] == "hello"

    def send(self, **message):
        validator("ClientMessage").validate(message)
        self.socket.send(json.dumps(message))

    def play(self, events):
        for event in events:
            self.socket.send(json.dumps({"type": "midi", "time": event.time, "data": event.data}))

    def receive(self, wanted=None):
        """The next message. `beat` and `level` can come at any time, so they are passed over unless `wanted`."""
        while True:
            message = json.loads(self.socket.recv(60))
            validator(DEFINITIONS[message["type"]]).validate(message)
            if message["type"] == wanted or message["type"] not in ("beat", "level"):
                return message
            self.passing.append(message)

    def until(self, kind):
        """The messages up to and including the next of this type."""
        messages = [self.receive(kind)]
        while messages[-1]["type"] != kind:
            assert messages[-1]["type"] != "error", messages[-1]
            messages.append(self.receive(kind))
        return messages

    def next(self, kind):
        return self.until(kind)[-1]

    def finish(self):
        self.send(type="end")
        return self.next("final")


class Daemon:
    def __init__(self, process, log):
        self.process, self._log = process, log
        self.port = int(self.wait_for_log(r"https?://127\.0\.0\.1:(\d+)/")[1])
        self.url = f"http://127.0.0.1:{self.port}"

    @property
    def log(self):
        return self._log.read_text()

    def wait_for_log(self, pattern):
        def found():
            assert self.process.poll() is None, self.log
            return re.search(pattern, self.log)

        return eventually(found, PATIENCE)

    def request(self, path, headers=None, method="GET"):
        """The response, with its `body` read."""
        with contextlib.closing(http.client.HTTPConnection("127.0.0.1", self.port, timeout=60)) as connection:
            connection.request(method, path, headers=headers or {})
            response = connection.getresponse()
            response.body = response.read()
            return response

    def json(self, path):
        return json.loads(self.request(path).body)

    @contextlib.contextmanager
    def connect(self, stream="default", client=None, **options):
        stream += f"&client={client}" if client else ""
        options = {"proxy": None, "max_queue": None, **options}
        with connect(f"ws://127.0.0.1:{self.port}/ws?stream={stream}", **options) as socket:
            yield Client(socket)


def _heed_ctrl_c():
    """A shell has its background jobs ignore it, and their children would too."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


@contextlib.contextmanager
def running_daemon(*arguments, command="serve", env=None, launcher=("-m", "streamer"), ready=True):
    """Start on a free port, with a temporary state folder and no MIDI ports unless `arguments` ask otherwise."""
    with tempfile.TemporaryDirectory() as folder, (log := Path(folder, "log")).open("w") as output:
        command_line = [sys.executable, *launcher, command, "--port", "0", "--midi", "none", *arguments]
        env = {**(os.environ if env is None else env), "XDG_STATE_HOME": folder}
        process = subprocess.Popen(command_line, stdout=output, stderr=output, env=env, preexec_fn=_heed_ctrl_c)
        try:
            daemon = Daemon(process, log)
            if ready:
                daemon.wait_for_log("Ready")
            yield daemon
        finally:
            process.terminate()
            try:
                process.wait(30)
            finally:
                process.kill()
        assert "Traceback" not in daemon.log, daemon.log
