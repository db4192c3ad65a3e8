"""Transcribing a whole performance at once."""

import logging
from collections.abc import Iterable, Sequence
from contextlib import nullcontext
from fractions import Fraction
from itertools import chain
from pathlib import Path

from streamer.errors import naming
from streamer.events import NOT_ONE_VOICE, Change, End, Input, SungPhrase
from streamer.inputs.files.audio import is_audio
from streamer.inputs.files.grid import check_grid
from streamer.inputs.files.opening import read_with_grid
from streamer.model import load_model
from streamer.notation.layout.transposition import transposed
from streamer.options import Options
from streamer.score import Transcription
from streamer.transcriber.pipeline import Pipeline
from streamer.transcriber.setup import Setup
from streamer.transcriber.transcriber import feed_and_wait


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
) -> Transcription:
    """Transcribe a MIDI file, a sound file, a list of onset times, or events in order of time.

    `metre` ("6/8"), `tempo` (felt beats a minute) and `key` ("Bb") are inferred unless given. `model` is a bundled
    model's name or a model file; `engine`, `rhythms`, `exact`, `swing`, `shortest` and `tuplets` are as for a
    `Transcriber`. `pins` are applied in order after the last note. Sound is heard as singing, or with `percussive` as
    claps and taps. `transpose` ("C") moves the score to that tonic. `alternatives` asks for up to so many other
    readings. `grid` says whether a MIDI file's own beats are used: "auto", "file" or "infer". Raises InputError for
    bad input.
    """
    options = Options(metre, tempo, key, engine, rhythms, exact, swing=swing, shortest=shortest, tuplets=tuplets)
    setup = Setup(load_model(model), options)
    return transcribe_under(setup, performance, pins, percussive, transpose, alternatives, grid)


def transcribe_under(
    setup: Setup,
    performance: str | Path | Iterable[Input],
    pins: Iterable[Change] = (),
    percussive: bool = False,
    transpose: str | None = None,
    alternatives: int = 0,
    grid: str = "auto",
) -> Transcription:
    check_grid(grid)
    pipeline, named = Pipeline(setup), setup.options
    events: Iterable[Input]
    if not isinstance(performance, str | Path):
        events = performance
    elif is_audio(performance):
        from streamer.singing.singer import hear_file

        blocks = hear_file(
            performance, model=setup.model, metre=named.metre, tempo=named.tempo, key=named.key, percussive=percussive
        )
        events = [event for _, heard in blocks for event in heard]
        if any(isinstance(event, SungPhrase) and event.chords for event in events):
            logging.getLogger(__name__).warning("%s: %s", performance, NOT_ONE_VOICE)
    else:
        told = named.metre or named.tempo or named.rhythms
        played, own = read_with_grid(performance, "infer" if grid == "auto" and told else grid)
        events = [own, *played] if own else played
    with naming(performance) if isinstance(performance, str | Path) else nullcontext():
        for event in chain(events, [End()]):
            feed_and_wait(pipeline, event)
        for number, pin in enumerate(pins, 1):
            with naming(f"pin {number}"):
                feed_and_wait(pipeline, pin)
    score = pipeline.transcription(alternatives)
    return score if transpose is None else transposed(score, transpose)
