"""A model and the user's options, checked and made ready once for any number of performers."""

from dataclasses import replace

from msgspec import UNSET
from msgspec.structs import asdict

from streamer.engines.build import build_engine
from streamer.engines.guidance import Guidance, named_guidance
from streamer.engines.steering import Course, Look, set_course
from streamer.engines.words.exercise import Exercise
from streamer.errors import InputError
from streamer.events import Set
from streamer.model import Model, load_model
from streamer.options import Options
from streamer.transcriber.final.finalise import Finaliser
from streamer.wire import as_quarters


class Setup:
    """Raises InputError for a bad option. It can be pickled."""

    def __init__(self, model: Model | None = None, options: Options | None = None) -> None:
        self.model, self.options = model or load_model(), options or Options()
        if self.options.exact and self.options.engine != "metrical":
            raise InputError(f"only the engine 'metrical' has an exact search, and this is {self.options.engine!r}")
        self.guidance = self._guidance(self.options)
        self.engine = build_engine(self.options.engine, self.model, self.options.rhythms, self.guidance.metre)
        self.finaliser = Finaliser(self.model, self.engine)

    def options_under(self, named: Set) -> Options:
        given = {name: value for name, value in asdict(named).items() if value is not None and value is not UNSET}
        return replace(self.options, **given)

    def guidance_under(self, named: Set) -> Guidance:
        guidance = self._guidance(options := self.options_under(named))
        if options.rhythms:
            Exercise(options.rhythms, guidance.metre)  # raises if they do not fill the metre
        return guidance

    def set_course(self, look: Look) -> Course | None:
        return set_course(self.model, look)

    @staticmethod
    def _guidance(options: Options) -> Guidance:
        shortest = None if options.shortest is None else as_quarters(options.shortest, "shortest")
        named = named_guidance(options.metre, options.tempo, options.key, options.swing, shortest, options.tuplets)
        return replace(named, exact=options.exact)
