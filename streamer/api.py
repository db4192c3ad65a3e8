"""Transcribing a whole performance at once."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from streamer.events import Correct, End, Midi, Undo
from streamer.inputs.files import naming, read_performance
from streamer.model import load_model
from streamer.score import Transcription
from streamer.transcriber import Transcriber


def transcribe(
    performance: str | Path | Iterable[Midi],
    *,
    metre: str | None = None,
    tempo: float | None = None,
    key: str | None = None,
    model: str | Path = "default",
    engine: str = "metrical",
    rhythms: Sequence[str] = (),
    pins: Iterable[Correct | Undo] = (),
) -> Transcription:
    """Transcribe a MIDI file, a list of onset times, or MIDI events in order of time.

    `metre` ("6/8"), `tempo` (felt beats a minute) and `key` ("Bb") are inferred unless given. `model` is a bundled
    model's name or a model file. `pins` are applied in order after the last note. Raises InputError for bad input.
    """
    transcriber = Transcriber(load_model(model), metre=metre, tempo=tempo, key=key, engine=engine, rhythms=rhythms)
    if isinstance(performance, str | Path):
        events = read_performance(performance)
        with naming(performance):
            return _play(transcriber, events, pins)
    return _play(transcriber, performance, pins)


def _play(transcriber: Transcriber, events: Iterable[Midi], pins: Iterable[Correct | Undo]) -> Transcription:
    for event in events:
        transcriber.feed(event)
    transcriber.feed(End())
    for number, pin in enumerate(pins, 1):
        with naming(f"pin {number}"):
            transcriber.feed(pin)
    return transcriber.transcription()
