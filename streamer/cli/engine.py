"""The options that set up the engine, for every command that runs it."""

import argparse
import os
import sys
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from streamer.transcriber import Transcriber


SCORE_FORMATS = "json", "musicxml", "midi", "abc", "svg"  # as in streamer.notation, which --help need not load


def add_engine_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("engine")
    group.add_argument("--metre", "--meter", metavar="N/D", help="the time signature, such as 6/8 (default: inferred)")
    group.add_argument("--tempo", type=float, metavar="BPM", help="roughly the felt beats a minute (default: inferred)")
    group.add_argument("--key", help="the key, such as Bb or F#m (default: inferred)")
    group.add_argument("--model", default="default", help="'default', 'cc0' or a file from 'streamer train'")
    group.add_argument(
        "--engine", choices=["metrical", "voices", "words"], default="metrical", help="(default: %(default)s)"
    )
    group.add_argument(
        "--rhythm",
        action="append",
        default=[],
        dest="rhythms",
        metavar="BAR",
        help="with --engine words, a bar that may be written, in quarters, such as '1 1/2 1/2 2'; may be repeated",
    )


def engine_options(args: argparse.Namespace) -> dict[str, Any]:
    """The options as a `Transcriber` takes them."""
    return {name: getattr(args, name) for name in ("metre", "tempo", "key", "engine", "rhythms")}


def hold_blas_to_one_thread() -> None:
    """Call before numpy is imported. The matrices are small, and idle BLAS threads spin on cores that others need."""
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ[variable] = "1"


def prepare_engine(args: argparse.Namespace) -> tuple[Callable[..., "Transcriber"], Callable[[], None]]:
    """Check the options. Return a maker of transcribers, and the slow step that compiles or loads their code."""
    from streamer.model import load_model
    from streamer.transcriber import Transcriber, warm_up

    if sys.stderr.isatty():
        _announce_compiling()
    model = load_model(args.model)
    new_transcriber = partial(Transcriber, model, **engine_options(args))
    new_transcriber()
    return new_transcriber, partial(warm_up, model, args.engine)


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
