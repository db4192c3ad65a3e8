"""Running everything once, before anybody is waiting for it."""

import contextlib
from fractions import Fraction

from streamer.errors import InputError
from streamer.events import Correct, End, Midi
from streamer.inputs import channel
from streamer.model import Model
from streamer.transcriber.transcriber import Transcriber


def warm_up(model: Model, engine: str = "metrical") -> None:
    """Compile, or load from the cache, all that a transcriber runs, so that the first note is not kept waiting."""
    rehearse(Transcriber(model, tempo=120, engine=engine))


def rehearse(transcriber: Transcriber) -> None:
    for k in range(12):
        transcriber.feed(Midi(k / 2, (channel.NOTE_ON, 60 + k % 5, 80)))
        transcriber.feed(Midi(k / 2 + 0.4, (channel.NOTE_OFF, 60 + k % 5, 0)))
        if k % 6 == 5:
            transcriber.draft()
            transcriber.feed(End())
    two_against_three = [(10 + k / 5, 72 + k % 3) for k in range(12)] + [
        (10 + k * 0.3, 43 + k % 2 * 7) for k in range(8)
    ]
    for time, pitch in sorted(two_against_three):
        transcriber.feed(Midi(time, (channel.NOTE_ON, pitch, 80)))
    transcriber.feed(End())
    with contextlib.suppress(InputError):  # the options may rule it out
        transcriber.feed(Correct(0, bar_position=Fraction(0), tempo="double"))
