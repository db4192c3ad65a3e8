"""The WebSocket messages that are not a transcriber's own events."""

import re
from typing import Annotated, Any, Literal

from msgspec import Meta, Struct

from streamer.events import Change, End, Final, Reading, Release, Set
from streamer.inputs.devices.port_state import Inputs
from streamer.server import limits
from streamer.wire import Decoder

PROTOCOL = 1
MAX_SECONDS = 1e10  # leaves room for Unix time, and not for milliseconds of it
Seconds = Annotated[float, Meta(ge=-MAX_SECONDS, le=MAX_SECONDS)]
Byte = Annotated[int, Meta(ge=0, le=255)]
Seq = Annotated[int, Meta(ge=1, le=2**53)]


class ClientMidi(Struct, frozen=True, gc=False, tag="midi"):
    """One MIDI message. `time` is on the client's clock; without it, arrival time counts."""

    data: Annotated[tuple[Byte, ...], Meta(min_length=1)]
    time: Seconds | None = None


class TimedMidi(Struct, frozen=True, gc=False):
    """The usual `ClientMidi`, read in one pass with its number."""

    type: Literal["midi"]
    data: tuple[Byte, Byte, Byte]
    time: Seconds
    seq: Seq | None = None


class File(Struct, frozen=True, tag="file"):
    """A MIDI file, onset list or recording to play into the stream at once, or with `more` a part of one."""

    name: str
    content: bytes
    more: bool = False
    percussive: bool = False  # a recording is of claps or taps
    sound: str = "auto"  # or else it is a "voice" or a "piano"
    melody: str | int | None = None  # a MIDI file's track or channel


class Progress(Struct, frozen=True, tag="progress"):
    """So many of a recorded piano's seconds have been heard."""

    heard: float
    seconds: float


class FetchModel(Struct, frozen=True, tag="fetch_model"):
    """As `streamer models fetch`."""

    name: Literal["piano"]


class Fetched(Struct, frozen=True, tag="fetched"):
    """The model that the sender asked for is there."""

    name: str


class Loaded(Struct, frozen=True, tag="loaded"):
    """The sender's file has been transcribed."""


class Audio(Struct, frozen=True, tag="audio"):
    """Binary frames of mono little-endian float32 samples follow. With `percussive` they hold claps or taps.

    Or else it brings its own `samples`, of 16 bits, the first of which is at `time` on the client's clock.
    """

    rate: int
    percussive: bool = False
    time: Seconds | None = None
    samples: bytes | None = None
    sound: str = "auto"  # or else it is a "voice" or a "piano"


class Ping(Struct, frozen=True, tag="ping"):
    """Asks for a `Pong`, as a browser cannot see the WebSocket's own."""


class Pong(Struct, frozen=True, tag="pong"):
    """The connection is alive."""


class Ack(Struct, frozen=True, tag="ack"):
    """The sender's messages up to this one will outlast a restart."""

    seq: int


class Envelope(Struct, frozen=True, gc=False):
    """What is read first of a message from a client that has a name."""

    type: Any = None
    seq: Seq | None = None


class NewTake(Struct, frozen=True, tag="new_take"):
    """Put the stream's take away, and start an empty one."""


class OpenTake(Struct, frozen=True, tag="open_take"):
    """Put the stream's take away, and carry on with an earlier one."""

    id: str


class Level(Struct, frozen=True, tag="level"):
    """How loud the sound is, in dB of full scale."""

    db: float


class Moved(Struct, frozen=True, tag="moved"):
    """A correction has shifted the phrases from `first` to `last`, which are too many to send again."""

    first: int
    last: int


class JournalState(Struct, frozen=True, tag="journal"):
    """Why the take is not being saved, or None once it is again."""

    problem: str | None


class Hello(Struct, frozen=True, kw_only=True, tag="hello"):
    """The end of the stream's past, from which the messages that follow carry on."""

    protocol: int = PROTOCOL
    stream: str
    caption: str
    set: Set
    take: str | None
    journal_problem: str | None
    library: bool
    piano_model: bool = False
    note_count: int
    finals: list[Final]
    provisional: list[Reading]
    releases: list[Release]
    inputs: Inputs
    acked: int = 0
    received: int = 0  # what a numbered client need not send again


class Caution(Struct, frozen=True, omit_defaults=True, tag="warning"):
    """Nothing was refused, but a person should know this."""

    message: str
    code: str | None = None  # "piano_model" if fetching that would help


class Error(Struct, frozen=True, omit_defaults=True, tag="error"):
    message: str
    seq: int | None = None  # of the message that was refused


def shortened(cause: str) -> str:
    """A cause that may quote a huge value, cut in the middle to a length that a person would read."""
    if len(cause) > limits.MAX_ERROR_CHARACTERS:
        cause = f"{cause[: limits.MAX_ERROR_CHARACTERS // 2]}…{cause[1 - limits.MAX_ERROR_CHARACTERS // 2 :]}"
    return re.sub(r"(\S{60})\S{40,}(\S{20})", r"\1…\2", cause)


ClientMessage = ClientMidi | File | Audio | End | Change | Set | NewTake | OpenTake | Ping | FetchModel
decode = Decoder[ClientMessage](ClientMessage).decode
decode_envelope = Decoder[Envelope](Envelope).decode
decode_timed_midi = Decoder[TimedMidi](TimedMidi).decode
