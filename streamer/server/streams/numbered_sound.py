"""Sound that comes in numbered blocks, each with its time.

The journal holds notes and not sound. So a block is acknowledged only once its phrase is finished, and a daemon that
has restarted hears the open phrase again from the sender.
"""

import numpy as np
from msgspec.structs import replace

from streamer.errors import InputError
from streamer.server.messages import Audio
from streamer.server.streams.audio_source import AudioSource
from streamer.server.streams.delivery import Account, Ledger, Ticket

LEAD_IN_SECONDS = 2.0  # a note is announced within this of its start, and the room's noise is judged by it
GAP_SECONDS = 0.05  # a block further than this from the end of the last one starts afresh
SAMPLE = np.dtype("<i2")


def samples_of(block: Audio) -> np.ndarray:
    if len(block.samples or b"") % SAMPLE.itemsize:
        raise InputError("`samples` must be 16-bit, and has an odd number of bytes")
    return np.frombuffer(block.samples or b"", SAMPLE) / np.float32(2**15)


class NumberedSound:
    """One unbroken run of an account's sound. It outlasts connections."""

    def __init__(self, audio: AudioSource, first: Audio, account: Account, ledger: Ledger) -> None:
        self._audio, self._format, self._account, self._ledger = audio, _format_of(first), account, ledger
        self._next_time = first.time or 0.0
        audio.source, audio.on_phrase_end = account.microphone, self._settle_all
        audio.hears_again, account.owes_sound = account.owes_sound, False

    def goes_on_with(self, block: Audio) -> bool:
        on_time = block.time is None or abs(block.time - self._next_time) < GAP_SECONDS
        return on_time and _format_of(block) == self._format

    def sing(self, block: Audio, ticket: Ticket) -> None:
        samples, unsettled = samples_of(block), self._account.unsettled
        start = self._next_time if block.time is None else block.time
        end = self._next_time = start + len(samples) / block.rate
        unsettled.append((ticket.seq, end))
        if len(unsettled) == 1:  # before the journal has a receipt that would cover it
            self._ledger.save()
        ticket.then = lambda: self._settle_before(ticket.seq, end - self._audio.lag - LEAD_IN_SECONDS)
        self._audio.sing(samples, start, ticket)

    def close(self) -> None:
        self._audio.close()

    def _settle_before(self, seq: int, time: float) -> None:
        unsettled = self._account.unsettled
        while not self._audio.in_phrase and unsettled and unsettled[0][0] < seq and unsettled[0][1] < time:
            unsettled.popleft()

    def _settle_all(self) -> None:
        unsettled = self._account.unsettled
        while unsettled and unsettled[0][0] <= self._account.latest:
            unsettled.popleft()
        self._ledger.acknowledge()


def _format_of(block: Audio) -> Audio:
    return replace(block, time=None, samples=None)
