"""How often a false start is offered where there is none, and how many real ones are found.

Each folder has NAME.notes.tsv.gz, and an index.tsv that counts each take's `restarts`. An offer is right if most of its
notes are spare: the score lacks them, or has their places played again. `--fit` prints new weights, from these
folders and from tables of scores that a simulated beginner plays.
"""

import argparse
import csv
import random
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

import numpy as np

from streamer.notation.infer import retakes
from streamer.score import FirstReading, Note, Retake
from streamer.training.corpus.tables import read_columns

SPARE_SHARE = 0.6
SIMULATED, SIMULATED_NOTES = 400, 160  # takes from each table, and their length


class Stroke(NamedTuple):
    onset: float
    offset: float
    pitch: int
    quarter: str  # in the score, or empty


class Take(NamedTuple):
    name: str
    strokes: list[Stroke]
    restarts: int

    def notes(self) -> list[Note]:
        """Retakes are found from the keys and their times alone."""
        place = {"quarter": Fraction(0), "bar_position": Fraction(0), "metre": "4/4", "bpm": 60.0, "staff": 1}
        rest = {"velocity": 64, "phrase": 0, "confidence": 1.0, "first": FirstReading(Fraction(0)), **place}
        return [
            Note(id=k, onset=a, offset=b, sustain=b, pitch=pitch, **rest)
            for k, (a, b, pitch, _) in enumerate(self.strokes)
        ]

    def is_right(self, retake: Retake) -> bool:
        length = retake.last + 1 - retake.first
        both = self.strokes[retake.first : retake.last + 1 + length]
        return len(both) - len({(each.quarter, each.pitch) for each in both if each.quarter}) >= SPARE_SHARE * length


def real_takes(folder: Path) -> Iterator[Take]:
    with (folder / "index.tsv").open() as index:
        for row in csv.DictReader(index, delimiter="\t"):
            columns = read_columns(folder / f"{row['id']}.notes.tsv.gz")
            rows = zip(*(columns[name] for name in Stroke._fields), strict=True)
            strokes = sorted(Stroke(float(a), float(b), int(pitch), quarter) for a, b, pitch, quarter in rows)
            yield Take(row["id"], strokes, int(row.get("restarts", 0)))


def simulated_takes(table: Path, chance: random.Random) -> Iterator[Take]:
    columns = read_columns(table)
    rows = zip(
        *(columns[name] for name in (next(iter(columns)), "quarter", "duration", "bar_position", "pitch")), strict=True
    )
    scores = [[row[1:] for row in own][:SIMULATED_NOTES] for _, own in groupby(rows, lambda row: row[0])]
    for k in range(SIMULATED):
        score = sorted(tuple(float(Fraction(each)) for each in row) for row in chance.choice(scores))
        yield Take(
            table.name, beginner([list(own) for _, own in groupby(score, lambda row: row[0])], k % 2, chance), k % 2
        )


def beginner(chords: Sequence[Sequence[tuple[float, ...]]], restarts: int, chance: random.Random) -> list[Stroke]:
    """With stalls, most often after a long note; and with a restart from a bar line, often after a wrong note."""
    quarters = [chord[0][0] for chord in chords]
    steps = np.diff(quarters, append=quarters[-1] + 1)
    usual, order = float(np.median(steps)), list(range(len(chords)))
    pace, stalls, stop = chance.uniform(0.25, 0.7) / usual, chance.uniform(0, 0.08), -1
    if restarts and len(chords) > 12:
        stop = chance.randrange(3, len(chords) - 4)
        lines = sorted({quarter - position for (quarter, _, position, _), *_ in chords[: stop - 1]})
        order[stop + 1 : stop + 1] = range(
            bisect_left(quarters, lines[-chance.choice((1, 1, 2, 2, 3, 99)) :][0]), stop + 1
        )
    strokes, now = [], 0.0
    for at, k in enumerate(order):
        gap = steps[k] * pace * chance.lognormvariate(0, 0.08)
        wait = chance.uniform(0.2, 1.8) * (chance.random() < stalls * (5 if steps[k] > 1.5 * usual else 1))
        held, wrong = chance.random() < 0.5, chance.random() < (0.5 if at == stop else 0.015)
        if at == stop:
            gap, wait, held = min(gap, usual * pace), chance.uniform(0.4, 2.0), chance.random() < 0.15
        for quarter, duration, _, pitch in chords[k]:
            slip = chance.choice((-2, -1, 1, 2)) * (wrong and pitch == chords[k][-1][3])
            length = min(duration * pace * chance.uniform(0.6, 1), 2 * gap) + 0.9 * wait * held
            strokes.append(Stroke(now, now + length, int(pitch) + slip, str(quarter)))
        now += gap + wait
    return strokes


def examples(take: Take, *, simulated: bool) -> Iterator[tuple[float, ...]]:
    """Clues, and 1 for a retake. Of the right offers near one restart, only that at the break itself teaches."""
    offers = [(retake, clues, take.is_right(retake)) for retake, clues in retakes.candidates(take.notes())]
    for retake, clues, right in offers:
        last, again = take.strokes[retake.last : retake.last + 2]
        near = [other.wait_against_nearby for each, other, ok in offers if ok and abs(each.last - retake.last) < 30]
        if simulated:
            at_break = float(again.quarter) < float(last.quarter)
        else:
            at_break = bool(near) and (not right or clues.wait_against_nearby == max(near))
        if right == at_break and (take.restarts or not right):
            yield *clues, right


def fit(real: Sequence[Take], simulated: Sequence[Take]) -> list[float]:
    """Logistic regression, by Newton's method."""
    sets = enumerate((real, simulated))
    table = np.array([row for k, takes in sets for take in takes for row in examples(take, simulated=bool(k))], float)
    clues, right, weights = table[:, :-1], table[:, -1], np.zeros(table.shape[1] - 1)
    for _ in range(25):
        chances = 1 / (1 + np.exp(-clues @ weights))
        curvature = clues.T * (chances * (1 - chances)) @ clues + np.eye(len(weights))
        weights += np.linalg.solve(curvature, clues.T @ (right - chances) - weights)
    return weights.round(2).tolist()


def report(name: str, takes: Sequence[Take], weights: Sequence[float], each: bool) -> None:
    offers = [retakes.likeliest(retakes.candidates(take.notes()), weights) for take in takes]
    right = [sum(map(take.is_right, own)) for take, own in zip(takes, offers, strict=True)]
    clean = [bool(own) for take, own in zip(takes, offers, strict=True) if not take.restarts]
    found = [min(count, take.restarts) for take, count in zip(takes, right, strict=True) if take.restarts]
    for take, own, count in zip(takes, offers, right, strict=True) if each else ():
        print(f"  {take.name}: {take.restarts} restarts, {len(own)} offers, {count} right")
    print(
        f"{name}: an offer on {sum(clean)} of {len(clean)} takes without a restart; "
        f"a right one on {np.count_nonzero(found)} of {len(found)} with; "
        f"{sum(found)} of {sum(take.restarts for take in takes)} restarts found; "
        f"{sum(right)} of {sum(map(len, offers))} offers right"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+", type=Path)
    parser.add_argument("--fit", nargs="+", type=Path, metavar="SCORES")
    parser.add_argument("--each", action="store_true", help="list the takes")
    args, chance, weights = parser.parse_args(), random.Random(0), list(retakes.WEIGHTS)
    sets = {str(folder): list(real_takes(folder)) for folder in args.folders}
    if args.fit:
        simulated = [take for table in args.fit for take in simulated_takes(table, chance)]
        weights = fit([take for takes in sets.values() for take in takes], simulated)
        print(retakes.Clues(*weights))
        sets["simulated"] = simulated
    for name, takes in sets.items():
        report(name, takes, weights, args.each)


if __name__ == "__main__":
    main()
