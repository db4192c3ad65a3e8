"""The front end for sound: samples in, a transcriber's events out."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from streamer.arrays import Array
from streamer.engines.guidance import named_guidance
from streamer.errors import InputError, naming
from streamer.events import Input, SungPhrase
from streamer.inputs.files.audio import audio_blocks
from streamer.model import Model
from streamer.singing.parameters import singing_model_of
from streamer.singing.query import Query, joined
from streamer.singing.song import Song
from streamer.singing.taps import Taps
from streamer.singing.templates import RATE

LOWEST_RATE, HIGHEST_RATE = 4000, 384000
SILENCE_DB, METER_SECONDS = -100.0, 0.1
LOUDEST = 1e5  # leaves room for samples that were never scaled down from 16 bits


def check_rate(rate: int) -> None:
    if not LOWEST_RATE <= rate <= HIGHEST_RATE:
        raise InputError(f"sample rate {rate} is not between {LOWEST_RATE} and {HIGHEST_RATE}")


class Singer:
    """Hears one voice, or with `percussive` claps and taps. It has no I/O or clock, and block size changes nothing.

    Feed the events that it returns to a `Transcriber`. Their times are `start` plus the seconds of sound fed.
    `metre`, `tempo` and `key` are as for a `Transcriber`.
    """

    def __init__(
        self,
        rate: int,
        *,
        start: float = 0.0,
        model: Model | None = None,
        metre: str | None = None,
        tempo: float | None = None,
        key: str | None = None,
        percussive: bool = False,
    ) -> None:
        check_rate(rate)
        self._rate, self._start, self._count, self._power = rate, start, 0, 0.0
        named = named_guidance(metre, tempo, key)
        self._listener = Taps(rate, start) if percussive else Song(singing_model_of(model), rate, start, named)

    @property
    def time(self) -> float:
        return self._start + self._count / self._rate

    @property
    def level(self) -> float:
        """How loud the last tenth of a second was, in dB of full scale."""
        return max(round(10 * float(np.log10(max(self._power, 1e-20))), 1), SILENCE_DB)

    def feed(self, samples: Array) -> list[Input]:
        """Take mono samples from -1 to 1. Bad samples raise InputError and change nothing."""
        samples = np.ascontiguousarray(samples, np.float32)
        if samples.ndim != 1:
            raise InputError("the samples must be one channel, in a flat array")
        if not len(samples):
            return []
        if not np.abs(samples).max() <= LOUDEST:
            raise InputError("the samples must be float32 numbers from -1 to 1, and these are not numbers or are huge")
        self._count += len(samples)
        metered = samples[-round(METER_SECONDS * self._rate) :]
        self._power += (float(metered @ metered) - self._power * len(metered)) / round(METER_SECONDS * self._rate)
        seconds = range(0, len(samples), self._rate)  # a second at a time keeps the working arrays small
        return [event for at in seconds for event in self._listener.feed(samples[at : at + self._rate])]

    def end(self) -> list[Input]:
        """End the phrase now. Silence also ends it."""
        return self._listener.end(self.time)

    def query(self) -> Query | None:
        """The open phrase so far, or else the last one, for a search."""
        return self._listener.query()


def hear_file(path: str | Path, **options: Any) -> Iterator[tuple[Singer, list[Input]]]:
    """A singer with these options, and its events, after each block of a sound file and after its end."""
    rate, blocks = audio_blocks(path)
    with naming(path):
        singer = Singer(rate, **options)
    for block in blocks:
        with naming(path):
            events = singer.feed(block)
        yield singer, events
    yield singer, singer.end()


def hear_query(path: str | Path, model: Model | None = None) -> Query | None:
    """All the singing in a sound file, if there is any."""
    return whole_query(hear_file(path, model=model))


def whole_query(heard: Iterable[tuple[Singer, list[Input]]]) -> Query | None:
    """Of all the phrases that end among a singer's events."""
    queries = []
    for singer, events in heard:
        if any(isinstance(event, SungPhrase) and event.notes for event in events) and (query := singer.query()):
            queries.append(query)
    return joined(queries) if queries else None


def warm_up(model: Model | None = None) -> None:
    """Compile, or load from the cache, all that a singer runs."""
    singer, time = Singer(RATE, model=model), np.arange(RATE) / RATE
    singer.feed(0.3 * np.sin(2 * np.pi * 220 * time) * (time % 0.5 > 0.1))
    singer.end()
