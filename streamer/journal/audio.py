"""The sound of a take, kept on request beside its journal."""

import contextlib
import logging
import wave
from pathlib import Path

import numpy as np

from streamer.arrays import Array
from streamer.journal.store import Store

FILE_SECONDS = 600  # so that the disk limit can take the oldest and leave the rest
LEAD_IN_SECONDS = 5.0  # kept from before a take's first note
log = logging.getLogger(__name__)


class Recorder:
    """Writes 16-bit WAV files, named for their start on the stream's clock. Each is valid after every block."""

    def __init__(self, store: Store, rate: int) -> None:
        self._store, self._rate = store, rate
        self._file: wave.Wave_write | None = None
        self._path = Path()
        self._waiting = np.empty(0, "<i2")
        self._failed = False

    def add(self, take: str | None, samples: Array, end_time: float) -> None:
        block = np.rint(np.clip(samples, -1, 1) * 32767).astype("<i2")
        block = np.concatenate([self._waiting, block])
        self._waiting = block[:0] if take else block[-int(LEAD_IN_SECONDS * self._rate) :]
        if not take:
            return
        folder = self._store.journal(take).parent
        try:
            self._store.check_room()
            if self._file and (self._file.getnframes() >= FILE_SECONDS * self._rate or not self._path.exists()):
                self.close()
            self._file = self._file or self._begin(folder, end_time - len(block) / self._rate)
            self._file.writeframes(block.tobytes())
            self._store.wrote(str(self._path), block.nbytes)
            self._failed = False
        except OSError as error:
            self.close()
            if not self._failed:
                log.warning("Take %s: its audio is not being kept: %s", take, error.strerror or error)
            self._failed = True

    def _begin(self, folder: Path, start: float) -> wave.Wave_write:
        self._path = folder / f"audio-{start:012.3f}.wav"
        self._raw = self._path.open("wb", buffering=0)
        file = wave.Wave_write(self._raw)
        file.setparams((1, 2, self._rate, 0, "NONE", ""))
        return file

    def close(self) -> None:
        file, self._file = self._file, None
        if file:
            with contextlib.suppress(OSError), self._raw:
                file.close()
