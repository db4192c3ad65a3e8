"""`streamer devices`"""

import argparse

from streamer.inputs.ports import list_inputs
from streamer.wire import encode


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print an `inputs` message")


def run(args: argparse.Namespace) -> int:
    inputs = list_inputs()
    if args.json:
        print(encode(inputs).decode())
        return 0
    for system in inputs.systems:
        print(f"{system.name}: {system.problem or 'available'}")
        for port in inputs.ports:
            if port.system == system.name:
                print(f"  {port.name}")
    if not inputs.ports:
        print(f"{inputs.summary} Files and WebSocket clients work without one.")
    return 0
