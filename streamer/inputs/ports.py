"""Live MIDI ports, as seen from outside the process that owns them."""

import asyncio
import contextlib
import subprocess
import sys
from collections.abc import Callable

from streamer.events import Midi
from streamer.inputs.port_state import Inputs
from streamer.wire import Decoder

RESTART_SECONDS = 1.0
DRIVER_TIMEOUT_SECONDS = 10.0
DRIVER_FAILED = Inputs("The MIDI driver has stopped.")
_HOST = (sys.executable, "-P", "-m", "streamer.inputs.port_host")
_decode = Decoder[Midi | Inputs](Midi | Inputs).decode


def list_inputs() -> Inputs:
    """Look at the MIDI systems and their ports, without opening any."""
    try:
        host = subprocess.run(_HOST, input=b"", capture_output=True, timeout=DRIVER_TIMEOUT_SECONDS, check=True)
    except subprocess.SubprocessError:
        return DRIVER_FAILED
    return Decoder[Inputs](Inputs).decode(host.stdout)


async def listen(selection: str, on_midi: Callable[[Midi], None], on_change: Callable[[Inputs], None]) -> None:
    """Listen until cancelled to the ports whose names contain `selection`, or to "all", and to a virtual port.

    Times are the driver's, on the clock of `time.monotonic`.
    """
    while True:
        host = await asyncio.create_subprocess_exec(
            *_HOST, selection, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
        )
        assert host.stdin and host.stdout
        try:
            while (line := await host.stdout.readline()).endswith(b"\n"):
                message = _decode(line)
                if isinstance(message, Midi):
                    on_midi(message)
                else:
                    on_change(message)
        finally:
            host.stdin.close()
            try:
                await asyncio.wait_for(host.wait(), DRIVER_TIMEOUT_SECONDS)
            except TimeoutError:
                with contextlib.suppress(ProcessLookupError):
                    host.kill()
        if host.returncode == 0:
            return  # python-rtmidi is missing, and it has said so
        on_change(DRIVER_FAILED)
        await asyncio.sleep(RESTART_SECONDS)
