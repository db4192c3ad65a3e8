"""How good and how steady the provisional reading is: notes in their place, changes of mind, and marks of doubt."""

import argparse
import time
from pathlib import Path

import numpy as np
from labelled import as_events, means, read_cases

from streamer import Provisional, Transcriber, load_model
from streamer.evaluation.compare import Performance, compare
from streamer.evaluation.metrics import metre_family
from streamer.metre import parse_metre

SETTLING_SECONDS, NEW_TEMPO, DOUBTFUL = 8.0, 0.3, 0.5


def figures(model, case):
    transcriber = Transcriber(model)
    outputs = (output for event in as_events(case.true.notes) for output in transcriber.feed(event))
    announced = [output for output in outputs if isinstance(output, Provisional)]
    notes, metres = case.true.notes.copy(), [parse_metre(note.metre) for note in announced]
    notes["quarter"] = np.cumsum([note.step for note in announced])
    notes["bar_position"] = [note.bar_position for note in announced]
    notes["numerator"], notes["denominator"] = [m.numerator for m in metres], [m.denominator for m in metres]
    found = compare(case.true, Performance(notes, np.zeros((0, 2))))

    # A change of mind is another kind of bar, or a leap in the tempo.
    leaps = np.abs(np.diff(np.log([note.bpm for note in announced]))) > NEW_TEMPO
    late = notes["onset"][1:] > notes["onset"][0] + SETTLING_SECONDS
    changes = (late & (leaps | (np.diff(metre_family(notes["numerator"])) != 0))).sum()
    minutes = max(np.ptp(notes["onset"]) - SETTLING_SECONDS, 1) / 60
    doubtful = np.mean([note.confidence < DOUBTFUL for note in announced])
    return {name: found[name] for name in ("placed", "correction_rate")} | {"doubtful": doubtful}, changes / minutes


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+", type=Path, help="of note tables")
    parser.add_argument("--model", default="default")
    parser.add_argument("--notes", type=int, help="only so many from the start of each piece")
    args = parser.parse_args()
    model = load_model(args.model)
    for folder in args.folders:
        cases, start = read_cases(folder, most_notes=args.notes), time.process_time()
        scores, changes = zip(*(figures(model, case) for case in cases), strict=True)
        share = (time.process_time() - start) / sum(np.ptp(case.true.notes["onset"]) for case in cases)
        print(
            folder, means(scores), f"{np.mean(changes):.1f} changes of mind a minute, {share:.1%} of a core", flush=True
        )


if __name__ == "__main__":
    main()
