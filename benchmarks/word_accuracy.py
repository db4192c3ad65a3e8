"""The accuracy of rhythm words, (M - D - I - S) / M, as in section 3.6 of Takeda et al. (2004).

A word is a bar's onsets, as fractions of the bar. The closed vocabulary and its grammar come from the piece's own
score. The open one is the model's, which must have been fitted on other pieces. The columns marked "timing" are the
paper's method: no network, and the piece's metre. The others add the network, and name the metre, the tempo or neither.
"""

import argparse
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import numpy as np
from labelled import read_cases

from streamer.decoder.rhythm import BEAT_GRID
from streamer.engines.build import build_engine
from streamer.engines.guidance import Guidance
from streamer.engines.words.learned import Learned, store
from streamer.metre import Metre
from streamer.model import load_model
from streamer.training.corpus.piece import Piece, in_score
from streamer.training.counted.words import bars_of, count_words
from streamer.transcriber.final.judging import read_alone


def found_words(model, case, metre, tempo=None):
    placing = build_engine("words", model).place(read_alone(model, case.heard, Guidance(metre, tempo)))
    bars = {}
    for tick, position, index in placing.places[["tick", "position", "metre"]].tolist():
        bars.setdefault(tick - position, set()).add(Fraction(position, placing.metres[index].bar_ticks))
    return list(bars.values())


def accuracy(true, found):
    costs = np.arange(len(found) + 1)
    for word in true:
        costs[1:], costs[0] = np.minimum(costs[1:] + 1, costs[:-1] + [word != other for other in found]), costs[0] + 1
        costs = np.minimum.accumulate(costs - np.arange(len(costs))) + np.arange(len(costs))
    return 100 * (1 - costs[-1] / len(true))


def true_words(case):
    bars = (bar for bar in bars_of(case.true.notes) if not bar or bar.onsets)
    return [bar and {Fraction(onset, bar.beats * BEAT_GRID) for onset in bar.onsets} for bar in bars]


def deaf(model):
    return replace(model, arrays={name: array for name, array in model.arrays.items() if "network/" not in name})


def measure(model, case):
    metre, true = Metre(*case.true.notes[["numerator", "denominator"]][0].tolist()), true_words(case)
    counts, pairs = count_words([Piece(case.name, case.true.notes, performed=True)])
    closed = replace(model, arrays={**model.arrays, **{f"words/{k}": v for k, v in store(counts, pairs).items()}})
    scored = case.true.notes[in_score(case.true.notes)]
    tempo = float(np.log(np.ptp(scored["onset"]) / np.ptp(scored["quarter"]) * float(metre.beat)))
    known = Learned(model.section("words")).vocabulary([metre]).words
    known = [{Fraction(onset, metre.bar_ticks) for onset in word.onsets} for word in known]
    runs = {
        "closed, timing": (deaf(closed), metre, None),
        "closed, metre": (closed, metre, None),
        "open, timing": (deaf(model), metre, None),
        "open, timing, tempo": (deaf(model), metre, tempo),
        "open, metre, tempo": (model, metre, tempo),
        "open, metre": (model, metre, None),
        "open, neither": (model, None, None),
    }
    facts = {"bars": len(true), "words": len(counts), "in the open": 100 * np.mean([word in known for word in true])}
    return facts | {name: accuracy(true, found_words(each, case, *named)) for name, (each, *named) in runs.items()}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="+", type=Path, help="note tables, such as piano/dev/bach_fugue*.notes.tsv.gz")
    parser.add_argument("--model", default="default")
    args = parser.parse_args()
    model = load_model(args.model)
    columns = {case.name: measure(model, case) for table in args.tables for case in read_cases(table)}
    print(*columns, "mean")
    for name in next(iter(columns.values())):
        values = [column[name] for column in columns.values()]
        print(f"{name:20}", *(f"{value:7.1f}" for value in (*values, np.mean(values))))


if __name__ == "__main__":
    main()
