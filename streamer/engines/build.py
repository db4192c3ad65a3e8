"""Choose an engine by name. Each is a package here, whose `engine` module has `build(model, rhythms)`."""

from collections.abc import Sequence
from importlib import import_module

from streamer.engines.protocols import Engine
from streamer.engines.words.exercise import Exercise
from streamer.errors import InputError
from streamer.metre import Metre
from streamer.model import Model
from streamer.options import ENGINES


def build_engine(name: str, model: Model, rhythms: Sequence[str] = (), metre: Metre | None = None) -> Engine:
    """`rhythms` are the only bars that the `words` engine may write. They must fill `metre`, if it is named."""
    if name not in ENGINES:
        raise InputError(f"engine {name!r} is not one of {', '.join(ENGINES)}")
    if rhythms and name != "words":
        raise InputError(f"rhythms can be named only for the engine 'words', not for {name!r}")
    if rhythms:
        Exercise(rhythms, metre)  # refused now, and not at the first note
    engine: Engine = import_module(f"streamer.engines.{name}.engine").build(model, rhythms)
    return engine
