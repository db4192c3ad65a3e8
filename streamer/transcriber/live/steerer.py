"""When the judge looks at the open phrase, and when its answer takes effect. Both go by the input's clock alone."""

from collections.abc import Callable
from concurrent.futures import Future

from streamer.arrays import PlayedNotes
from streamer.engines.protocols import Live
from streamer.engines.steering import Course, Look
from streamer.events import Revise

# It may decline a look, when it has too much to do.
SubmitLook = Callable[[Look], Future[Course | None] | None]

FIRST_SECONDS, YOUNG_SECONDS = 1.2, 10.0
YOUNG_INTERVAL, INTERVAL = 1.0, 2.0  # seconds between looks
DELAY_SECONDS = 0.2  # from a look to its effect: time enough to judge it off the path of the notes
FEWEST_NOTES, NEW_ONSET_SECONDS = 5, 0.05


class Steerer:
    """For one open phrase, which began at `start`."""

    def __init__(self, live: Live, submit: SubmitLook, start: float) -> None:
        self._live, self._submit, self._start = live, submit, start
        self._next_look, self._effect_at = start + FIRST_SECONDS, start
        self._course: Future[Course | None] | None = None

    def awaited(self, time: float) -> Future[Course | None] | None:
        """The course that a note at `time` should follow, while it is not yet set."""
        return self._course if self._course and time >= self._effect_at and not self._course.done() else None

    def before_note(self, time: float, notes: PlayedNotes) -> list[Revise]:
        """A course that is late takes effect at a later note. One that failed is passed over."""
        future = self._course
        if not (future and time >= self._effect_at and future.done()):
            return []
        self._course = None
        course = None if future.cancelled() or future.exception() else future.result()
        return self._live.steer(course, notes) if course else []

    def after_note(self, notes: PlayedNotes, sung: bool) -> None:
        time = notes["onset"].item(-1)
        if time < self._next_look or self._course or len(notes) < FEWEST_NOTES:
            return
        if time - notes["onset"].item(-2) > NEW_ONSET_SECONDS:  # so that the look ends with a whole chord
            age = time - self._start
            self._next_look = time + (YOUNG_INTERVAL if age < YOUNG_SECONDS else INTERVAL)
            self._effect_at = time + DELAY_SECONDS
            self._course = self._submit(self._live.look(notes, sung, age))
