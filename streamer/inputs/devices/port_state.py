"""What is known about the machine's inputs."""

from msgspec import Struct

CLIENT_NAME = "Streamer"


class System(Struct, frozen=True):
    """ALSA, JACK or the like. `problem` says why it cannot be used, and what to do."""

    name: str
    problem: str | None = None


class Port(Struct, frozen=True):
    name: str
    system: str
    listening: bool
    virtual: bool = False  # the daemon's own, for other programs to play into


class Microphone(Struct, frozen=True):
    """`overflows` counts the times that audio was lost before it could be read."""

    name: str
    listening: bool = False
    problem: str | None = None
    overflows: int = 0


class AudioDevices(Struct, frozen=True):
    devices: list[str]
    problem: str | None = None


class Inputs(Struct, frozen=True, tag="inputs"):
    """`summary` is one sentence for people, about MIDI."""

    summary: str
    systems: list[System] = []
    ports: list[Port] = []
    microphone: Microphone | None = None  # with --mic
    audio: AudioDevices | None = None  # only from `streamer devices`
