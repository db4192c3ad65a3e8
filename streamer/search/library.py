"""Tunes to search, for Python's callers."""

import logging
import math
import os
import threading
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from msgspec.structs import replace

from streamer.arrays import Array
from streamer.errors import InputError, naming
from streamer.events import Midi
from streamer.inputs.channel import is_strike, release_of
from streamer.score import Transcription
from streamer.search.folder import Folder
from streamer.search.melody import FEWEST_NOTES, melody_lines
from streamer.search.parts import UNRELEASED_SECONDS, Part, Tone
from streamer.search.results import TOP, Answer, TuneId, as_text
from streamer.search.tunes import SUFFIXES, Tune, read_tunes

if TYPE_CHECKING:
    from streamer.search.catalogue import Catalogue

BUNDLED = Path(__file__).parents[1] / "demo" / "tunes"  # the library named "demo"
log = logging.getLogger(__name__)


def folder_named(name: Path) -> Path:
    return BUNDLED if name == Path("demo") and not name.exists() else name


class Library:
    """Tunes under the caller's ids, in memory. Threads may share one.

    It starts with the melodies of `folder`, whose ids are their files' stems. The folder is never written to.
    """

    def __init__(self, folder: str | os.PathLike[str] | None = None) -> None:
        self._tunes: dict[TuneId, list[tuple[Path | None, Tune]]] = {}
        self._catalogue: Catalogue | None = None
        self._lock = threading.Lock()
        if folder is not None:
            # A worker process would import the caller's script again.
            files = Folder(folder_named(Path(folder)), lambda problem: log.warning("%s", problem), apart=False)
            files.refresh()
            for path, tune in files.tunes():
                self._tunes.setdefault(as_text(path.stem), []).append((path, tune))

    def __len__(self) -> int:
        return len(self._tunes)

    def __contains__(self, id: object) -> bool:
        return id in self._tunes

    def add(self, id: TuneId, notes_or_path: Any, title: str = "") -> None:
        """Add a tune, in place of any that has this id.

        It is a MIDI, MusicXML or ABC file; a `Transcription`; or a list of `Note`, of `Midi`, of
        `(onset, offset, pitch)` or of `(pitch, seconds)`.
        """
        if not isinstance(id, str | int):
            raise InputError(f"a tune's id is a string or a whole number, not {type(id).__name__}")
        path = Path(notes_or_path) if isinstance(notes_or_path, str | os.PathLike) else None
        tunes = _read(path) if path else [_tune_of(notes_or_path)]
        with self._lock:
            self._tunes[id] = [(path, replace(tune, title=str(title or tune.title))) for tune in tunes]
            self._catalogue = None

    def remove(self, id: TuneId) -> None:
        with self._lock:
            if self._tunes.pop(id, None) is None:
                raise InputError(f"the library has no tune {id!r}")
            self._catalogue = None

    def search(self, path_or_samples: str | os.PathLike[str] | Array, top: int = TOP, *, rate: int = 16000) -> Answer:
        """The `top` likeliest tunes for a recording or a MIDI file, or for mono samples from -1 to 1 at this `rate`."""
        from streamer.search.catalogue import Catalogue
        from streamer.search.queries import heard_query, read_query

        if top < 1:
            raise InputError(f"`top` must be 1 or more, and is {top}")
        if isinstance(path_or_samples, str | os.PathLike):
            query = read_query(Path(path_or_samples))
        else:
            query = heard_query(path_or_samples, rate)
        with self._lock:
            if not self._catalogue:
                ids = [id for id, tunes in self._tunes.items() for _ in tunes]
                self._catalogue = Catalogue([each for tunes in self._tunes.values() for each in tunes], ids)
            catalogue = self._catalogue
        return catalogue.answer(query, top)


def _read(path: Path) -> list[Tune]:
    with naming(path):
        if path.suffix.lower() not in SUFFIXES:
            raise InputError("a tune's file must be MIDI, MusicXML or ABC")
        if not (contents := read_tunes(path)).tunes:
            raise InputError(next(iter(contents.problems), "it has no tune"))
    return contents.tunes


def _tune_of(notes: Any) -> Tune:
    try:
        tones = _tones(notes.notes if isinstance(notes, Transcription) else notes)
    except (TypeError, ValueError, OverflowError):
        raise InputError("each note must be a Note, a Midi, (onset, offset, pitch) or (pitch, seconds)") from None
    for tone in tones:
        if not (0 <= tone.pitch <= 127 and math.isfinite(tone.onset + tone.offset) and tone.onset <= tone.offset):
            raise InputError(f"a note needs a pitch from 0 to 127, and may not end before it starts: {tone}")
    start = min((tone.onset for tone in tones), default=0.0) if isinstance(notes, Transcription) else 0.0
    if not (lines := melody_lines([[Tone(on - start, off - start, pitch) for on, off, pitch in tones]])):
        raise InputError(f"there is no melody of {FEWEST_NOTES} notes or more")
    return Tune("", None, [line.tobytes() for line in lines])


def _tones(notes: Iterable[Any]) -> Part:
    tones: Part = []
    held: dict[tuple[int, ...], int] = {}
    for note in notes:
        if isinstance(note, Midi):
            if is_strike(note.data):
                held[release_of(note.data)] = len(tones)
                tones.append(Tone(note.time, note.time + UNRELEASED_SECONDS, note.data[1]))
            elif note.data[0] < 0xA0 and (at := held.pop(release_of(note.data), None)) is not None:
                tones[at] = tones[at]._replace(offset=note.time)
        elif hasattr(note, "pitch"):
            if not getattr(note, "omitted", None):
                tones.append(Tone(float(note.onset), float(note.offset), round(note.pitch)))
        elif len(values := np.asarray(note, float).tolist()) == 2:
            onset = tones[-1].offset if tones else 0.0
            tones.append(Tone(onset, onset + values[1], round(values[0])))
        else:
            onset, offset, pitch = values
            tones.append(Tone(onset, offset, round(pitch)))
    return tones
