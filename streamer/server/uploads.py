"""Files that a client sends in parts, read as `streamer transcribe` reads them."""

import tempfile
from functools import partial
from pathlib import Path

from streamer.errors import InputError
from streamer.events import Midi
from streamer.inputs.files import MAX_FILE_BYTES, MIDI_SUFFIXES, read_performance
from streamer.server.exports import Exporter
from streamer.server.messages import File


class Upload:
    """One client's file so far."""

    def __init__(self, exporter: Exporter) -> None:
        self._exporter = exporter
        self._content = bytearray()

    async def add(self, part: File) -> list[Midi] | None:
        """The file's messages, after its last part."""
        if len(self._content) <= MAX_FILE_BYTES:  # the reader refuses a larger file, so the rest need not be kept
            self._content += part.content
        if part.more:
            return None
        content, self._content = self._content, bytearray()
        return await self._exporter.run(partial(_read, content, part.name.lower().endswith(MIDI_SUFFIXES)))


def _read(content: bytearray, named_as_midi: bool) -> list[Midi]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "upload.mid" if named_as_midi else "upload")
        path.write_bytes(content)
        try:
            return read_performance(path)
        except InputError as error:
            raise InputError(str(error).removeprefix(f"{path}: ")) from None
