"""The engine `voices` beside the single-stream decoder, alone and as shipped, where the hands cross rhythms.

Without note tables it plays seeded passages with loose hands. Every performance goes through a whole transcriber.
"""

import argparse
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from labelled import means

import streamer
from streamer.cli.engine import hold_blas_to_one_thread
from streamer.evaluation.compare import Performance, compare, from_json, read_labelled
from streamer.model import load_model
from streamer.training.corpus.piece import LABELLED
from streamer.training.corpus.tables import beside

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from support.polyrhythms import cross_rhythm
from support.tunes import as_midi

PASSAGES = {
    "3 against 4": {},
    "3 against 4, half as loose again": {"looseness": 1.5},
    "3 against 4, among plain bars": {"plain_share": 0.5},
    "2 against 3": {"against": 2},
}


def passage(seed, options):
    strokes = cross_rhythm(seed, **options)
    notes = np.zeros(len(strokes), LABELLED)
    notes["onset"], _, notes["pitch"], notes["quarter"], notes["staff"] = np.array(strokes, float).T
    return as_midi(strokes), Performance(notes, np.zeros((0, 2)))


def save_single_stream(model, path):
    """A model without the hands' tables leaves the single stream to itself."""
    arrays = {name: array for name, array in model.arrays.items() if not name.startswith("voices/")}
    replace(model, arrays=arrays).save(path)


def report(name, cases, model, alone):
    readers = {"single stream": (alone, "metrical"), "metrical": (model, "metrical"), "voices": (model, "voices")}
    print(name)
    for label, (used, engine) in readers.items():
        streamer.transcribe(passage(0, {})[0], model=used, engine=engine)  # loads the compiled code
        start = time.process_time()
        scores = [streamer.transcribe(source, model=used, engine=engine) for source, _ in cases]
        cost = 1000 * (time.process_time() - start) / sum(len(score.notes) for score in scores)
        found = (from_json(streamer.export(score, "json")) for score in scores)
        figures = means([compare(true, each) for (_, true), each in zip(cases, found, strict=True)])
        figures = {name: value for name, value in figures.items() if name not in ("placed", "usable")}
        print(f"  {label:14}", figures, f"{cost:.2f} ms a note", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", type=Path, help="note tables, each with its MIDI file beside it")
    parser.add_argument("--model", default="default")
    parser.add_argument("--seeds", type=int, default=20, help="passages of each kind")
    args = parser.parse_args()
    hold_blas_to_one_thread()
    if args.tables:
        sets = {"performances": [(beside(path, ".mid"), read_labelled(path)) for path in args.tables]}
    else:
        seeds = range(1000, 1000 + args.seeds)  # none of which the weights were chosen on
        sets = {name: [passage(seed, options) for seed in seeds] for name, options in PASSAGES.items()}
    with tempfile.TemporaryDirectory() as folder:
        save_single_stream(load_model(args.model), alone := Path(folder) / "single-stream.npz")
        for name, cases in sets.items():
            report(name, cases, args.model, alone)


if __name__ == "__main__":
    main()
