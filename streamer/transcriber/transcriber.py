"""The public transcriber: a pipeline that returns each `Final` with the event that brought it."""

from collections.abc import Iterable, Sequence
from concurrent.futures import Executor, wait
from fractions import Fraction
from itertools import chain

from streamer.events import End, Final, Hushed, Input, Midi, Output, Reading, Sung, Tick
from streamer.model import Model
from streamer.options import Options
from streamer.score import Transcription
from streamer.transcriber.phrases.checks import check_message
from streamer.transcriber.pipeline import Pipeline
from streamer.transcriber.setup import Setup


class Transcriber:
    """Transcribes one performer. It has no I/O or clock: feed it events, one thread at a time, and it returns events.

    `metre` ("6/8"), `tempo` (felt beats a minute) and `key` ("Bb") are inferred unless given. `engine` is
    "metrical", "voices" or "words", and `rhythms` are the only bars that "words" may write. An `executor` takes the
    judge's looks and a long phrase's instalments off the path of the notes; the results are the same.
    With `exact`, a short phrase is searched without the beam, which takes seconds. `swing` and `tuplets` say whether
    those may be written, and `shortest` ("1/2", in quarters) is the finest grid that onsets are placed on.
    """

    def __init__(
        self,
        model: Model | None = None,
        *,
        metre: str | None = None,
        tempo: float | None = None,
        key: str | None = None,
        engine: str = "metrical",
        rhythms: Sequence[str] = (),
        executor: Executor | None = None,
        exact: bool = False,
        swing: bool = True,
        shortest: Fraction | str | None = None,
        tuplets: bool = True,
    ) -> None:
        options = Options(metre, tempo, key, engine, rhythms, exact, swing=swing, shortest=shortest, tuplets=tuplets)
        setup = Setup(model, options)
        self._pipeline = Pipeline(setup)
        if executor:
            self._pipeline = Pipeline(
                setup,
                submit=lambda task: executor.submit(setup.finaliser.write, task),
                submit_look=lambda look: executor.submit(setup.set_course, look),
            )

    @property
    def clock(self) -> float | None:
        """The time of the latest MIDI message or sung note."""
        return self._pipeline.clock

    @property
    def note_count(self) -> int:
        return self._pipeline.note_count

    @property
    def deadline(self) -> float | None:
        """When silence will end the open phrase, on the input's clock. Feed a `Tick` then."""
        return self._pipeline.deadline

    def feed(self, event: Input) -> list[Output]:
        """Take one event. Bad input raises InputError and changes nothing. An earlier time counts as `clock`."""
        return feed_and_wait(self._pipeline, event)

    def phrases(self) -> list[Final]:
        """The finished phrases, as they now stand."""
        return self._pipeline.phrases()

    def provisional(self) -> list[Reading]:
        """The notes that have had no `Final`, as they stand after revisions."""
        return self._pipeline.provisional()

    def transcription(self, alternatives: int = 0) -> Transcription:
        """The finished phrases as one score, with up to this many `alternatives` of its pieces."""
        return self._pipeline.transcription(alternatives)

    def draft(self, last: int | None = None) -> Transcription:
        """The score with the open phrase written as it stands, or only its `last` notes. The phrase stays open."""
        return self._pipeline.drafter(last)()


def feed_all(pipeline: Pipeline, events: Iterable[Input]) -> None:
    """A whole performance, to the end of its last phrase."""
    for event in chain(events, [End()]):
        feed_and_wait(pipeline, event)


def feed_and_wait(pipeline: Pipeline, event: Input) -> list[Output]:
    """The event's answers, with the `Final` of any phrase that it ends."""
    outputs: list[Output] = []
    if isinstance(event, Midi):
        check_message(event.data)
    if isinstance(event, Midi | Sung | Hushed) and pipeline.silenced_by(event.time):
        outputs = feed_and_wait(pipeline, Tick(event.time))  # so that the note follows the last phrase's final reading
    if isinstance(event, Midi | Sung) and (course := pipeline.awaited_course(event.time)):
        wait([course])
    outputs += pipeline.feed(event)
    return outputs + pipeline.wait() if pipeline.overdue or isinstance(event, End) else outputs
