"""The engine: MIDI events in, provisional and final readings out."""

from streamer.transcriber.transcriber import Transcriber, warm_up

__all__ = ["Transcriber", "warm_up"]
