"""The `streamer` command. Each subcommand is a module here, with `add_arguments(parser)` and `run(args)`."""

import argparse
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Any, NoReturn

from streamer.cli.errors import BAD_INPUT, INTERRUPTED, PIPE_CLOSED, error_line
from streamer.errors import InputError

COMMANDS = {
    "demo": "serve the dashboard, and play a minuet into it with simulated human timing",
    "serve": "run the daemon: MIDI ports, a microphone and WebSocket clients in, rhythm and tempo out",
    "transcribe": "turn MIDI files, recordings of a piano or a voice, or lists of onset times into scores",
    "search": "find hummed tunes in a folder of melodies",
    "takes": "list, export, reopen and delete what the daemon has recorded",
    "devices": "list the MIDI inputs and microphones, and say what is missing",
    "models": "list the models, and fetch the one that hears a piano",
    "train": "fit a model on scores and labelled performances",
    "train-voice": "fit the part of a model that listens to singing",
    "evaluate": "score a transcription against a reference",
}


def main(argv: Sequence[str] | None = None) -> int:
    argv = sys.argv[1:] if argv is None else argv
    try:
        args = _parser(argv[0] if argv else None).parse_args(argv or ["--help"])
        status: int = args.run(args)
        sys.stdout.flush()
    except InputError as error:
        print(error_line(error), file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        return INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or the flush at exit fails again
        return PIPE_CLOSED
    return status


def _parser(chosen: str | None) -> argparse.ArgumentParser:
    """Only the chosen command's module is imported."""
    parser = _Parser(prog="streamer", description="Transcribe music played without a metronome.")
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.")
        if name == chosen:
            module = import_module(f"{__name__}.{name.replace('-', '_')}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return parser


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see '{self.prog} --help')")


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        from importlib.metadata import version

        print(f"streamer {version('streamer')}")
        parser.exit()
