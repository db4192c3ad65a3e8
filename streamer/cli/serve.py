"""`streamer serve`"""

import argparse
import logging
from typing import TYPE_CHECKING

from streamer.cli.engine import add_engine_arguments, hold_blas_to_one_thread, prepare_engine

if TYPE_CHECKING:
    from streamer.server.daemon import Companion

DEFAULT_PORT = 8765


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--host", default="127.0.0.1", help="the address to listen on (default: %(default)s)")
    parser.add_argument("--port", type=_port, default=DEFAULT_PORT, help="0 takes a free one (default: %(default)s)")
    parser.add_argument(
        "--midi",
        default="all",
        metavar="NAME|all|none",
        help="listen to the MIDI ports whose names contain NAME (default: %(default)s)",
    )
    parser.add_argument(
        "--allow-origin",
        action="append",
        default=[],
        metavar="ORIGIN",
        help="also let in web pages from this origin, such as https://example.org; may be repeated",
    )
    add_engine_arguments(parser)


def run(args: argparse.Namespace, companion: "Companion | None" = None) -> int:
    """Serve until interrupted. `companion` runs beside the daemon once it is ready, and may play into its streams."""
    hold_blas_to_one_thread()
    from streamer.server.daemon import Daemon, Settings

    logging.basicConfig(format="%(message)s", level=logging.WARNING)
    logging.getLogger("streamer").setLevel(logging.INFO)
    settings = Settings(args.host, args.port, args.midi, tuple(args.allow_origin))
    Daemon(settings, *prepare_engine(args)).run(companion)
    return 0


def _port(text: str) -> int:
    if not text.isdecimal() or int(text) > 65535:
        raise argparse.ArgumentTypeError(f"{text!r} is not a port number from 0 to 65535")
    return int(text)
