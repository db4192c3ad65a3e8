"""`streamer demo`"""

import argparse
from dataclasses import replace

from streamer.cli import serve

add_arguments = serve.add_arguments


def run(args: argparse.Namespace) -> int:
    chosen = serve.prepare(args)
    from streamer.demo.recital import give_recital
    from streamer.search.library import BUNDLED

    return serve.serve(args, replace(chosen, library=chosen.library or BUNDLED), give_recital)
