"""What a transcriber asks of an engine."""

from typing import Protocol

from streamer.arrays import PlayedNotes
from streamer.decoder.opening import Ending
from streamer.engines.guidance import Guidance
from streamer.engines.passage import Passage
from streamer.engines.placing import Placing
from streamer.engines.steering import Course, Look
from streamer.events import Provisional, Reading, Revise
from streamer.score import FirstReading


class Live(Protocol):
    """The provisional reading of one open phrase."""

    readings: list[Reading]
    firsts: list[FirstReading]
    steerable: bool

    @property
    def kernels(self) -> int:
        """How many hypotheses survived the latest note."""

    def read(self, note_id: int, notes: PlayedNotes) -> list[Provisional | Revise]:
        """Read the last of `notes`, which are the phrase's latest."""

    def look(self, notes: PlayedNotes, sung: bool, age: float) -> Look:
        """A copy of what the judge needs to set a course. The phrase is `age` seconds old."""

    def steer(self, course: Course, notes: PlayedNotes) -> list[Revise]:
        """Follow `course` from now on. `notes` have all been read."""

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
