"""A model and the user's options, checked and made ready once for any number of performers."""

from dataclasses import replace

from streamer.engines.build import build_engine
from streamer.engines.guidance import named_guidance
from streamer.errors import InputError
from streamer.model import Model, load_model
from streamer.options import Options
from streamer.transcriber.finalise import Finaliser


class Setup:
    """Raises InputError for a bad option. It can be pickled."""

    def __init__(self, model: Model | None = None, options: Options | None = None) -> None:
        self.model, self.options = model or load_model(), options or Options()
        if self.options.exact and self.options.engine != "metrical":
            raise InputError(f"only the engine 'metrical' has an exact search, and this is {self.options.engine!r}")
        named = named_guidance(self.options.metre, self.options.tempo, self.options.key)
        self.guidance = replace(named, exact=self.options.exact)
        self.engine = build_engine(self.options.engine, self.model, self.options.rhythms, self.guidance.metre)
        self.finaliser = Finaliser(self.model, self.engine)
