"""rtmidi's back ends and their ports, which come and go. Only child processes import this."""

import os
import re
import sys
import time
from pathlib import Path
from typing import Any, ClassVar, Generic, TypeVar

from streamer.inputs.devices.port_state import CLIENT_NAME, Port

try:
    import rtmidi
except ImportError as error:
    rtmidi = None
    NO_RTMIDI: str | None = (
        f"it cannot be imported ({error}). To add ports, install the 'ports' extra or run "
        "'pip install python-rtmidi'; past Python 3.12 that needs a C++ compiler"
        + (", pkg-config, and the headers of ALSA and JACK" if sys.platform == "linux" else "")
    )
else:
    NO_RTMIDI = None

POLL_SECONDS = 0.1  # unplugging is silent, so the list is watched
RETRY_SECONDS = 1.0
# JACK's copies of ALSA's ports, which would double every message.
BRIDGED = re.compile(r"a2j:|Midi-Bridge:|system:midi_|system_midi:")
OWN = re.compile(rf"{CLIENT_NAME}( clock)?( link)?(-[0-9]+)?:")
SEQUENCER = Path("/dev/snd/seq")


class Connection:
    """An open port: the one named, or else a virtual one. A subclass gives the direction."""

    driver: ClassVar[str]  # rtmidi's class
    client: ClassVar[str]
    virtual_port: ClassVar[str]
    link: ClassVar[str]  # our end of a link to a named port

    def __init__(self, api: int, name: str | None) -> None:
        self._port = getattr(rtmidi, self.driver)(api, name=self.client if name is None else f"{self.client} link")
        try:
            self._prepare()
            if name is None:
                # CoreMIDI lists a port without its client's name.
                own = f"{self.client}:" * (api == rtmidi.API_MACOSX_CORE)
                self._port.open_virtual_port(own + self.virtual_port)
            else:
                self._port.open_port(_distinct(self._port.get_ports()).index(name), self.link)
        except (rtmidi.RtMidiError, ValueError):
            self._port.delete()
            raise

    def _prepare(self) -> None:
        pass

    def close(self) -> None:
        self._port.close_port()
        self._port.delete()


C = TypeVar("C", bound=Connection)


class MidiSystem(Generic[C]):
    """One back end. It opens the ports whose names contain `selection`, or "all", and a virtual port."""

    def __init__(self, api: int, kind: type[C], selection: str | None) -> None:
        self.name: str = rtmidi.get_api_display_name(api).replace("Jack", "JACK")
        self.problem: str | None = "not started"
        self.busy: list[str] = []  # selected ports that could not be opened
        self._api, self._kind, self._selection = api, kind, selection
        self._scanner: Any = None
        self._client_threads: set[str] = set()
        self._virtual: C | None = None
        self._connections: dict[str, C] = {}
        self._retry_at = 0.0

    @property
    def connections(self) -> list[C]:
        return list(filter(None, [self._virtual, *self._connections.values()]))

    def poll(self, skip_bridged: bool) -> list[Port]:
        """Open the selected ports that have appeared, and close those that have gone."""
        self.busy = []
        # A dead JACK server raises nothing, and its list of ports lingers. Only the client's threads end.
        if not self._client_threads <= _threads():
            self.close()
        if not self._scanner and time.perf_counter() >= self._retry_at:
            self._open()
        if not self._scanner:
            return []
        names = [name for name in _distinct(self._scanner.get_ports()) if not OWN.match(name)]
        for name in self._connections.keys() - set(names):
            self._connections.pop(name).close()
        for name in names:
            if name not in self._connections and self._is_selected(name, skip_bridged):
                try:
                    self._connections[name] = self._kind(self._api, name)
                except rtmidi.RtMidiError:  # it is tried again at the next poll
                    self.busy.append(name)
                except ValueError:  # it has just gone
                    continue
        ports = [Port(name, self.name, listening=name in self._connections) for name in names]
        if self._virtual:
            ports.append(
                Port(f"{self._kind.client}:{self._kind.virtual_port}", self.name, listening=True, virtual=True)
            )
        return ports

    def _is_selected(self, name: str, skip_bridged: bool) -> bool:
        if self._selection == "all":
            return not (skip_bridged and BRIDGED.match(name))
        return self._selection not in (None, "virtual") and _plain(self._selection or "") in _plain(name)

    def _open(self) -> None:
        try:
            before = _threads()
            self._scanner = getattr(rtmidi, self._kind.driver)(self._api, name=f"{self._kind.client} scanner")
            self._client_threads = _threads() - before
            if self._selection is not None and self._api != rtmidi.API_WINDOWS_MM:
                self._virtual = self._kind(self._api, None)
            self.problem = None
        except rtmidi.RtMidiError as error:
            self.close()
            self.problem = _advice(self.name) or str(error)

    def close(self) -> None:
        connections, self._virtual, self._connections = self.connections, None, {}
        for connection in connections:
            connection.close()
        if self._scanner:
            self._scanner.delete()
        self._scanner, self._client_threads = None, set()
        self.problem = _advice(self.name) or "it has stopped"
        self._retry_at = time.perf_counter() + RETRY_SECONDS


def midi_systems(kind: type[C], selection: str | None) -> list[MidiSystem[C]]:
    return [MidiSystem(api, kind, selection) for api in rtmidi.get_compiled_api() if api != rtmidi.API_RTMIDI_DUMMY]


def poll_all(systems: list[MidiSystem[C]]) -> list[Port]:
    ports: list[Port] = []
    for system in systems:
        ports += system.poll(skip_bridged=any(other.name == "ALSA" and not other.problem for other in systems))
    return ports


def _distinct(names: list[str]) -> list[str]:
    """CoreMIDI gives like devices one name."""
    return [f"{name} #{count + 1}" if (count := names[:k].count(name)) else name for k, name in enumerate(names)]


def _advice(system: str) -> str | None:
    if system == "JACK":
        return "no server is running; start jackd, or run under pw-jack"
    if system == "ALSA" and not SEQUENCER.exists():
        return f"there is no sequencer at {SEQUENCER}; run 'sudo modprobe snd-seq', or give a container /dev/snd"
    if system == "ALSA" and not os.access(SEQUENCER, os.R_OK | os.W_OK):
        return f"this user may not open {SEQUENCER}; run 'sudo usermod -aG audio $USER', and log in again"
    return None


def _threads() -> set[str]:
    """This process's threads, native ones included. Only Linux lists them."""
    return {thread.name for thread in Path("/proc/self/task").glob("*")}


def _plain(name: str) -> str:
    """A port's name without ALSA's client and port numbers, which change on replugging."""
    return re.sub(r" [0-9]+:[0-9]+$", "", name).casefold()
