"""The MIDI clock's ports, as seen from outside the process that owns them."""

import asyncio
import logging

from streamer.processes import children
from streamer.server.bridges.beats import Forecast
from streamer.server.bridges.midi_clock import PULSES_A_QUARTER, Cue
from streamer.wire import Decoder, encode

log = logging.getLogger(__name__)


class ClockOut:
    def __init__(self, selection: str, stream: str) -> None:
        self._selection, self._stream = selection, stream
        self._host: asyncio.StreamWriter | None = None

    async def run(self) -> None:
        decode = Decoder[str](str).decode
        await children.keep(
            ("streamer.server.bridges.clock_host", self._selection),
            on_line=lambda line: log.info("MIDI clock: %s", decode(line)),
            on_failure=lambda: log.warning("MIDI clock: the driver has stopped."),
            on_start=self._attach,
        )

    def _attach(self, host: asyncio.StreamWriter) -> None:
        self._host = host

    def on_forecast(self, name: str, pulse: Forecast | None) -> None:
        if name == self._stream and self._host and not self._host.is_closing():
            if pulse is None:
                self._host.write(b"null\n")
            elif not self._host.transport.get_write_buffer_size():  # or a hung driver would pile up cues
                pulses = int(PULSES_A_QUARTER * pulse.metre.beat)
                self._host.write(encode(Cue(pulse.due, pulse.period, pulses, pulse.place, pulse.metre.beats)) + b"\n")
