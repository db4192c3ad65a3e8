"""Raphael's correction experiment: pin the first note with a wrong bar position, parse again, and repeat."""

import argparse
from pathlib import Path

import numpy as np
from labelled import as_events, read_cases

from streamer import Correct, End, InputError, Transcriber, load_model
from streamer.training.corpus.piece import in_score
from streamer.training.fit import exact

MOST_PINS = 7


def errors_by_pins(model, case):
    """The notes with a wrong bar position after each pin. One whose position cannot be pinned is passed over."""
    notes, transcriber, errors = case.true.notes, Transcriber(model), []
    for event in [*as_events(notes), End()]:
        transcriber.feed(event)
    can_pin = in_score(notes)
    for _ in range(MOST_PINS + 1):
        found = np.array([note.bar_position for note in transcriber.transcription().notes], float)
        wrong = in_score(notes) & ~np.isclose(found, notes["bar_position"])
        errors.append(int(wrong.sum()))
        for n in np.flatnonzero(wrong & can_pin).tolist():
            try:
                transcriber.feed(Correct(n, bar_position=exact(notes["bar_position"][n])))
            except InputError:
                can_pin[n] = False
            else:
                break
    return errors


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="of note tables; the first 20 seconds of each are used")
    parser.add_argument("--model", default="default")
    parser.add_argument("--each", action="store_true", help="print a line for each file")
    args = parser.parse_args()
    model = load_model(args.model)
    cases = read_cases(args.folder, "opening")
    errors = np.array([errors_by_pins(model, case) for case in cases])
    for case, row in zip(cases, errors, strict=True) if args.each else ():
        print(case.name, *row)
    print(f"{len(cases)} openings, {sum(in_score(case.true.notes).sum() for case in cases)} notes")
    for pins, column in enumerate(errors.T):
        left = column.sum() / errors[:, 0].sum()
        print(
            f"{pins} pins: {column.sum()} wrong bar positions ({left:.0%}), {(column == 0).sum()} openings without any"
        )


if __name__ == "__main__":
    main()
