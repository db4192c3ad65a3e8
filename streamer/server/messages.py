"""The WebSocket messages that are not a transcriber's own events."""

from typing import Annotated

from msgspec import Meta, Struct

from streamer.events import Correct, End, Final, Reading, Release, Undo
from streamer.inputs.port_state import Inputs
from streamer.wire import Decoder

PROTOCOL = 1
MAX_SECONDS = 1e10  # leaves room for Unix time, and not for milliseconds of it


class ClientMidi(Struct, frozen=True, gc=False, tag="midi"):
    """One MIDI message. `time` is on the client's clock; without it, arrival time counts."""

    data: Annotated[tuple[Annotated[int, Meta(ge=0, le=255)], ...], Meta(min_length=1)]
    time: Annotated[float, Meta(ge=-MAX_SECONDS, le=MAX_SECONDS)] | None = None


class File(Struct, frozen=True, tag="file"):
    """A MIDI file or onset list to play into the stream at once, or with `more` a part of one."""

    name: str
    content: bytes
    more: bool = False


class Loaded(Struct, frozen=True, tag="loaded"):
    """The sender's file has been transcribed."""


class Audio(Struct, frozen=True, tag="audio"):
    """Announces binary frames of samples, which the daemon cannot transcribe."""


class Hello(Struct, frozen=True, kw_only=True, tag="hello"):
    """The end of the stream's past, from which the messages that follow carry on."""

    protocol: int = PROTOCOL
    stream: str
    caption: str
    note_count: int
    finals: list[Final]
    provisional: list[Reading]
    releases: list[Release]
    inputs: Inputs


class Error(Struct, frozen=True, tag="error"):
    message: str


ClientMessage = ClientMidi | File | Audio | End | Correct | Undo
decode = Decoder[ClientMessage](ClientMessage).decode
