"""`streamer train`: fit a model."""

import argparse
import sys
from importlib.util import find_spec
from pathlib import Path

from streamer.cli.engine import hold_blas_to_one_thread
from streamer.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "data", nargs="+", type=Path, help="MusicXML files, quantised MIDI files, note tables, or folders"
    )
    parser.add_argument("--out", "-o", type=Path, required=True, metavar="FILE", help="the model file to write")
    parser.add_argument(
        "--seed", type=natural, default=0, help="the same seed and data give the same model (default: 0)"
    )
    parser.add_argument(
        "--held-out", nargs="+", type=Path, default=[], metavar="DATA", help="other pieces, to calibrate confidence on"
    )
    parser.add_argument("--steps", type=natural, default=0, help="train the networks and the judge for so many batches")
    parser.add_argument("--judge-steps", type=natural, default=0, help="then train the judge alone for so many")
    parser.add_argument("--notation-steps", type=natural, default=0, help="train the notation network likewise")
    start = parser.add_mutually_exclusive_group()
    start.add_argument("--networks-from", metavar="MODEL", help="take the networks and the judge from another model")
    start.add_argument("--from", dest="base", metavar="MODEL", help="keep all of that model, and go on training it")
    parser.add_argument("--checkpoint", type=Path, metavar="FILE", help="for resuming a run (default: OUT.checkpoint)")


def natural(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 0 up")
    return int(text)


def check_writable(path: Path) -> None:
    if not path.parent.is_dir() or path.is_dir():
        raise InputError(f"{path}: cannot be written: it must be a file in a folder that exists")


def run(args: argparse.Namespace) -> int:
    hold_blas_to_one_thread()
    from streamer.errors import naming
    from streamer.training.recipe import Recipe, train

    checkpoint = args.checkpoint or args.out.with_name(f"{args.out.name}.checkpoint")
    for path in (args.out, checkpoint):
        check_writable(path)
    if (args.steps or args.judge_steps or args.notation_steps) and not find_spec("torch"):
        raise InputError("--steps, --judge-steps and --notation-steps need torch: install Streamer's 'train' extra")
    model = train(Recipe(**{name: getattr(args, name) for name in Recipe._fields}), checkpoint, _report)
    with naming(args.out):
        model.save(args.out)
    _report(f"wrote {args.out}")
    return 0


def _report(line: str) -> None:
    print(line, file=sys.stderr)
