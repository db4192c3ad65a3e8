"""Read sound files, a block at a time, as one channel."""

import contextlib
import itertools
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from streamer.errors import InputError, naming, quoted
from streamer.inputs.files.foreign import HEAD_BYTES, refuse_foreign

if TYPE_CHECKING:
    from streamer.arrays import Array

SOUNDS = "auto", "voice", "piano"  # what a recording may be said to hold
AUDIO_SUFFIXES = (
    *(".wav", ".wave", ".flac", ".ogg", ".oga", ".opus", ".mp3", ".aif", ".aiff", ".caf"),
    *(".m4a", ".mp4", ".aac", ".wma", ".webm", ".amr", ".3gp", ".mka", ".mov"),
)
_OPENINGS = (
    b"fLaC",
    b"OggS",
    b"ID3",
    b"RF64",
    b"caff",
    b"#!AMR",
    b"\x1aE\xdf\xa3",
    b"\xff\xfb",
    b"\xff\xf3",
    b"\xff\xf1",
)
BLOCKS_A_SECOND = 4  # a damaged file loses its last block
_PLAIN_OPENINGS = b"RIFF", b"RIFX", b"RF64", b"riff", b"fLaC", b"FORM", b"caff", b".snd"
_STALE_BYTES = 2**18  # more than any tag that follows a WAV file's stated end


def check_sound(sound: str, percussive: bool) -> None:
    if sound not in SOUNDS:
        raise InputError(f"sound {quoted(sound)} is not one of {', '.join(SOUNDS)}")
    if percussive and sound == "piano":
        raise InputError("a sound cannot be both percussive and a piano")


def is_audio(path: str | Path) -> bool:
    """By its first bytes, or else by its name. It may still be in a format that cannot be read."""
    head = b""
    if Path(path).is_file():  # a pipe can be read only once
        with naming(path), Path(path).open("rb") as file:
            head = file.read(12)
    if head.startswith(b"MThd"):
        return False
    marked = head.startswith(_OPENINGS) or head[8:] in (b"WAVE", b"AIFF", b"AIFC") or head[4:8] == b"ftyp"
    return marked or Path(path).suffix.lower() in AUDIO_SUFFIXES


def audio_blocks(path: str | Path) -> tuple[int, Iterator["Array"]]:
    """The sample rate, and the samples as float32. A file that breaks off gives what came before the break."""
    blocks = _rate_then_blocks(Path(path))
    return next(blocks), blocks


def _rate_then_blocks(path: Path) -> Iterator[Any]:
    """libsndfile loads quickly, but misreads MP3 and chained Ogg, and trusts a length that was never written."""
    import soundfile

    with naming(path), path.open("rb", buffering=0) as file:
        if not (size := path.stat().st_size):
            raise InputError("the file is empty")
        refuse_foreign(head := file.read(HEAD_BYTES))
        unfinished = head[:4] == b"RIFF" and size - int.from_bytes(head[4:8], "little") > _STALE_BYTES
        piped = head[:4] == b"fLaC" and not int.from_bytes(head[21:26]) % 2**36  # its count of samples is missing
        if head.startswith(_PLAIN_OPENINGS) and not (unfinished or piped):
            file.seek(0)
            with contextlib.suppress(soundfile.LibsndfileError):
                with soundfile.SoundFile(file.fileno(), closefd=False) as sound:
                    if sound.frames:
                        yield from _read_plain(sound)
                        return
                unfinished = True
        from streamer.inputs.files.compressed import decode

        file.seek(0)
        blocks = decode(file, ignore_length=unfinished)
        yield next(blocks)
        yield from map(_one_channel, blocks)


def _read_plain(sound: Any) -> Iterator[Any]:
    import soundfile

    yield sound.samplerate
    for count in itertools.count():
        try:
            block = sound.read(sound.samplerate // BLOCKS_A_SECOND + 1, dtype="float32", always_2d=True)
        except soundfile.LibsndfileError as error:
            if count:
                return
            raise InputError(f"the sound is damaged: {error.error_string}") from None
        if not len(block):
            return
        yield _one_channel(block)


def _one_channel(block: "Array") -> "Array":
    """The mean, unless the channels cancel, as they do through a miswired cable."""
    mean, powers = block.mean(axis=1), (block**2).sum(axis=0)
    mono: Array = block[:, powers.argmax()].copy() if (mean**2).sum() < 0.01 * powers.max() else mean
    return mono
