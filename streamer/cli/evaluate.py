"""`streamer evaluate`: score a transcription against a reference."""

import argparse
import json
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("transcription", type=Path, help="JSON, as 'streamer transcribe' writes it")
    parser.add_argument(
        "reference", type=Path, help="a corrected transcription in JSON, or a NAME.notes.tsv[.gz] table"
    )


def run(args: argparse.Namespace) -> int:
    from streamer.errors import naming
    from streamer.evaluation.compare import compare, read_labelled

    found, true = read_labelled(args.transcription), read_labelled(args.reference)
    with naming(args.transcription):
        scores = compare(true, found)
    print(
        json.dumps(
            {name: value if name == "correction_cost" else round(100 * value, 1) for name, value in scores.items()}
        )
    )
    return 0
