"""The engine: MIDI events in, provisional and final readings out."""

from streamer.transcriber.rehearsal import warm_up
from streamer.transcriber.transcriber import Transcriber

__all__ = ["Transcriber", "warm_up"]
