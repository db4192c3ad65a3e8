"""Sung melodies, after Raphael (2005): frames, templates, a joint decoder and the tonic. Also claps and taps."""

from streamer.singing.query import Query
from streamer.singing.singer import Singer, hear_query, warm_up

__all__ = ["Query", "Singer", "hear_query", "warm_up"]
