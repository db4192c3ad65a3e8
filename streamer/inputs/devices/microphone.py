"""The microphone, as seen from outside the process that owns it."""

import logging
from collections.abc import Callable

from msgspec import Struct, structs

from streamer.inputs.devices.port_state import AudioDevices, Microphone
from streamer.processes import children
from streamer.wire import Decoder

HOST = "streamer.inputs.devices.microphone_host"
DRIVER_FAILED = "the audio driver has stopped"
log = logging.getLogger(__name__)


class Block(Struct, frozen=True, tag=True):
    """Mono float32 samples, and how often audio has been lost since the last block."""

    rate: int
    samples: bytes
    overflows: int


class Trouble(Struct, frozen=True, tag=True):
    problem: str


_decode = Decoder[Block | Trouble](Block | Trouble).decode


def list_devices() -> AudioDevices:
    answer = children.ask(HOST)
    return Decoder[AudioDevices](AudioDevices).decode(answer) if answer else AudioDevices([], DRIVER_FAILED)


async def listen(name: str, on_block: Callable[[Block], None], on_change: Callable[[Microphone], None]) -> None:
    """Listen until cancelled to the device whose name contains `name`, whenever it is there."""
    state = Microphone(name)

    def become(problem: str | None, overflows: int = 0) -> None:
        nonlocal state
        if problem != state.problem or not (problem or state.listening):
            log.log(logging.WARNING if problem else logging.INFO, "Microphone %r: %s.", name, problem or "listening")
        if overflows and not state.overflows:
            log.warning("Microphone %r: some audio was lost, as the machine is too busy.", name)
        changed = structs.replace(state, listening=not problem, problem=problem, overflows=state.overflows + overflows)
        if changed != state:
            on_change(state := changed)

    def on_line(line: bytes) -> None:
        message = _decode(line)
        if isinstance(message, Trouble):
            become(message.problem)
        else:
            become(None, message.overflows)
            on_block(message)

    await children.keep((HOST, name), on_line, lambda: become(state.problem or DRIVER_FAILED))
