"""The child process that sends MIDI clock, so that the daemon's work cannot jolt it.

Run as `python -m streamer.server.bridges.clock_host NAME|virtual`. It reads a `Cue` or null on each line, and reports a
sentence whenever its ports change.
"""

import contextlib
import queue
import sys
import threading
import time

from streamer.inputs.devices.midi_systems import NO_RTMIDI, Connection, MidiSystem, midi_systems, poll_all
from streamer.inputs.devices.port_state import CLIENT_NAME
from streamer.processes import children
from streamer.server.bridges.midi_clock import Cue, MidiClock
from streamer.wire import Decoder

POLL_SECONDS = 0.5
DRAIN_SECONDS = 0.05  # for the last Stop to leave the driver


class _Output(Connection):
    driver, client, virtual_port, link = "MidiOut", f"{CLIENT_NAME} clock", "out", "out"

    def send(self, status: int) -> None:
        with contextlib.suppress(OSError):  # it has been unplugged, which the next poll finds
            self._port.send_message([status])


def _read_cues(cues: queue.SimpleQueue[bytes]) -> None:
    for line in sys.stdin.buffer:
        cues.put(line)
    cues.put(b"")


def _survey(systems: list[MidiSystem[_Output]], selection: str) -> str:
    ports = [port for port in poll_all(systems) if port.listening]
    if all(system.problem for system in systems):
        return f"no MIDI system is available. {' '.join(f'{each.name}: {each.problem}.' for each in systems)}"
    sending = f"sending on {', '.join(port.name for port in ports) or 'no port'}"
    found = selection == "virtual" or not all(port.virtual for port in ports)
    return f"{sending}." if found else f"{sending}, and waiting for a port named {selection!r}."


def main(selection: str) -> None:
    children.prepare()
    if NO_RTMIDI:
        children.report(f"there is no python-rtmidi: {NO_RTMIDI}")
        return
    systems, clock, cues = midi_systems(_Output, selection), MidiClock(), queue.SimpleQueue[bytes]()
    decode = Decoder[Cue | None](Cue | None).decode
    threading.Thread(target=_read_cues, args=(cues,), daemon=True).start()

    def send(messages: list[int]) -> None:
        for system in systems:
            for output in system.connections:
                for status in messages:
                    output.send(status)

    known, poll_at = None, 0.0
    while True:
        due = clock.due
        try:
            if not (line := cues.get(timeout=max(0, (poll_at if due is None else due) - time.perf_counter()))):
                break
            send(clock.steer(decode(line), time.perf_counter()))
        except queue.Empty:
            if due is not None:
                send(clock.pulse(time.perf_counter()))
            if time.perf_counter() >= poll_at:  # straight after a pulse, where there is most time
                poll_at = time.perf_counter() + POLL_SECONDS
                if (state := _survey(systems, selection)) != known:
                    children.report(known := state)
    send(clock.steer(None, time.perf_counter()))
    time.sleep(DRAIN_SECONDS)
    for system in systems:
        system.close()


if __name__ == "__main__":
    main(sys.argv[1])
