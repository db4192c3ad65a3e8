"""Real-time transcription of performances played without a metronome."""

from importlib import import_module
from typing import TYPE_CHECKING

from streamer.errors import InputError
from streamer.events import (
    Correct,
    Describe,
    End,
    Final,
    Midi,
    Provisional,
    Reading,
    Redo,
    Release,
    Revise,
    Set,
    Tick,
    Undo,
    Withdraw,
)
from streamer.inputs import read_performance, read_pins
from streamer.score import Beat, Note, Transcription

if TYPE_CHECKING:
    from streamer.api import transcribe
    from streamer.model import load_model
    from streamer.notation import export
    from streamer.search.library import Library
    from streamer.singing import Singer
    from streamer.transcriber import Transcriber

__all__ = [
    "Beat",
    "Correct",
    "Describe",
    "End",
    "Final",
    "InputError",
    "Library",
    "Midi",
    "Note",
    "Provisional",
    "Reading",
    "Redo",
    "Release",
    "Revise",
    "Set",
    "Singer",
    "Tick",
    "Transcriber",
    "Transcription",
    "Undo",
    "Withdraw",
    "export",
    "load_model",
    "read_performance",
    "read_pins",
    "transcribe",
]

# These bring in numpy and numba, which `--help` and the daemon's child processes do without.
_ON_FIRST_USE = {
    "transcribe": "api",
    "load_model": "model",
    "export": "notation",
    "Library": "search.library",
    "Singer": "singing",
    "Transcriber": "transcriber",
}


def __getattr__(name: str) -> object:
    if name not in _ON_FIRST_USE:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_ON_FIRST_USE[name]}"), name)
