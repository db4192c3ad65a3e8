"""`streamer devices`"""

import argparse

from msgspec.structs import replace

from streamer.inputs.devices.microphone import list_devices
from streamer.inputs.devices.ports import list_inputs
from streamer.wire import encode


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print an `inputs` message")


def run(args: argparse.Namespace) -> int:
    inputs, audio = list_inputs(), list_devices()
    if args.json:
        print(encode(replace(inputs, audio=audio)).decode())
        return 0
    print("MIDI ports, for --midi NAME")
    for system in inputs.systems:
        print(f"{system.name}: {system.problem or 'available'}")
        for port in inputs.ports:
            if port.system == system.name:
                print(f"  {port.name}")
    if not inputs.ports:
        print(f"{inputs.summary} Files and WebSocket clients work without one.")
    print("\nMicrophones, for --mic NAME")
    print(f"Audio: {audio.problem or 'available'}")
    for name in audio.devices:
        print(f"  {name}")
    if not audio.devices:
        print("Audio files and the dashboard's Sing button work without one.")
    return 0
