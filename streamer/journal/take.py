"""A transcriber whose every answer is in a journal before it is returned."""

import time

from msgspec.structs import astuple

from streamer.events import Input, Midi, Output, Provisional, Sung
from streamer.inputs.files import naming
from streamer.journal.phrases import JournalShelf
from streamer.journal.records import Played, Recovered
from streamer.journal.recovery import Recovery
from streamer.journal.store import Store
from streamer.journal.writer import Writer
from streamer.transcriber import Transcriber
from streamer.transcriber.closings import Submit
from streamer.transcriber.shelf import Shelf

LONGEST_GAP_SECONDS = 60.0  # a take that is reopened later than this carries on as if it were not


class Take:
    """Use from one thread at a time. Feeding is as after `Transcriber.resume`."""

    def __init__(
        self, store: Store, stream: str, transcriber: Transcriber, submit: Submit | None, id: str | None = None
    ) -> None:
        """A new take; or, slowly, the one with this id. Raises InputError if that cannot be opened."""
        self.transcriber = transcriber
        self.left_off: tuple[float, float] | None = None  # the time of its last message, and the seconds since
        self._prelude: Input | None = None
        with naming("the take cannot be opened"):
            self.writer = Writer(store, stream, id)
        try:
            with naming(f"take {id}"):
                self._shelf = self._recover() if id else JournalShelf(Shelf(), self.writer)
        except BaseException:
            self.writer.abandon()
            raise
        transcriber.resume(self._shelf, submit)

    def _recover(self) -> JournalShelf:
        gap = min(max(0.0, time.time() - self.writer.path.stat().st_mtime), LONGEST_GAP_SECONDS)
        recovery = Recovery(self.writer.path)
        shelf = JournalShelf(recovery.shelf, self.writer)
        self.writer.note_count = shelf.note_count
        if recovery.unfinished:
            recovery.finish(self.transcriber, shelf)
            self.writer.append(Recovered(shelf.note_count))
            self.writer.flush()
            shelf.unload()
        if recovery.latest_time is not None:
            self.left_off = recovery.latest_time, gap
        return shelf

    def feed(self, event: Input) -> list[Output]:
        outputs = self.transcriber.feed(event)
        count = self.transcriber.note_count
        if not count and not self.writer.take:
            self._prelude = event  # the pedal often goes down first
            return outputs
        if self._prelude:
            self.writer.append(Played(0, self._prelude))
            self._prelude = None
        notes = [output for output in outputs if isinstance(output, Provisional) and isinstance(event, Midi | Sung)]
        self.writer.append(Played(count, event, *(astuple(notes[0].as_first) if notes else ())))
        self.writer.flush()
        return outputs

    def collect(self) -> list[Output]:
        finals = self.transcriber.collect()
        self.save()
        return finals

    def save(self) -> None:
        """Try again to write what the disk refused, and let old phrases leave memory."""
        self.writer.flush()
        self._shelf.unload()
