"""The child process that owns the microphone, and reports each `Block` and any `Trouble`.

Run as `python -m streamer.inputs.devices.microphone_host [NAME]`; without an argument it lists the devices once.
"""

import os
import platform
import queue
import re
import sys
import threading
import time
from pathlib import Path
from typing import Any, NoReturn

from streamer.inputs.devices.microphone import Block, Trouble
from streamer.inputs.devices.port_state import AudioDevices
from streamer.processes import children

BLOCK_SECONDS = 0.02
BUFFER_SECONDS = 10.0  # of audio that waits for a busy daemon
STALL_SECONDS = 5.0
POLL_SECONDS = 0.2
RETRY_SECONDS = 1.0
NO_PORTAUDIO = "PortAudio is not installed; " + (
    "install your system's package, such as libportaudio2 on Debian"
    if sys.platform == "linux"
    else "run 'pip install --force-reinstall sounddevice', which brings it"
)


def _inputs(sounddevice: Any) -> list[dict[str, Any]]:
    return [device for device in sounddevice.query_devices() if device["max_input_channels"]]


def _why_none() -> str:
    if platform.system() != "Linux":
        return "no microphone is connected; plug one in, and allow its use in the system's privacy settings"
    cards = list(Path("/dev/snd").glob("pcmC*c"))
    if not cards:
        return (
            "no microphone is connected; plug one in, or to reach PulseAudio or PipeWire install ALSA's plugins "
            "(libasound2-plugins on Debian) and start Streamer as the desktop's user"
        )
    if not any(os.access(card, os.R_OK | os.W_OK) for card in cards):
        return "this user may not open /dev/snd; run 'sudo usermod -aG audio $USER', and log in again"
    return "another program holds the microphone; close it, or share it through PulseAudio ('libasound2-plugins')"


def _plain(name: str) -> str:
    """Without ALSA's card number, which changes on replugging."""
    return re.sub(r" \(hw:[0-9,]+\)$", "", name).casefold()


def _find(sounddevice: Any, name: str) -> dict[str, Any]:
    """The device, or LookupError with the reason."""
    devices = _inputs(sounddevice)
    named = [device for device in devices if device["name"].casefold() == name.casefold()]
    if name == "default":
        named += [device for device in devices if device["index"] == sounddevice.default.device[0]]
    named += [device for device in devices if _plain(name) in device["name"].casefold()]
    if named:
        return named[0]
    others = ", ".join(repr(device["name"]) for device in devices)
    raise LookupError(f"waiting for it to be plugged in; there is only {others}" if devices else _why_none())


def _capture(sounddevice: Any, device: dict[str, Any], parent: threading.Thread) -> NoReturn:
    rate, lost = int(device["default_samplerate"]), 0
    blocks: queue.Queue[Block] = queue.Queue(round(BUFFER_SECONDS / BLOCK_SECONDS))

    def receive(samples: Any, _frames: int, _time: object, status: Any) -> None:
        nonlocal lost
        lost += status.input_overflow
        try:
            blocks.put_nowait(Block(rate, bytes(samples), lost))
            lost = 0
        except queue.Full:
            lost = lost or 1

    stream = sounddevice.RawInputStream(
        rate, round(rate * BLOCK_SECONDS), device["index"], channels=1, dtype="float32", callback=receive
    )
    stream.start()
    heard = time.perf_counter()
    while parent.is_alive():
        try:
            children.report(blocks.get(timeout=POLL_SECONDS))
            heard = time.perf_counter()
        except queue.Empty:
            if not stream.active or time.perf_counter() > heard + STALL_SECONDS:
                children.report(Trouble("it has been unplugged, or its sound server has stopped"))
                break
    os._exit(1)  # closing a dead stream can hang, so a new process takes over


def main(name: str | None) -> None:
    children.prepare()
    try:
        import sounddevice
    except (OSError, ImportError) as error:
        problem = NO_PORTAUDIO if isinstance(error, OSError) else f"{error}; run 'pip install sounddevice'"
        children.report(AudioDevices([], problem) if name is None else Trouble(problem))
        return
    if name is None:
        names = [device["name"] for device in _inputs(sounddevice)]
        children.report(AudioDevices(names, None if names else _why_none()))
        return
    parent = children.watch_parent()
    while parent.is_alive():
        try:
            _capture(sounddevice, _find(sounddevice, name), parent)
        except LookupError as error:
            children.report(Trouble(str(error)))
        except sounddevice.PortAudioError as error:
            children.report(Trouble(f"it cannot be opened, and another program may hold it ({error.args[0]})"))
        parent.join(RETRY_SECONDS)
        sounddevice._terminate()  # PortAudio lists the devices only as it starts
        sounddevice._initialize()


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) > 1 else None)
