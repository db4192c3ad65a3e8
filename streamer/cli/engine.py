"""The options that set up the engine, for every command that runs it."""

import argparse
import os
import sys
from typing import TYPE_CHECKING

from streamer.options import ENGINES, Options

if TYPE_CHECKING:
    from streamer.transcriber.setup import Setup


def add_engine_arguments(parser: argparse.ArgumentParser) -> list[argparse.Action]:
    add = parser.add_argument_group("engine").add_argument
    return [
        add("--metre", "--meter", metavar="N/D", help="the time signature, such as 6/8 (default: inferred)"),
        add("--tempo", type=float, metavar="BPM", help="roughly the felt beats a minute (default: inferred)"),
        add("--key", help="the key, such as Bb or F#m (default: inferred)"),
        add("--no-swing", action="store_true", help="never read eighths as swung"),
        add("--shortest", metavar="QUARTERS", help="the finest grid for onsets, such as 1/2 for eighths"),
        add("--no-tuplets", action="store_true", help="write no triplets or other tuplets"),
        add("--model", default="default", help="'default', 'cc0' or a file from 'streamer train'"),
        add("--engine", choices=ENGINES, default="metrical", help="(default: %(default)s)"),
        add(
            "--rhythm",
            action="append",
            default=[],
            dest="rhythms",
            metavar="BAR",
            help="with --engine words, a bar that may be written, in quarters, such as '1 1/2 1/2 2'; may be repeated",
        ),
    ]


def hold_blas_to_one_thread() -> None:
    """Call before numpy is imported. The matrices are small, and idle BLAS threads spin on cores that others need."""
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ[variable] = "1"


def prepare_engine(args: argparse.Namespace, exact: bool = False, live: bool = True) -> "Setup":
    """Raises InputError for a bad option."""
    from streamer.model import load_model
    from streamer.transcriber.setup import Setup

    if sys.stderr.isatty():
        _announce_compiling()
    named, plain = (args.metre, args.tempo, args.key), (not args.no_swing, args.shortest, not args.no_tuplets)
    return Setup(load_model(args.model), Options(*named, args.engine, args.rhythms, exact, live, *plain))


def _announce_compiling() -> None:
    """Without a word, the first run looks like a hang."""
    from numba.core import event

    class Notice(event.Listener):
        given = False

        def on_start(self, _: object) -> None:
            if not self.given:
                self.given = True
                print("Compiling the decoder. This happens once, and can take a minute.", file=sys.stderr)

        def on_end(self, _: object) -> None:
            pass

    event.register("numba:compile", Notice())  # type: ignore[no-untyped-call]
