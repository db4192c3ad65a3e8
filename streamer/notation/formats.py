"""The files that a transcription can be written as."""

from typing import NamedTuple

import msgspec

from streamer.errors import InputError
from streamer.notation.abc import write_abc
from streamer.notation.layout import lay_out
from streamer.notation.midi import write_midi
from streamer.notation.musicxml import write_musicxml
from streamer.notation.svg import draw
from streamer.score import Transcription

_PAGE_WIDTH = 1000  # pixels


class Format(NamedTuple):
    """A file's extension, without its dot, and its media type."""

    extension: str
    media_type: str


FORMATS = {
    "json": Format("json", "application/json"),
    "musicxml": Format("musicxml", "application/vnd.recordare.musicxml+xml"),
    "midi": Format("mid", "audio/midi"),
    "abc": Format("abc", "text/vnd.abc; charset=utf-8"),
    "svg": Format("svg", "image/svg+xml"),
}


def export(transcription: Transcription, format: str, *, title: str = "") -> bytes:
    """The transcription as a file in one of `FORMATS`."""
    if format not in FORMATS:
        raise InputError(f"format {format!r} is not one of {', '.join(FORMATS)}")
    if format == "json":
        return msgspec.json.encode(transcription, enc_hook=str)
    if format == "midi":
        return write_midi(transcription.notes, title)
    bars = lay_out(transcription.notes)
    if format == "svg":
        return draw(bars, title, width=_PAGE_WIDTH).encode()
    return (write_abc if format == "abc" else write_musicxml)(bars, title).encode()


def engrave(transcription: Transcription, *, width: int) -> str:
    """An SVG image without a title, `width` pixels wide. Note 17 has the id `n17`, and its ties `n17-1`, `n17-2`."""
    return draw(lay_out(transcription.notes), "", width=width)
