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
    parser.add_argument("--steps", type=natural, default=0, help="train the evidence networks for this many batches")
    parser.add_argument("--judge-steps", type=natural, default=0, help="train the judge for this many batches")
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
    from tqdm import tqdm

    from streamer.errors import naming
    from streamer.model import load_model
    from streamer.training.calibration import calibrate
    from streamer.training.corpus.files import corpus_files, read_pieces
    from streamer.training.counted.counts import perplexity
    from streamer.training.fit import assemble, fit_notation_tables, fit_tables

    checkpoint = args.checkpoint or args.out.with_name(f"{args.out.name}.checkpoint")
    for path in (args.out, checkpoint):
        check_writable(path)
    descends = args.steps or args.judge_steps or args.notation_steps
    if descends and not find_spec("torch"):
        raise InputError("--steps, --judge-steps and --notation-steps need torch: install Streamer's 'train' extra")
    donor = load_model(args.base or args.networks_from) if args.base or args.networks_from else None
    networks, judge = (donor.section(name) if donor else {} for name in ("network", "judge"))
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
    arrays = dict(donor.arrays) if donor and args.base else fit_tables(pieces, args.seed, _report)
    if held_out:
        _report(f"rhythm: perplexity {perplexity(arrays['rhythm/counts'], held_out):.2f} on the held-out pieces")
    if not args.base:
        _report("notation: fitting written values and spellings")
        arrays |= fit_notation_tables(pieces, args.seed)
    if descends:
        from streamer.evidence.sketch import Sketcher
        from streamer.training.networks.descent import Run
        from streamer.training.networks.fit_context import fit_context
        from streamer.training.networks.fit_evidence import fit_networks
        from streamer.training.networks.fit_judge import fit_judge

        if args.steps:
            networks = fit_networks(pieces, Sketcher(arrays), Run(args.steps, args.seed, checkpoint, networks))
        if args.judge_steps:
            own = checkpoint.with_name(f"{checkpoint.name}-judge")
            judge = fit_judge(pieces, arrays, Run(args.judge_steps, args.seed, own, judge))
        if args.notation_steps:
            own, tables = checkpoint.with_name(f"{checkpoint.name}-notation"), assemble(arrays, {}, {}).notation
            tables = fit_context(pieces, Run(args.notation_steps, args.seed, own, tables))
            arrays = {name: array for name, array in arrays.items() if not name.startswith("notation/")}
            arrays |= {f"notation/{name}": table for name, table in tables.items()}
    _report("confidence: calibrating")
    model = calibrate(assemble(arrays, networks, judge), held_out or pieces, args.seed)
    with naming(args.out):
        model.save(args.out)
    _report(f"wrote {args.out}")
    return 0


def _report(line: str) -> None:
    print(line, file=sys.stderr)
