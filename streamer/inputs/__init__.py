"""Where performances come from: files and live MIDI ports."""

from streamer.inputs.files.opening import read_performance, read_pins

__all__ = ["read_performance", "read_pins"]
