"""Running everything once, before anybody is waiting for it."""

import contextlib
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction

from streamer.errors import InputError
from streamer.events import Correct, End, Midi
from streamer.inputs import channel
from streamer.transcriber.pipeline import Pipeline
from streamer.transcriber.setup import Setup

SHARES_DONE = 0.15, 0.3, 0.3, 0.3, 0.6, 0.75  # of the compiling, after each of the first notes


def warm_up(setup: Setup, report: Callable[[float], None] = lambda _: None) -> None:
    """Compile, or load from the cache, all that a pipeline runs. `report` is told roughly what share is done."""
    pipeline = Pipeline(Setup(setup.model, replace(setup.options, tempo=setup.options.tempo or 120, exact=False)))
    for k in range(12):
        pipeline.feed(Midi(k / 2, (channel.NOTE_ON, 60 + k % 5, 80)))
        pipeline.feed(Midi(k / 2 + 0.4, (channel.NOTE_OFF, 60 + k % 5, 0)))
        if k % 6 == 5:
            pipeline.drafter()()
            pipeline.feed(End())
        report(SHARES_DONE[min(k, len(SHARES_DONE) - 1)])
    two_against_three = [(10 + k / 5, 72 + k % 3) for k in range(12)] + [
        (10 + k * 0.3, 43 + k % 2 * 7) for k in range(8)
    ]
    for time, pitch in sorted(two_against_three):
        pipeline.feed(Midi(time, (channel.NOTE_ON, pitch, 80)))
    pipeline.feed(End())
    pipeline.wait()
    report(0.9)
    with contextlib.suppress(InputError):  # the options may rule it out
        pipeline.feed(Correct(0, bar_position=Fraction(0), tempo="double"))
