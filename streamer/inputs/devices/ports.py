"""Live MIDI ports, as seen from outside the process that owns them."""

from collections.abc import Callable

from streamer.events import Midi
from streamer.inputs.devices.port_state import Inputs
from streamer.processes import children
from streamer.wire import Decoder

DRIVER_FAILED = Inputs("The MIDI driver has stopped.")
HOST = "streamer.inputs.devices.port_host"
_decode = Decoder[Midi | Inputs](Midi | Inputs).decode


def list_inputs() -> Inputs:
    """Look at the MIDI systems and their ports, without opening any."""
    answer = children.ask(HOST)
    return Decoder[Inputs](Inputs).decode(answer) if answer else DRIVER_FAILED


async def listen(selection: str, on_midi: Callable[[Midi], None], on_change: Callable[[Inputs], None]) -> None:
    """Listen until cancelled to the ports whose names contain `selection`, or to "all", and to a virtual port.

    Times are the driver's, on the clock of `time.perf_counter`.
    """

    def on_line(line: bytes) -> None:
        message = _decode(line)
        if isinstance(message, Midi):
            on_midi(message)
        else:
            on_change(message)

    await children.keep((HOST, selection), on_line, lambda: on_change(DRIVER_FAILED))
