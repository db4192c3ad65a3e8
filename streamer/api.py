"""Transcribing a whole performance at once."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Any

from streamer.errors import InputError, naming
from streamer.events import Change, Input, Midi, SungPhrase
from streamer.inputs.channel import is_strike
from streamer.inputs.files.audio import check_sound, is_audio
from streamer.inputs.files.grid import check_grid
from streamer.inputs.files.opening import read_with_grid
from streamer.model import load_model
from streamer.notation.layout.transposition import transposed
from streamer.options import Options
from streamer.score import Transcription
from streamer.transcriber.pipeline import Pipeline
from streamer.transcriber.setup import Setup
from streamer.transcriber.transcriber import feed_all, feed_and_wait


@dataclass(frozen=True)
class FileOptions:
    """How to read a file, as `transcribe` takes them."""

    grid: str = "auto"
    sound: str = "auto"
    percussive: bool = False
    melody: str | int | None = None
    voice: str | Path | None = None
    progress: Callable[[float, float], None] | None = None

    def __post_init__(self) -> None:
        check_grid(self.grid)
        check_sound(self.sound, self.percussive)
        if self.voice and (self.percussive or self.sound == "voice"):
            raise InputError("beside a voice, the performance must be of keys: a MIDI file or a recorded piano")


def transcribe(
    performance: str | Path | Iterable[Input],
    *,
    metre: str | None = None,
    tempo: float | None = None,
    key: str | None = None,
    model: str | Path = "default",
    engine: str = "metrical",
    rhythms: Sequence[str] = (),
    pins: Iterable[Change] = (),
    percussive: bool = False,
    transpose: str | None = None,
    alternatives: int = 0,
    exact: bool = False,
    grid: str = "auto",
    swing: bool = True,
    shortest: Fraction | str | None = None,
    tuplets: bool = True,
    sound: str = "auto",
    melody: str | int | None = None,
    voice: str | Path | None = None,
    progress: Callable[[float, float], None] | None = None,
) -> Transcription:
    """Transcribe a MIDI file, a sound file, a list of onset times, or events in order of time.

    `metre` ("6/8"), `tempo` (felt beats a minute) and `key` ("Bb") are inferred unless given. `model` is a bundled
    model's name or a model file; `engine`, `rhythms`, `exact`, `swing`, `shortest` and `tuplets` are as for a
    `Transcriber`. `pins` are applied in order after the last note. `transpose` ("C") moves the score to that tonic.
    `alternatives` asks for up to so many other readings.

    `grid` says whether a MIDI file's own beats are used: "auto", "file" or "infer". `melody` names its tune: 2,
    "channel 4", a track's name, or "none". `sound` says what a recording holds: "auto", "voice" or "piano"; with
    `percussive` it is claps and taps. While a piano is heard, `progress` is called with the seconds done and the
    seconds in all. `voice` is a recording of singing that starts with the performance, and becomes a part of its
    own. Raises InputError for bad input.
    """
    options = Options(metre, tempo, key, engine, rhythms, exact, swing=swing, shortest=shortest, tuplets=tuplets)
    setup = Setup(load_model(model), options)
    reading = {
        "grid": grid,
        "sound": sound,
        "percussive": percussive,
        "melody": melody,
        "voice": voice,
        "progress": progress,
    }
    return transcribe_under(setup, performance, pins, transpose, alternatives, **reading)


def transcribe_under(
    setup: Setup,
    performance: str | Path | Iterable[Input],
    pins: Iterable[Change] = (),
    transpose: str | None = None,
    alternatives: int = 0,
    **reading: Any,
) -> Transcription:
    """`reading` has the fields of `FileOptions`."""
    pipeline, how = Pipeline(setup), FileOptions(**reading)
    events = _read(performance, setup, how) if isinstance(performance, str | Path) else performance
    if how.voice:
        events = _with_voice(list(events), how.voice, setup)
    with naming(performance) if isinstance(performance, str | Path) else nullcontext():
        feed_all(pipeline, events)
        for number, pin in enumerate(pins, 1):
            with naming(f"pin {number}"):
                feed_and_wait(pipeline, pin)
    score = pipeline.transcription(alternatives)
    return score if transpose is None else transposed(score, transpose)


def _read(path: str | Path, setup: Setup, reading: FileOptions) -> Sequence[Input]:
    named = setup.options
    if is_audio(path):
        from streamer.listening.recording import hear_recording

        sound = "piano" if reading.voice else reading.sound
        return hear_recording(path, sound, reading.progress, percussive=reading.percussive, **_for_singer(setup))
    told = named.metre or named.tempo or named.rhythms
    grid = "infer" if reading.grid == "auto" and told else reading.grid
    played, own = read_with_grid(path, grid, melody=reading.melody)
    return [own, *played] if own else played


def _with_voice(keys: Sequence[Input], path: str | Path, setup: Setup) -> Sequence[Input]:
    from streamer.listening.duet import with_voice
    from streamer.listening.recording import hear_recording

    phrases = (event for event in hear_recording(path, "voice", **_for_singer(setup)) if isinstance(event, SungPhrase))
    if not (sung := [note for phrase in phrases for note in phrase.notes]):
        raise InputError(f"{path}: no singing was heard")
    if not any(isinstance(event, Midi) and is_strike(event.data) for event in keys):
        raise InputError("the keys have no notes to go with the voice")
    return with_voice(keys, sung)


def _for_singer(setup: Setup) -> dict[str, Any]:
    return {"model": setup.model, "metre": setup.options.metre, "tempo": setup.options.tempo, "key": setup.options.key}
