"""Finished phrases in a journal: stored as they were announced, and read back when they are wanted."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from pathlib import Path

from msgspec import Raw, Struct

from streamer.decoder.opening import Ending
from streamer.engines.guidance import Guidance
from streamer.errors import InputError
from streamer.events import Final, Release
from streamer.journal.records import Released, Written, read_line
from streamer.journal.writer import Writer
from streamer.metre import Metre
from streamer.transcriber.phrases.beats import Moment
from streamer.transcriber.phrases.phrase import Phrase
from streamer.transcriber.phrases.phrase_store import NO_SHIFT, Cause, Entry, PhraseStore, Shift, ids_of
from streamer.wire import Decoder, encode

NOTES_IN_MEMORY = 1000


class _Pins(Struct, frozen=True, omit_defaults=True):
    """`Guidance`, spelt out so that the format does not change with it."""

    metre: Metre | None = None
    tempo: float | None = None
    scale: Fraction | None = None
    key: str | None = None
    positions: dict[int, int] = {}
    accepted: tuple[int, ...] = ()
    staves: dict[int, int] = {}


class _Stored(Struct, frozen=True):
    final: Final
    pins: _Pins
    start: Moment
    end: Moment
    ending: Ending
    corrected: bool = True  # version 1 did not say, and its readings are left alone


_decode = Decoder[_Stored](_Stored).decode


@dataclass(eq=False, slots=True)
class Journalled:
    """The phrase at place `index` of the record at `offset`, perhaps with a copy in memory."""

    path: Path
    offset: int
    index: int
    copy: Phrase | None = None
    on_disk: bool = True

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        """Another process had better read the file than have the daemon pickle the copy."""
        return Journalled, (self.path, self.offset, self.index, None if self.on_disk else self.copy)

    def load(self) -> Phrase:
        if copy := self.copy:
            return copy
        try:
            with self.path.open("rb") as file:
                file.seek(self.offset)
                record = read_line(file.readline())
        except OSError as error:
            raise InputError(f"the take's journal cannot be read: {error.strerror}") from None
        if not isinstance(record, Written):
            raise self._damaged()
        stored = _decode(bytes(record.phrases[self.index]))
        final, ids = stored.final, range(*record.bounds[self.index : self.index + 2])
        if final.phrase != record.number + self.index or len(final.notes) != ids.stop - ids.start:
            raise self._damaged()
        if any(note.id != id for note, id in zip(final.notes, ids, strict=True)):
            raise self._damaged()
        guidance = Guidance(**{name: getattr(stored.pins, name) for name in _Pins.__struct_fields__})
        return Phrase(final, guidance, stored.start, stored.end, stored.ending, stored.corrected)

    def _damaged(self) -> InputError:
        return InputError(f"the take's journal is damaged at byte {self.offset}")


def entries_of(record: Written, path: Path, offset: int) -> list[Entry]:
    bounds = enumerate(pairwise(record.bounds))
    return [Entry(range(start, stop), Journalled(path, offset, index)) for index, (start, stop) in bounds]


class JournalledPhrases(PhraseStore):
    """Memory holds the latest phrases, and any that have not reached the disk."""

    announced_notes = 10_000

    def __init__(self, recovered: PhraseStore, writer: Writer) -> None:
        self.entries, self.replaced, self.undone = recovered.entries, recovered.replaced, recovered.undone
        self._writer = writer
        self._loaded: list[Journalled] = []
        for source in self._latest_sources():
            source.copy = source.load()
            self._loaded.append(source)

    def put(self, cause: Cause, phrases: Sequence[Phrase], shift: Shift = NO_SHIFT, corrected: int = 1) -> None:
        bounds = [ids_of(phrases[0]).start, *(ids_of(phrase).stop for phrase in phrases)]
        notes, number = max(self._writer.note_count, bounds[-1]), phrases[0].final.phrase
        stored = [_as_stored(phrase) for phrase in phrases]
        record = Written(notes, cause, number, bounds, stored, shift.ticks, corrected, shift.pieces)
        offset = self._writer.append(record)
        sources = [Journalled(self._writer.path, offset, at, each, on_disk=False) for at, each in enumerate(phrases)]
        self._loaded += sources
        entries = [Entry(ids_of(phrase), source) for phrase, source in zip(phrases, sources, strict=True)]
        self.enter(cause, number, entries, shift, corrected)

    def release(self, release: Release) -> None:
        self._writer.append(Released(self._writer.note_count, release))
        super().release(release)

    def unload(self) -> None:
        """Let go of the older phrases, if all are on the disk."""
        if self._writer.saved:
            latest = self._latest_sources()
            for source in self._loaded:
                source.on_disk = True
            for source in set(self._loaded).difference(latest):
                source.copy = None
            self._loaded = latest

    def _latest_sources(self) -> list[Journalled]:
        return [entry.source for entry in self.latest(NOTES_IN_MEMORY) if isinstance(entry.source, Journalled)]


def _as_stored(phrase: Phrase) -> Raw:
    pins = _Pins(**{name: getattr(phrase.guidance, name) for name in _Pins.__struct_fields__})
    return Raw(encode(_Stored(phrase.final, pins, phrase.start, phrase.end, phrase.ending, phrase.corrected)))
