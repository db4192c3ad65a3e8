"""Finished phrases in a journal: stored as they were announced, and read back when they are wanted."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Literal

from msgspec import Raw, Struct, structs

from streamer.decoder.opening import Ending
from streamer.edits import Edit
from streamer.engines.guidance import Guidance
from streamer.errors import InputError
from streamer.events import Final, Release
from streamer.journal.migration import bare
from streamer.journal.records import Correction, Receipt, Released, Written, read_line
from streamer.journal.writer import Writer
from streamer.metre import Metre
from streamer.score import Note
from streamer.transcriber.phrases.beats import Moment
from streamer.transcriber.phrases.phrase import Phrase
from streamer.transcriber.phrases.phrase_store import Entry, PhraseStore, Revision, ids_of
from streamer.wire import Decoder, encode

NOTES_IN_MEMORY = 1000
MOST_TITLES = 20  # that the list of takes shows for one


class _Pins(Struct, frozen=True, omit_defaults=True):
    """`Guidance`, spelt out so that the format does not change with it."""

    metre: Metre | None = None
    tempo: float | None = None
    scale: Fraction | None = None
    key: str | None = None
    positions: dict[int, int] = {}
    staves: dict[int, int] = {}
    swing: bool = True
    shortest: Fraction | None = None
    tuplets: bool = True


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
    number: int
    ids: range
    copy: Phrase | None = None
    on_disk: bool = True

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        """Another process had better read the file than have the daemon pickle the copy."""
        place = self.path, self.offset, self.index, self.number, self.ids
        return Journalled, (*place, None if self.on_disk else self.copy)

    def load(self) -> Phrase:
        if copy := self.copy:
            return copy
        try:
            with self.path.open("rb") as file:
                file.seek(self.offset)
                record = read_line(file.readline())
        except OSError as error:
            raise InputError(f"the take's journal cannot be read: {error.strerror}") from None
        if not isinstance(record, Written | Correction):
            raise self._damaged()
        stored = _decode(bytes(record.phrases[self.index]))
        final = structs.replace(stored.final, notes=[bare(note) for note in stored.final.notes])
        if final.phrase != self.number or len(final.notes) != self.ids.stop - self.ids.start:
            raise self._damaged()
        if any(note.id != id for note, id in zip(final.notes, self.ids, strict=True)):
            raise self._damaged()
        guidance = Guidance(**{name: getattr(stored.pins, name) for name in _Pins.__struct_fields__})
        return Phrase(final, guidance, stored.start, stored.end, stored.ending, stored.corrected)

    def _damaged(self) -> InputError:
        return InputError(f"the take's journal is damaged at byte {self.offset}")


def notes_of(phrase: Raw) -> list[Note]:
    return _decode(bytes(phrase)).final.notes


class JournalledPhrases(PhraseStore):
    """Memory holds the latest phrases, those being corrected, and any that have not reached the disk."""

    announced_notes = 10_000

    def __init__(self, recovered: PhraseStore, writer: Writer) -> None:
        super().__init__()
        self.entries, self.replaced, self.undone = recovered.entries, recovered.replaced, recovered.undone
        self.receipt: Receipt | None = None  # for the next correction
        self._writer = writer
        self._loaded: list[Journalled] = []
        self._at_work = range(0)  # the phrases that were last corrected, and may well be again
        self._load()

    def _keep(self, phrases: Sequence[Phrase], labels: Sequence[Edit]) -> Sequence[Journalled]:
        bounds = [ids_of(phrases[0]).start, *(ids_of(phrase).stop for phrase in phrases)]
        notes, number = max(self._writer.note_count, bounds[-1]), phrases[0].final.phrase
        cause: Literal["finished", "revised"] = "finished" if number == len(self.entries) else "revised"
        record = Written(notes, cause, number, bounds, [_as_stored(phrase) for phrase in phrases], [*labels])
        return self._sources(self._writer.append(record), phrases)

    def revise(self, revision: Revision) -> None:
        cause, span, phrases, runs, edits, (ticks, pieces), since = revision
        old, numbers = self.entries[span.start : span.stop], [phrase.final.phrase for phrase in phrases]
        sources = self._sources(self._writer.end, phrases)
        self.enter_revision(revision, dict(zip(numbers, sources, strict=True)))
        renamed = _titles(old) != _titles(self.entries[span.start : span.stop])
        record = Correction(
            *(self._writer.note_count, cause, span[0], span[-1], old[-1].ids.stop, [*edits], [*runs], ticks, pieces),
            shifted_from=since if (ticks or pieces) and since != span.stop else None,
            titles=_titles(self.entries)[:MOST_TITLES] if renamed else None,
            receipt=self.receipt,
            numbers=numbers,
            phrases=[_as_stored(phrase) for phrase in phrases],
        )
        self._writer.append(record)
        self._at_work = span[:2]
        self._load()

    def _load(self) -> None:
        for source in self._latest_sources():
            if not source.copy:
                source.copy = source.load()
                self._loaded.append(source)

    def _sources(self, offset: int, phrases: Sequence[Phrase]) -> list[Journalled]:
        sources = [
            Journalled(self._writer.path, offset, index, each.final.phrase, ids_of(each), each, on_disk=False)
            for index, each in enumerate(phrases)
        ]
        self._loaded += sources
        return sources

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
        entries = [*(self.entries[number] for number in self._at_work), *self.latest(NOTES_IN_MEMORY)]
        return [entry.source for entry in entries if isinstance(entry.source, Journalled)]


def _as_stored(phrase: Phrase) -> Raw:
    pins = _Pins(**{name: getattr(phrase.guidance, name) for name in _Pins.__struct_fields__})
    return Raw(encode(_Stored(phrase.final, pins, phrase.start, phrase.end, phrase.ending, phrase.corrected)))


def _titles(entries: Sequence[Entry]) -> list[str]:
    titles = {id: edits.title for entry in entries for id, edits in entry.overlay.items() if edits.title}
    return [title for _, title in sorted(titles.items())]
