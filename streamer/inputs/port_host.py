"""The child process that owns the MIDI ports, and writes `midi` and `inputs` messages as JSON lines.

The drivers print to standard error, hold the GIL while they connect, and can crash when a sound server dies.
In a process of their own they cannot disturb the daemon. Run as `python -m streamer.inputs.port_host [NAME|all]`;
without an argument it lists the ports once.
"""

import contextlib
import os
import re
import signal
import sys
import threading
import time
from pathlib import Path
from typing import Any

from streamer.events import Midi
from streamer.inputs.channel import CONTROL_CHANGE, SUSTAIN, is_relevant, is_strike, release_of
from streamer.inputs.port_state import CLIENT_NAME, Inputs, Port, System
from streamer.wire import encode

try:
    import rtmidi
except ImportError as error:
    rtmidi, _import_error = None, error

POLL_SECONDS = 0.1  # unplugging is silent, so the list is watched
RETRY_SECONDS = 1.0
MAX_LAG_SECONDS = 2.0
VIRTUAL_PORT = "in"
# JACK's copies of ALSA's ports, which would double every note.
BRIDGED = re.compile(r"a2j:|Midi-Bridge:|system:midi_capture|system_midi:")
ADVICE = {
    "ALSA": "the sequencer /dev/snd/seq cannot be opened; run 'modprobe snd-seq' and join the 'audio' group",
    "JACK": "no server is running; start jackd, or run under pw-jack",
}
_output_lock = threading.Lock()


def _report(message: Midi | Inputs) -> None:
    with _output_lock, contextlib.suppress(BrokenPipeError):
        sys.stdout.buffer.write(encode(message) + b"\n")
        sys.stdout.buffer.flush()


class DriverClock:
    """Turns a driver's gaps between messages into times on the monotonic clock, which all processes share."""

    def __init__(self) -> None:
        self._time = -float("inf")

    def advance(self, gap: float, now: float) -> float:
        self._time += gap
        if not 0 <= now - self._time <= MAX_LAG_SECONDS:
            self._time = now
        return self._time


class _Connection:
    """An open port: the one named, or else a virtual one."""

    def __init__(self, api: int, name: str | None) -> None:
        self._clock = DriverClock()
        self._releases: set[tuple[int, ...]] = set()
        self._input = rtmidi.MidiIn(api, name=CLIENT_NAME if name is None else f"{CLIENT_NAME} listener")
        try:
            # On JACK an ignored message takes its share of the time with it, so all are received.
            self._input.ignore_types(False, False, False)
            self._input.set_callback(self._receive)
            if name is None:
                self._input.open_virtual_port(VIRTUAL_PORT)
            else:
                self._input.open_port(self._input.get_ports().index(name), "listen")
        except (rtmidi.RtMidiError, ValueError):
            self._input.delete()
            raise

    def _receive(self, event: tuple[list[int], float], _: object) -> None:
        data, gap = event
        stamp = self._clock.advance(gap, time.monotonic())
        if not is_relevant(data):
            return
        _report(Midi(stamp, tuple(data)))
        if is_strike(data):
            self._releases.add(release_of(data))
        elif data[0] & 0xF0 != CONTROL_CHANGE:
            self._releases.discard(release_of(data))
        elif data[1] == SUSTAIN:
            self._releases.add((data[0], SUSTAIN, 0))

    def close(self) -> None:
        """Close the port, and let go of the keys and pedal that it left down."""
        self._input.close_port()
        self._input.delete()
        for release in sorted(self._releases):
            _report(Midi(time.monotonic(), release))


class _System:
    """One of rtmidi's back ends, which may come and go."""

    def __init__(self, api: int, selection: str | None) -> None:
        self.name: str = rtmidi.get_api_display_name(api).replace("Jack", "JACK")
        self.problem: str | None = "not started"
        self._api, self._selection = api, selection
        self._scanner: Any = None
        self._client_threads: set[str] = set()
        self._virtual: _Connection | None = None
        self._connections: dict[str, _Connection] = {}
        self._retry_at = 0.0

    def poll(self, skip_bridged: bool) -> list[Port]:
        """Open the selected ports that have appeared, and close those that have gone."""
        # A dead JACK server raises nothing, and its list of ports lingers. Only the client's threads end.
        if not self._client_threads <= _threads():
            self.close()
        if not self._scanner and time.monotonic() >= self._retry_at:
            self._open()
        if not self._scanner:
            return []
        names: list[str] = self._scanner.get_ports()
        for name in self._connections.keys() - set(names):
            self._connections.pop(name).close()
        for name in names:
            if name not in self._connections and self._is_selected(name, skip_bridged):
                # A busy port is tried again at the next poll.
                with contextlib.suppress(rtmidi.RtMidiError, ValueError):
                    self._connections[name] = _Connection(self._api, name)
        ports = [Port(name, self.name, listening=name in self._connections) for name in names]
        if self._virtual:
            ports.append(Port(f"{CLIENT_NAME}:{VIRTUAL_PORT}", self.name, listening=True, virtual=True))
        return ports

    def _is_selected(self, name: str, skip_bridged: bool) -> bool:
        if self._selection == "all":
            return not (skip_bridged and BRIDGED.match(name))
        return self._selection is not None and _plain(self._selection) in _plain(name)

    def _open(self) -> None:
        try:
            before = _threads()
            self._scanner = rtmidi.MidiIn(self._api, name=f"{CLIENT_NAME} scanner")
            self._client_threads = _threads() - before
            if self._selection is not None and self._api != rtmidi.API_WINDOWS_MM:
                self._virtual = _Connection(self._api, None)
            self.problem = None
        except rtmidi.RtMidiError as error:
            self.close()
            self.problem = ADVICE.get(self.name, str(error))

    def close(self) -> None:
        for connection in filter(None, [self._virtual, *self._connections.values()]):
            connection.close()
        if self._scanner:
            self._scanner.delete()
        self._scanner = self._virtual = None
        self._connections, self._client_threads = {}, set()
        self.problem = ADVICE.get(self.name, "it has stopped")
        self._retry_at = time.monotonic() + RETRY_SECONDS


def _threads() -> set[str]:
    """This process's threads, native ones included. Only Linux lists them."""
    return {thread.name for thread in Path("/proc/self/task").glob("*")}


def _plain(name: str) -> str:
    """A port's name without ALSA's client and port numbers, which change on replugging."""
    return re.sub(r" [0-9]+:[0-9]+$", "", name).casefold()


def _survey(systems: list[_System], selection: str | None) -> Inputs:
    ports: list[Port] = []
    for system in systems:
        ports += system.poll(skip_bridged=any(other.name == "ALSA" and not other.problem for other in systems))
    devices = [port.name for port in ports if not port.virtual and (port.listening or selection is None)]
    if all(system.problem for system in systems):
        summary = "No MIDI system is available."
    elif devices:
        summary = f"{'Found' if selection is None else 'Listening to'} {', '.join(devices)}."
    elif selection in (None, "all"):
        summary = "No MIDI device is connected."
    else:
        summary = f"Waiting for a MIDI port named {selection!r}."
    return Inputs(summary, [System(system.name, system.problem) for system in systems], ports)


def main(selection: str | None) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if rtmidi is None:
        remedy = (
            f"it cannot be imported ({_import_error}). To add ports, install the 'ports' extra or run "
            "'pip install python-rtmidi'; past Python 3.12 that needs a C++ compiler, pkg-config, libasound2-dev "
            "and libjack-jackd2-dev"
        )
        _report(Inputs("No MIDI system is available.", [System("python-rtmidi", remedy)]))
        return
    os.environ["JACK_NO_START_SERVER"] = "1"
    apis = [api for api in rtmidi.get_compiled_api() if api != rtmidi.API_RTMIDI_DUMMY]
    systems = [_System(api, selection) for api in apis]
    # The parent holds standard input open, so its end shows even if it is killed.
    parent = threading.Thread(target=os.read, args=(0, 1), daemon=True)
    parent.start()
    known = None
    while known is None or (selection is not None and parent.is_alive()):
        if (inputs := _survey(systems, selection)) != known:
            _report(known := inputs)
        parent.join(POLL_SECONDS)
    for system in systems:
        system.close()


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) > 1 else None)
