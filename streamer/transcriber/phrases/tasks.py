"""The slow work that a pipeline hands to a `Finaliser`."""

from collections.abc import Sequence
from typing import NamedTuple

from streamer.engines.guidance import Guidance
from streamer.engines.placing import Placing
from streamer.events import Correct
from streamer.transcriber.phrases.performed import Performed
from streamer.transcriber.phrases.phrase import Past, Phrase, past_after

LIGHT_NOTES = 16


class Finish(NamedTuple):
    """A new phrase to write. Of an `instalment`, only the start is written.

    `earlier` are the phrases since `past`, which it may improve. A `placing` is the sung model's, or with `as_is`
    one to write without further thought.
    """

    guidance: Guidance
    past: Past | None
    earlier: Sequence[Phrase]
    performed: Performed
    instalment: bool = False
    placing: Placing | None = None
    as_is: bool = False
    quick: bool = False  # the judge tries fewer readings

    def lightened(self) -> "Finish":
        """For a daemon that is behind: quick, with little context, and with no earlier phrases read again."""
        past = past_after(self.past, self.earlier)
        return self._replace(past=past and past._replace(notes=past.notes[-LIGHT_NOTES:]), earlier=(), quick=True)


class Amend(NamedTuple):
    """A correction to the `phrases` that follow `past`: the note's own, or those of its piece that may change."""

    past: Past | None
    phrases: Sequence[Phrase]
    correction: Correct


Task = Finish | Amend
