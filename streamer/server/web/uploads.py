"""Files that a client sends in parts, read as `streamer transcribe` reads them, and played into a stream."""

import asyncio
import contextlib
import tempfile
from collections.abc import Callable
from concurrent.futures import BrokenExecutor
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from streamer.arrays import Array
from streamer.errors import InputError, naming
from streamer.events import End, Grid, Label, Midi
from streamer.inputs.files.audio import AUDIO_SUFFIXES, audio_blocks, is_audio
from streamer.inputs.files.opening import MAX_FILE_BYTES, MIDI_SUFFIXES, read_with_grid
from streamer.listening.cautions import NO_NOTES, NO_PIANO_MODEL, check_audible, check_samples
from streamer.piano.weights import is_fetched
from streamer.server import limits
from streamer.server.limits import LimitError
from streamer.server.messages import Caution, File, Progress
from streamer.server.streams.clock import TimeSource
from streamer.server.streams.hub import Hub
from streamer.server.streams.stream import Stream
from streamer.server.web.exports import Exporter
from streamer.server.web.search import query_of

TURN_EVENTS = 64
# Unpickling as many objects would hold up every stream. `label` is an index into the file's labels.
MESSAGE = np.dtype([("time", "f8"), ("data", "u1", 3), ("label", "i4")])
Messages = tuple[Array, list[Label | None], Grid | None]


class Recording(NamedTuple):
    rate: int
    seconds: float
    piano: bool


class Upload:
    """One client's file so far, in a temporary folder."""

    def __init__(self, hub: Hub, exporter: Exporter) -> None:
        self._hub, self._exporter = hub, exporter
        self._folder: tempfile.TemporaryDirectory[str] | None = None
        self._size, self._refused = 0, False

    async def add(self, part: File, stream: Stream, on_error: Callable[[str], None]) -> bool:
        """True once the last part has been transcribed. After a refusal, the file's other parts are ignored."""
        if self._refused:
            self._refused = part.more
            return False
        try:
            check_audible(part.sound, part.percussive)
            path = self._append(part.content)
            if part.more:
                return False
            content = await self._read(path, part)
            stream.end_loan()
            stream.feed(End())  # a file has a clock and phrases of its own
            if isinstance(content, Recording):
                await _hear(stream, path, content, part, on_error)
            else:
                await _play(stream, *content, on_error)
            stream.feed(End())
            await stream.settle()
            await self._name_tune(
                stream, path, not isinstance(content, Recording) or not (content.piano or part.percussive)
            )
        except InputError:
            self._refused = part.more
            self.discard()
            raise
        self.discard()
        return True

    async def _name_tune(self, stream: Stream, upload: Path, has_melody: bool) -> None:
        """A file is one query, as on the command line, however many phrases it has."""
        if matcher := self._hub.matcher:
            query = None
            with contextlib.suppress(InputError):  # such as a list of onsets
                query = await query_of(self._exporter, next(upload.parent.glob("named*"))) if has_melody else None
            stream.publish(await matcher.match(query, final=True))

    def discard(self) -> None:
        if self._folder:
            self._folder.cleanup()
            self._hub.upload_count -= 1
        self._folder, self._size = None, 0

    async def _read(self, path: Path, last: File) -> Messages | Recording:
        try:
            return await self._exporter.run(partial(_read, path, replace(last, content=b"")))
        except BrokenExecutor:
            raise InputError(
                "the file's reader crashed twice; it may be damaged, or too large for the memory"
            ) from None

    def _append(self, content: bytes) -> Path:
        self._size += len(content)
        if self._size > MAX_FILE_BYTES:
            raise LimitError("size", f"the file is larger than {MAX_FILE_BYTES >> 20} MiB")
        with naming("the file cannot be stored"):
            if not self._folder:
                if self._hub.upload_count >= limits.MAX_UPLOADS:
                    raise LimitError("uploads", f"{limits.MAX_UPLOADS} others are being received; try again soon")
                self._folder = tempfile.TemporaryDirectory(prefix="streamer-upload-")
                self._hub.upload_count += 1
            path = Path(self._folder.name, "upload")
            with path.open("ab") as file:
                file.write(content)
        return path


async def _play(
    stream: Stream, performance: Array, labels: list[Label | None], grid: Grid | None, on_error: Callable[[str], None]
) -> None:
    source, named = TimeSource(), (stream.set_to, stream.shared.setup.options)
    if grid and not any(each.metre or each.tempo for each in named):
        stream.feed(grid)
    try:
        for at in range(0, len(performance), TURN_EVENTS):
            part = performance[at : at + TURN_EVENTS]
            for time, data, index in zip(*(part[name].tolist() for name in ("time", "data", "label")), strict=True):
                if label := labels[index]:
                    stream.feed(label, on_error)
                stream.play_timed(tuple(data), source, time, on_error)
            await stream.work.room()
            await asyncio.sleep(0)
    finally:
        if grid:
            stream.feed(Grid())


async def _hear(stream: Stream, samples: Path, content: Recording, last: File, on_error: Callable[[str], None]) -> None:
    await stream.settle()
    piano, rate, before = last.sound == "piano" or (content.piano and is_fetched()), content.rate, stream.note_count
    audio = stream.open_audio(rate, last.percussive, on_error, "piano" if piano else "voice")
    audio.searched = False
    if piano:
        audio.seconds = content.seconds
        stream.publish(Progress(0.0, round(content.seconds, 1)))
    try:
        with samples.open("rb") as file:
            while second := await asyncio.to_thread(file.read, 4 * rate):
                audio.sing(np.frombuffer(second, np.float32))
                await stream.work.room()
    finally:
        audio.close()
    await stream.settle()
    if stream.note_count == before:
        stream.publish(Caution(NO_NOTES))
    elif content.piano and not piano:
        stream.publish(Caution(NO_PIANO_MODEL, "piano_model"))


def _read(upload: Path, last: File) -> Messages | Recording:
    """In a worker process: the file's messages; or a recording, and `upload` then holds its bare samples."""
    suffix = next((suffix for suffix in (*MIDI_SUFFIXES, *AUDIO_SUFFIXES) if last.name.lower().endswith(suffix)), "")
    path = upload.with_name(f"named{suffix}")
    try:
        with naming("the file cannot be stored"):
            if not path.exists():  # or else this is the second try, after a worker died
                upload.rename(path)
        if is_audio(path):
            from streamer.listening.recording import survey

            rate, count = _unpack(path, upload)
            return Recording(rate, count / rate, last.sound == "auto" and not last.percussive and survey(path).piano)
        performance, grid = read_with_grid(path, "auto", limits.MAX_UPLOAD_EVENTS, last.melody)
    except InputError as error:
        raise InputError(str(error).removeprefix(f"{path}: ")) from None
    labels, rows = dict[Label | None, int](), []
    for before, event in zip([None, *performance], performance, strict=False):
        if isinstance(event, Midi):
            label = before if isinstance(before, Label) else None
            rows.append((event.time, event.data, labels.setdefault(label, len(labels))))
    if len(rows) > limits.MAX_UPLOAD_EVENTS:
        raise InputError(f"the file has more than {limits.MAX_UPLOAD_EVENTS} MIDI messages")
    return np.array(rows, MESSAGE), list(labels), grid


def _unpack(sound: Path, samples: Path) -> tuple[int, int]:
    """The rate and the number of the samples."""
    rate, blocks = audio_blocks(sound)
    count = 0
    try:
        with samples.open("wb") as file:
            for block in blocks:
                count += len(block)
                if count > limits.MAX_UPLOAD_SAMPLES:
                    raise InputError(f"the sound is longer than {limits.MAX_UPLOAD_SAMPLES // rate // 60} minutes")
                check_samples(block)
                file.write(block.astype(np.float32).tobytes())
    except OSError as error:
        raise InputError(f"the file cannot be stored: {error.strerror}") from None
    return rate, count
