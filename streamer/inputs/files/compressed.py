"""Sound in the formats of phones and browsers, by FFmpeg's decoders."""

import contextlib
from collections.abc import Iterable, Iterator
from itertools import chain, groupby
from typing import Any, BinaryIO

import av
import numpy as np

from streamer.arrays import Array
from streamer.errors import InputError
from streamer.inputs.files.ogg import ogg_links

# No playlist is among them, so a file cannot make FFmpeg open another, or an address.
CONTAINERS = "aac,aiff,amr,asf,caf,flac,matroska,mov,mp3,ogg,wav"
BLOCK_SAMPLES = 8192
UNREADABLE = "the sound is damaged or in another format: WAV, FLAC, Ogg, MP3, M4A and WebM are read"
SHORTEST_GAP, LONGEST_GAP = 0.03, 60.0  # seconds: less is a recorder's jitter, and more is shortened
FAINT_TRACK = 0.01  # of the loudest track's energy
# Before version 19, av raises on a tag that is not UTF-8 unless it is told otherwise.
_LENIENT: dict[str, Any] = {"metadata_errors": "ignore"} if int(av.__version__.split(".")[0]) < 19 else {}
Timed = tuple[float, av.AudioFrame]  # with the seconds of silence before it


def decode(file: BinaryIO, ignore_length: bool) -> Iterator[Any]:
    """The sample rate, then blocks of float32 by sample and channel. Damaged packets become silence."""
    first_link, *links = ogg_links(file) if file.read(4) == b"OggS" else [file]
    frames = chain(_link_frames(first_link, ignore_length), *map(_later_frames, links))
    if first := next(frames, None):
        yield first[1].sample_rate
        yield from _blocks(chain([first], frames), first[1].sample_rate)
    elif ignore_length:
        with _opened(first_link, ignore_length) as container:
            yield container.streams.audio[0].rate
    else:
        raise InputError(UNREADABLE)


def _opened(file: BinaryIO, ignore_length: bool) -> av.container.InputContainer:
    options = {"format_whitelist": CONTAINERS, "protocol_whitelist": "none", "ignore_length": str(int(ignore_length))}
    try:
        file.seek(0)
        container: av.container.InputContainer = av.open(file, "r", options=options, **_LENIENT)
    except (av.FFmpegError, OSError):
        raise InputError(UNREADABLE) from None
    return container


def _link_frames(file: BinaryIO, ignore_length: bool) -> Iterator[Timed]:
    with _opened(file, ignore_length) as container:
        if not container.streams.audio:
            raise InputError("the file has no sound in it")
        if len(container.streams.audio) == 1:
            yield from _with_gaps(frame for _, frame in _frames(container, [0]))
            return
        track = _sounding_track(container)
    with _opened(file, ignore_length) as container:
        yield from _with_gaps(frame for _, frame in _frames(container, [track]))


def _later_frames(link: BinaryIO) -> Iterator[Timed]:
    with contextlib.suppress(InputError):  # a damaged link does not cost the others
        yield from _link_frames(link, False)


def _frames(container: av.container.InputContainer, tracks: Iterable[int]) -> Iterator[tuple[int, av.AudioFrame]]:
    """The frames of these sound tracks, each with its track."""
    streams = container.streams.audio
    track_of = {streams[track].index: track for track in tracks if streams[track].codec_context}
    with contextlib.suppress(av.FFmpegError, OSError, IndexError):  # it breaks off
        for packet in container.demux([streams[track] for track in track_of.values()]) if track_of else ():
            with contextlib.suppress(av.FFmpegError):
                for frame in packet.decode():
                    if isinstance(frame, av.AudioFrame):
                        yield track_of[packet.stream.index], frame


def _sounding_track(container: av.container.InputContainer) -> int:
    """The first that is not faint. A screen recorder gives the silent desktop a track before the microphone's."""
    energies = np.zeros(len(container.streams.audio))
    for track, frame in _frames(container, range(len(energies))):
        samples = frame.to_ndarray()
        full_scale = 1 if samples.dtype.kind == "f" else 2 ** (8 * samples.itemsize - 1)
        energies[track] += np.nan_to_num(np.var(samples / full_scale)) * frame.samples / frame.sample_rate
    return int(np.argmax(energies >= FAINT_TRACK * energies.max()))


def _with_gaps(frames: Iterable[av.AudioFrame]) -> Iterator[Timed]:
    """A muted microphone, or a codec that sends nothing in silence, leaves gaps between the timestamps."""
    due: float | None = None
    for frame in frames:
        late = 0.0 if frame.time is None or due is None else frame.time - due
        if due is None or late > SHORTEST_GAP or late < -1:  # the clock of a joined file starts again
            due = frame.time
        if due is not None:
            due += frame.samples / frame.sample_rate
        frame.pts = None  # or the resampler would act on it too
        yield min(late, LONGEST_GAP) if late > SHORTEST_GAP else 0.0, frame


def _blocks(frames: Iterable[Timed], rate: int) -> Iterator[Array]:
    """Files that were joined may change their rate or channels on the way."""
    silence = 0.0

    def stretch(timed: Timed) -> tuple[float, str, str, int]:
        nonlocal silence
        gap, frame = timed
        silence += gap
        return silence, frame.format.name, frame.layout.name, frame.sample_rate

    written = 0
    for (silent, *_), run in groupby(frames, stretch):
        for at in range(written, stop := round(silent * rate), BLOCK_SAMPLES):
            yield np.zeros((min(BLOCK_SAMPLES, stop - at), 1), np.float32)
        written, resampler = stop, av.AudioResampler("flt", rate=rate, frame_size=BLOCK_SAMPLES)
        try:
            for frame in chain((frame for _, frame in run), [None]):
                for block in resampler.resample(frame):
                    yield np.asarray(block.to_ndarray()).reshape(block.samples, -1)
        except av.FFmpegError:
            raise InputError(UNREADABLE) from None
