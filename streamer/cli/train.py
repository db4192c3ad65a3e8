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
    networks = parser.add_mutually_exclusive_group()
    networks.add_argument("--steps", type=natural, default=0, help="train the evidence networks for this many batches")
    networks.add_argument("--networks-from", metavar="MODEL", help="take the evidence networks from another model")
    parser.add_argument(
        "--checkpoint", type=Path, metavar="FILE", help="for resuming --steps (default: OUT.checkpoint)"
    )


def natural(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 0 up")
    return int(text)


def check_writable(path: Path) -> None:
    if not path.parent.is_dir() or path.is_dir():
        raise InputError(f"{path}: cannot be written: it must be a file in a folder that exists")


def run(args: argparse.Namespace) -> int:
    hold_blas_to_one_thread()
    from tqdm import tqdm

    from streamer.inputs.files import naming
    from streamer.model import load_model
    from streamer.training.calibration import calibrate
    from streamer.training.corpus import corpus_files, read_pieces
    from streamer.training.counts import perplexity
    from streamer.training.fit import assemble, fit_notation_tables, fit_tables

    checkpoint = args.checkpoint or args.out.with_name(f"{args.out.name}.checkpoint")
    for path in (args.out, checkpoint):
        check_writable(path)
    if args.steps and not find_spec("torch"):
        raise InputError("--steps needs torch: install Streamer's 'train' extra")
    networks = load_model(args.networks_from).section("network") if args.networks_from else {}
    if args.networks_from and not networks:
        raise InputError(f"{args.networks_from}: the model has no networks")

    pieces, held_out = (
        [
            piece
            for file in tqdm(corpus_files(paths), "reading", unit="file", disable=None)
            for piece in read_pieces(file)
        ]
        for paths in (args.data, args.held_out)
    )
    _report(f"data: {len(pieces)} pieces, {sum(len(piece.notes) for piece in pieces)} notes")
    arrays = fit_tables(pieces, args.seed, _report)
    if held_out:
        _report(f"rhythm: perplexity {perplexity(arrays['rhythm/counts'], held_out):.2f} on the held-out pieces")
    _report("notation: fitting written values and spellings")
    arrays |= fit_notation_tables(pieces, args.seed)
    if args.steps:
        from streamer.evidence.sketch import Sketcher
        from streamer.training.descent import Run
        from streamer.training.fit_networks import fit_networks

        networks = fit_networks(pieces, Sketcher(arrays), Run(args.steps, args.seed, checkpoint))
    _report("confidence: calibrating")
    model = calibrate(assemble(arrays, networks), held_out or pieces, args.seed)
    with naming(args.out):
        model.save(args.out)
    _report(f"wrote {args.out}")
    return 0


def _report(line: str) -> None:
    print(line, file=sys.stderr)
