"""What is known about the machine's MIDI inputs."""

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


class Inputs(Struct, frozen=True, tag="inputs"):
    """`summary` is one sentence for people."""

    summary: str
    systems: list[System] = []
    ports: list[Port] = []
