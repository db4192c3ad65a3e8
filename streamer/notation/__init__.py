"""Written music from decoded notes: values, voices, keys and spelling, and the files that hold them."""

from streamer.notation.formats import FORMATS, Format, engrave, export
from streamer.notation.keys import Key, parse_key
from streamer.notation.stage import notate

__all__ = ["FORMATS", "Format", "Key", "engrave", "export", "notate", "parse_key"]
