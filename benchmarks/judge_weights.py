"""Weigh the clues by which complete readings are ranked, and check that their probabilities are calibrated.

The weights come from softmax regression on the sets named, which all count alike. Each work's readings are also ranked
with weights from the other works. The weights that `streamer train` uses are in streamer/training/fit.py.
"""

import argparse
import zlib
from pathlib import Path

import numpy as np
from labelled import read_cases

from streamer.decoder.classes import STEP
from streamer.engines.guidance import Guidance
from streamer.evaluation.compare import Performance, compare
from streamer.evaluation.metrics import calibration_error
from streamer.judge.candidates import same_bar_lines
from streamer.judge.ranking import CLUES, gather_clues
from streamer.model import load_model
from streamer.transcriber.final.judging import Lead, ask

SHARPNESS = 25.0  # a reading that is worse by 1 / SHARPNESS counts for 1 / e as much
COLUMNS = "probability", "best", "placed", "beat_f", "usable"
RIDGE, FOLDS = 0.003, 5


def scores_of(case, candidate, of_note):
    """As the judge bars the notes, before the decoder has refined their values."""
    metre, notes = candidate.family.metre, case.true.notes.copy()
    rows = candidate.barring(metre, of_note).rows
    stepped = rows["move"] == STEP
    beats = rows["position"][0] + np.cumsum(rows["step"] * stepped) - rows["step"][0]
    whole = np.arange(np.ceil(beats[0] - 1e-6), beats[-1] + 1e-6)
    times = np.interp(whole, beats[stepped], notes["onset"][stepped])
    notes["quarter"], notes["bar_position"] = beats * float(metre.beat), rows["position"] * float(metre.beat)
    notes["numerator"], notes["denominator"] = metre.numerator, metre.denominator
    found = compare(case.true, Performance(notes, np.column_stack([times, whole % metre.beats == 0])))
    return found.get("placed", found["downbeat_f"]), found["beat_f"]


def examine(model, case):
    """Each candidate's clues, its share of notes placed (or else its downbeat F) and beat F, and which are alike."""
    chains, heard, of_note = model.judge.score(ask(model, Guidance(), Lead(), case.heard)[0])
    candidates, clues = gather_clues(model.judge.network, chains, heard, model.arrays["judge/clue_weights"][0])
    alike = np.array([[same_bar_lines(one, other) for other in candidates] for one in candidates])
    return clues, np.array([scores_of(case, each, of_note) for each in candidates]), alike


def softmax(scores):
    return np.exp(scores - np.logaddexp.reduce(scores))


def fit(examples, start):
    """Maximise the chance of the better readings. Each example is (weight, clues, scores)."""
    weights = start.astype(float)
    for _ in range(60):
        gradient, curvature = RIDGE * (start - weights), RIDGE * np.eye(len(weights))
        for share, clues, scores in examples:
            chances = softmax(clues @ weights)
            wanted, centred = softmax(clues @ weights + SHARPNESS * scores.mean(axis=1)), clues - chances @ clues
            gradient, curvature = gradient + share * wanted @ centred, curvature + share * centred.T * chances @ centred
        weights += 0.5 * np.linalg.solve(curvature, gradient)
    return weights


def outcome(weights, clues, scores, alike):
    """The likeliest reading's probability with those like it, whether it is among the best, and its scores."""
    chances = softmax(clues @ weights)
    best = np.argmax(alike @ chances + 1e-3 * chances)
    return (alike @ chances)[best], scores[best, 0] > scores[:, 0].max() - 0.1, *scores[best], scores[best, 0] >= 0.9


def report(sets, start):
    examples = [(name, fold, 1 / len(sets) / len(own), *rest) for name, own in sets.items() for fold, *rest in own]
    weights = fit([each[2:5] for each in examples], start)
    crossed = [fit([each[2:5] for each in examples if each[1] != fold], start) for fold in range(FOLDS)]
    print(dict(zip(CLUES, weights.round(2).tolist(), strict=True)))
    for title, by_fold in (("the model's", [start] * FOLDS), ("from the other works", crossed)):
        found = np.array([outcome(by_fold[each[1]], *each[3:]) for each in examples])
        print(f"weights {title}: mean gap of probability {calibration_error(found[:, 0], found[:, 1]):.1%}")
        for name in sets:
            own = 100 * found[[each[0] == name for each in examples]].mean(axis=0)
            print(f"  {name:32}", *(f"{title} {value:.1f}" for title, value in zip(COLUMNS, own, strict=True)))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", nargs="+", metavar="FOLDER[:CUT]", help="of note tables; CUT is opening or melody")
    parser.add_argument("--model", default="default")
    parser.add_argument("--notes", type=int, default=600, help="from the start of each piece")
    args = parser.parse_args()
    model, sets = load_model(args.model), {}
    for name in args.sets:
        folder, _, cut = name.partition(":")
        cases = read_cases(Path(folder), model, cut or "whole", args.notes)
        sets[name] = [(zlib.crc32(case.work.encode()) % FOLDS, *examine(model, case)) for case in cases]
    report(sets, model.arrays["judge/clue_weights"][0])


if __name__ == "__main__":
    main()
