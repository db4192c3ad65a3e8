"""`streamer demo`"""

import argparse

from streamer.cli import serve
from streamer.cli.engine import hold_blas_to_one_thread

add_arguments = serve.add_arguments


def run(args: argparse.Namespace) -> int:
    hold_blas_to_one_thread()
    from streamer.demo.recital import give_recital

    return serve.run(args, give_recital)
