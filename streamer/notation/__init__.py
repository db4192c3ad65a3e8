"""Written music from decoded notes: values, voices, keys and spelling, and the files that hold them."""

from streamer.notation.basics.keys import Key, parse_key
from streamer.notation.infer.stage import notate
from streamer.notation.writers.formats import FORMATS, Format, engrave, export

__all__ = ["FORMATS", "Format", "Key", "engrave", "export", "notate", "parse_key"]
