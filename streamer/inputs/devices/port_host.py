"""The child process that owns the MIDI inputs, and reports `midi` and `inputs` messages.

Run as `python -m streamer.inputs.devices.port_host [NAME|all]`; without an argument it lists the ports once.
"""

import sys
import time

from streamer.events import Midi
from streamer.inputs.channel import CONTROL_CHANGE, SUSTAIN, is_relevant, is_strike, release_of
from streamer.inputs.devices.midi_systems import NO_RTMIDI, POLL_SECONDS, Connection, MidiSystem, midi_systems, poll_all
from streamer.inputs.devices.port_state import CLIENT_NAME, Inputs, System
from streamer.processes import children

MAX_LAG_SECONDS = 2.0
LOOP_PORT = "Midi Through"  # ALSA always has it, and it is no instrument


class DriverClock:
    """Turns a driver's gaps between messages into times on `perf_counter`, which is fine everywhere and shared."""

    def __init__(self) -> None:
        self._time = -float("inf")

    def advance(self, gap: float, now: float) -> float:
        self._time += gap
        if not 0 <= now - self._time <= MAX_LAG_SECONDS:
            self._time = now
        return self._time


class _Input(Connection):
    driver, client, virtual_port, link = "MidiIn", CLIENT_NAME, "in", "listen"

    def _prepare(self) -> None:
        self._clock = DriverClock()
        self._releases: set[tuple[int, ...]] = set()
        # On JACK an ignored message takes its share of the time with it, so all are received.
        self._port.ignore_types(False, False, False)
        self._port.set_callback(self._receive)

    def _receive(self, event: tuple[list[int], float], _: object) -> None:
        data, gap = event
        stamp = self._clock.advance(gap, time.perf_counter())
        if not is_relevant(data):
            return
        children.report(Midi(stamp, tuple(data)))
        if is_strike(data):
            self._releases.add(release_of(data))
        elif data[0] & 0xF0 != CONTROL_CHANGE:
            self._releases.discard(release_of(data))
        elif data[1] == SUSTAIN:
            self._releases.add((data[0], SUSTAIN, 0))

    def close(self) -> None:
        """Close the port, and let go of the keys and pedal that it left down."""
        super().close()
        for release in sorted(self._releases):
            children.report(Midi(time.perf_counter(), release))


def _survey(systems: list[MidiSystem[_Input]], selection: str | None) -> Inputs:
    ports = poll_all(systems)
    devices = [port.name for port in ports if not port.virtual and (port.listening or selection is None)]
    devices = [name for name in devices if not name.startswith(LOOP_PORT)]
    busy = [name for system in systems for name in system.busy]
    if all(system.problem for system in systems):
        summary = "No MIDI system is available."
    elif devices:
        summary = f"{'Found' if selection is None else 'Listening to'} {', '.join(devices)}."
    elif busy:
        summary = f"Another program holds {', '.join(busy)}; close it."
    elif selection in (None, "all"):
        summary = "No MIDI device is connected."
    else:
        summary = f"Waiting for a MIDI port named {selection!r}."
    return Inputs(summary, [System(system.name, system.problem) for system in systems], ports)


def main(selection: str | None) -> None:
    children.prepare()
    if NO_RTMIDI:
        children.report(Inputs("No MIDI system is available.", [System("python-rtmidi", NO_RTMIDI)]))
        return
    systems, parent, known = midi_systems(_Input, selection), children.watch_parent(), None
    while known is None or (selection is not None and parent.is_alive()):
        if (inputs := _survey(systems, selection)) != known:
            children.report(known := inputs)
        parent.join(POLL_SECONDS)
    for system in systems:
        system.close()


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) > 1 else None)
