"""Sound in the formats of phones and browsers, by FFmpeg's decoders."""

import contextlib
from collections.abc import Iterator
from itertools import chain, groupby
from typing import Any, BinaryIO

import av
import numpy as np

from streamer.arrays import Array
from streamer.errors import InputError

# No playlist is among them, so a file cannot make FFmpeg open another, or an address.
CONTAINERS = "aac,aiff,amr,asf,caf,flac,matroska,mov,mp3,ogg,wav"
BLOCK_SAMPLES = 8192
UNREADABLE = "the sound is damaged or in another format: WAV, FLAC, Ogg, MP3, M4A and WebM are read"


def decode(file: BinaryIO, ignore_length: bool) -> Iterator[Any]:
    """The sample rate, then blocks of float32 by sample and channel. Damaged packets are passed over."""
    options = {"format_whitelist": CONTAINERS, "protocol_whitelist": "none", "ignore_length": str(int(ignore_length))}
    try:
        container = av.open(file, "r", options=options, metadata_errors="ignore")
    except (av.FFmpegError, OSError):
        raise InputError(UNREADABLE) from None
    with container:
        if not container.streams.audio:
            raise InputError("the file has no sound in it")
        frames = _frames(container)
        if not (first := next(frames, None)):
            if not ignore_length:
                raise InputError(UNREADABLE)
            yield container.streams.audio[0].rate
            return
        yield first.sample_rate
        yield from _blocks(first, frames)


def _frames(container: av.container.InputContainer) -> Iterator[av.AudioFrame]:
    with contextlib.suppress(av.FFmpegError, OSError, IndexError):  # it breaks off
        for packet in container.demux(container.streams.audio[0]):
            with contextlib.suppress(av.FFmpegError):
                yield from packet.decode()


def _blocks(first: av.AudioFrame, later: Iterator[av.AudioFrame]) -> Iterator[Array]:
    """Files that were joined may change their rate or channels on the way."""
    for _, frames in groupby(chain([first], later), lambda f: (f.format.name, f.layout.name, f.sample_rate)):
        resampler = av.AudioResampler("flt", rate=first.sample_rate, frame_size=BLOCK_SAMPLES)
        try:
            for frame in chain(frames, [None]):
                for block in resampler.resample(frame):
                    yield np.asarray(block.to_ndarray()).reshape(block.samples, -1)
        except av.FFmpegError:
            raise InputError(UNREADABLE) from None
