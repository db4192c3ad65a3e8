"""One performer: events in, provisional and final readings out."""

from streamer.transcriber.transcriber import Transcriber

__all__ = ["Transcriber"]
