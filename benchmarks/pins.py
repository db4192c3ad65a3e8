"""Raphael's correction experiment: pin the first note with a wrong bar position, parse again, and repeat."""

import argparse
from pathlib import Path

import numpy as np
from labelled import parse, read_cases

from streamer.decoder.trellis import DeadEndError
from streamer.metre import TICKS
from streamer.model import load_model
from streamer.training.piece import in_score
from streamer.transcriber.guidance import Guidance

MOST_PINS = 7


def errors_by_pins(model, case):
    """The notes with a wrong bar position after each pin. One whose position cannot be pinned is passed over."""
    notes, guidance, errors = case.true.notes, Guidance(), []
    wanted, parsed = notes["bar_position"] * TICKS, parse(model, case)
    can_pin = np.isin(wanted, parsed.graph.states["position"])
    for _ in range(MOST_PINS + 1):
        found = parsed.graph.states["position"][parsed.parse.path["state"]]
        wrong = in_score(notes) & (found != wanted)
        errors.append(int(wrong.sum()))
        for n in np.flatnonzero(wrong & can_pin).tolist():
            try:
                parsed = parse(model, case, trial := guidance.pinned(n, int(wanted[n]), found.tolist(), n))
            except DeadEndError:
                can_pin[n] = False
            else:
                guidance = trial
                break
    return errors


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="of note tables; the first 20 seconds of each are used")
    parser.add_argument("--model", default="default")
    parser.add_argument("--each", action="store_true", help="print a line for each file")
    args = parser.parse_args()
    model = load_model(args.model)
    cases = read_cases(args.folder, model, "opening")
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
