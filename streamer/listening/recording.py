"""A whole sound file as a transcriber's events."""

import logging
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from streamer.errors import InputError, naming
from streamer.events import Input, Midi, SungPhrase
from streamer.inputs.files.audio import audio_blocks
from streamer.listening.cautions import NO_PIANO_MODEL, caution_for, check_samples
from streamer.listening.timbre import Timbre
from streamer.piano.weights import NOT_FETCHED, is_fetched
from streamer.singing.singer import check_rate, hear_file

STRETCH_SECONDS, JUDGED_SECONDS = 10, 180
Progress = Callable[[float, float], None]  # told the seconds that have been heard, and how many there are
log = logging.getLogger(__name__)


class Survey(NamedTuple):
    seconds: float
    piano: bool


def survey(path: str | Path) -> Survey:
    """How long a recording is, and whether its first minutes sound like a piano."""
    rate, blocks = audio_blocks(path)
    with naming(path):
        check_rate(rate)
    timbre, stretch, count, judged = Timbre(rate), [np.empty(0, np.float32)], 0, 0
    for block in blocks:
        with naming(path):
            check_samples(block)
        count += len(block)
        if judged < JUDGED_SECONDS * rate:
            stretch.append(block)
            if count - judged >= STRETCH_SECONDS * rate:
                timbre.add(np.concatenate(stretch))
                stretch, judged = stretch[:1], count
    timbre.add(np.concatenate(stretch))
    return Survey(count / rate, timbre.piano_odds > 0)


def hear_recording(path: str | Path, sound: str, progress: Progress | None = None, **options: Any) -> list[Input]:
    """`sound` is one of `SOUNDS`, and `options` are a `Singer`'s. What the user should know is logged."""
    seconds, piano = survey(path) if sound != "voice" and not options.get("percussive") else (0.0, False)
    if sound == "piano" or (piano and is_fetched()):
        return list(_hear_piano(path, seconds, progress))
    events, cautions = list[Input](), dict[str | None, None]()
    for singer, heard in hear_file(path, **options):
        events += heard
        for phrase in (event for event in heard if isinstance(event, SungPhrase) and event.notes):
            cautions[NO_PIANO_MODEL if piano else caution_for(phrase, singer.query())] = None
    for caution in filter(None, cautions):
        log.warning("%s: %s", path, caution)
    return events


def _hear_piano(path: str | Path, seconds: float, progress: Progress | None) -> Iterator[Midi]:
    from streamer.piano.intervals import hear_window
    from streamer.piano.windows import Windows

    def drain() -> Iterator[Midi]:
        while (window := windows.cut(patient=True)) is not None:
            yield from windows.join(hear_window(window))
            if progress:
                progress(seconds if windows.ended and not windows.unheard else windows.settled, seconds)

    if not is_fetched():
        raise InputError(f"{path}: {NOT_FETCHED}")
    rate, blocks = audio_blocks(path)
    windows = Windows(rate)
    if progress:
        progress(0.0, seconds)
    for block in blocks:
        windows.add(block)
        yield from drain()
    windows.add(np.empty(0, np.float32), last=True)
    yield from drain()
