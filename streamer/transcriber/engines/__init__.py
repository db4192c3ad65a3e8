"""The rhythm engines. Each is a module here with `build(model, rhythms)`."""

from collections.abc import Sequence
from importlib import import_module
from typing import Protocol

from streamer.decoder.opening import Ending
from streamer.errors import InputError
from streamer.events import Provisional, Reading, Revise
from streamer.jit import Array
from streamer.metre import Metre
from streamer.model import Model
from streamer.placing import Placing
from streamer.score import FirstReading
from streamer.transcriber.guidance import Guidance
from streamer.transcriber.passage import Passage
from streamer.words.exercise import Exercise

ENGINES = ("metrical", "voices", "words")


class Live(Protocol):
    """The provisional reading of one open phrase."""

    readings: list[Reading]
    firsts: list[FirstReading]
    beat_seconds: float

    @property
    def kernels(self) -> int:
        """How many hypotheses survived the latest note."""

    def read(self, note_id: int, notes: Array) -> list[Provisional | Revise]:
        """Read the last of `notes`, which are the phrase's latest."""

    def forget(self, count: int) -> None:
        """Drop the oldest readings, once their notes are final."""


class Engine(Protocol):
    def follow(self, guidance: Guidance, time: float, ending: Ending | None) -> Live:
        """Start on a phrase whose first note comes at `time`."""

    @property
    def judged(self) -> bool:
        """Whether it follows the judge. It does not where the user has named the rhythms."""

    def place(self, passage: Passage) -> Placing:
        """Read a whole phrase, on any thread. Raises DeadEndError if a pin cannot hold."""


def build_engine(name: str, model: Model, rhythms: Sequence[str] = (), metre: Metre | None = None) -> Engine:
    """`rhythms` are the only bars that the `words` engine may write. They must fill `metre`, if it is named."""
    if name not in ENGINES:
        raise InputError(f"engine {name!r} is not one of {', '.join(ENGINES)}")
    if rhythms and name != "words":
        raise InputError(f"rhythms can be named only for the engine 'words', not for {name!r}")
    if rhythms:
        Exercise(rhythms, metre)  # refused now, and not at the first note
    engine: Engine = import_module(f"{__name__}.{name}").build(model, rhythms)
    return engine
