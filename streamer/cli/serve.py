"""`streamer serve`"""

import argparse
import logging
import sys
from dataclasses import replace
from typing import TYPE_CHECKING

from streamer.cli.engine import add_engine_arguments, hold_blas_to_one_thread, prepare_engine
from streamer.cli.errors import error_line
from streamer.server import settings, systemd
from streamer.server.settings import Settings

if TYPE_CHECKING:
    from streamer.server.daemon import Companion


def add_arguments(parser: argparse.ArgumentParser) -> None:
    settings.add_arguments(parser, add_engine_arguments(parser))
    parser.epilog = (
        "Each option is also a key of the TOML file and a variable: --state-dir, state_dir, STREAMER_STATE_DIR."
    )


def run(args: argparse.Namespace) -> int:
    chosen = prepare(args)
    from streamer.journal import default_state_dir

    return serve(args, replace(chosen, state_dir=chosen.state_dir or default_state_dir()))


def prepare(args: argparse.Namespace) -> Settings:
    """Call before numpy is imported."""
    hold_blas_to_one_thread()
    systemd.start_logging()
    chosen = settings.load(args)
    logging.getLogger("streamer").setLevel(chosen.log_level.upper())
    return chosen


def serve(args: argparse.Namespace, chosen: Settings, companion: "Companion | None" = None) -> int:
    """Serve until interrupted. `companion` runs beside the daemon once it is ready, and may play into its streams."""
    from streamer.server.daemon import Daemon
    from streamer.server.web.sockets import NotYetError

    try:
        Daemon(chosen, prepare_engine(args)).run(companion)
    except NotYetError as error:
        print(error_line(error), file=sys.stderr)
        return systemd.TRY_AGAIN
    return 0
