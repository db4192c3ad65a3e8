"""`streamer train-voice`"""

import argparse
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

from streamer.cli.engine import hold_blas_to_one_thread
from streamer.cli.train import check_writable, natural
from streamer.errors import InputError

FRAMES_A_STEP, FEWEST_FRAMES = 750, 2000  # of examples: each is then seen about six times


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "recordings",
        nargs="*",
        type=Path,
        metavar="FOLDER",
        help="sound files, each with a STEM.notes.tsv of onset, offset and pitch (default: made-up singing alone)",
    )
    parser.add_argument("--out", "-o", type=Path, required=True, metavar="FILE", help="the model file to write")
    parser.add_argument("--model", default="default", help="the model that supplies all else (default: %(default)s)")
    parser.add_argument(
        "--scores", nargs="+", type=Path, metavar="DATA", help="songs to count rhythms in (default: keep the model's)"
    )
    parser.add_argument("--steps", type=natural, default=2400, help="batches to train for (default: %(default)s)")
    parser.add_argument("--seed", type=natural, default=0, help="the same seed and data give the same model")


def run(args: argparse.Namespace) -> int:
    hold_blas_to_one_thread()
    check_writable(args.out)
    if not find_spec("torch"):
        raise InputError("train-voice needs torch: install Streamer's 'train' extra")
    from streamer.errors import naming
    from streamer.model import load_model
    from streamer.singing.parameters import singing_arrays
    from streamer.training.corpus.files import corpus_files, read_pieces
    from streamer.training.singing.descent import fit_network
    from streamer.training.singing.examples import make_examples, read_recordings
    from streamer.training.singing.rhythm import count_sung_steps

    model, recordings = load_model(args.model), read_recordings(args.recordings)
    pieces = [piece for file in corpus_files(args.scores or []) for piece in read_pieces(file)]
    counts = count_sung_steps(pieces) if pieces else singing_arrays(model)["counts"]
    examples = make_examples(recordings, max(FRAMES_A_STEP * args.steps, FEWEST_FRAMES), args.seed)
    voice = {"counts": counts, **fit_network(examples, args.steps, args.seed)}
    with naming(args.out):
        replace(model, arrays={**model.arrays, **{f"singing/{name}": voice[name] for name in voice}}).save(args.out)
    return 0
