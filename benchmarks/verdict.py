"""How often a search says `found`, with the right tune in the library and without, and the weights that would fit best.

Each FOLDER is laid out as for humming.py, and a query's id begins with three characters for its singer. The weights are
fitted on every other singer, and on clean excerpts of the last folder's tunes. The figures are of the other singers.
"""

import argparse
import csv
import gzip
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from humming import Lines, catalogue_of, other_tunes

from streamer.search import verdict
from streamer.search.lattice import FRAME, Lattice, build_lattice
from streamer.search.melody import LINE
from streamer.search.queries import read_query
from streamer.search.tunes import read_tunes

LARGE_EVERY = 4  # of the first folder's queries


class Case(NamedTuple):
    kind: str
    singer: str
    lattice: Lattice
    own: float  # the cost of its tune
    alike: np.ndarray  # of its folder's other tunes
    songs: np.ndarray
    large: np.ndarray | None


def large_library(table: Path) -> Lines:
    csv.field_size_limit(10**7)
    tunes = {}
    with gzip.open(table, "rt") as rows:
        for row in csv.DictReader(rows, delimiter="\t"):
            pitches, steps = (np.array(row[name].split(), int) for name in ("pitches", "steps"))
            line = tunes[row["id"]] = np.zeros(len(pitches), LINE)
            line["pitch"], line["length"] = pitches, (steps / 100).clip(0.04)
    return tunes


def clean_excerpts(tunes: Lines) -> Iterator[tuple[str, str, Lattice | None]]:
    rng = np.random.default_rng(0)
    for number, (name, tune) in enumerate(tunes.items()):
        for _ in range(3):
            count = rng.integers(10, 26)
            notes, rough = tune[rng.integers(max(1, len(tune) - count)) :][:count], rng.uniform(0, 1)
            frames = (
                np.clip(notes["length"] * np.exp(rng.normal(0, 0.12 * rough, len(notes))), 0.1, 3) / FRAME
            ).astype(int)
            pitch = np.repeat(notes["pitch"] + rng.normal(0, 0.35 * rough, len(notes)), frames)
            yield f"{number:03}", name, build_lattice(pitch, FRAME * (frames.cumsum() - frames))


def cases(folders: list[Path], every: list[int], songs: Lines, large: Lines) -> Iterator[Case]:
    among_songs, among_many = catalogue_of(songs), catalogue_of(large)
    for folder, step in zip(folders, every, strict=True):
        files = sorted(folder.glob("tunes/*.mid"))
        tunes = {path.stem: np.frombuffer(got[0].lines[0], LINE) for path in files if (got := read_tunes(path).tunes)}
        with (folder / "index.tsv").open() as index:
            rows = list(csv.DictReader(index, delimiter="\t"))[::step]
        sets = {folder.parent.name: ((r["id"][:3], r["tune"], read_query(folder / f"{r['id']}.flac")) for r in rows)}
        sets |= {"clean": clean_excerpts(tunes)} if folder == folders[-1] else {}
        catalogue, names = catalogue_of(tunes), sorted(tunes)
        for kind, queries in sets.items():
            for k, (singer, tune, lattice) in enumerate(each for each in queries if each[2] and each[1] in tunes):
                costs, at = catalogue.costs(lattice)[0], names.index(tune)
                is_large = folder == folders[0] and kind != "clean" and k % LARGE_EVERY == 0
                many = among_many.costs(lattice)[0] if is_large else None
                yield Case(kind, singer, lattice, costs[at], np.delete(costs, at), among_songs.costs(lattice)[0], many)


def libraries(case: Case, rng: np.random.Generator) -> Iterator[tuple[str, bool, np.ndarray, float]]:
    """The size, whether the tune is there, all costs, and a weight for the fit."""
    rest = np.r_[case.alike, case.songs]
    for size, pool in ((1, case.alike), (3, case.alike), (3, rest), (10, case.alike), (10, rest), (100, rest)):
        others = rng.choice(pool, size, replace=False)
        yield str(size), True, np.r_[case.own, others[1:]], 1
        yield str(size), False, others, 1
    yield "songs", True, np.r_[case.own, rest], 2
    yield "songs", False, case.songs, 2
    if case.large is not None:
        yield "large", True, np.r_[case.own, rest, case.large], LARGE_EVERY
        yield "large", False, np.r_[case.songs, case.large], LARGE_EVERY


def logistic_regression(clues: np.ndarray, right: np.ndarray, shares: np.ndarray) -> np.ndarray:
    weights, ridge = np.zeros(clues.shape[1]), 0.01 * np.eye(clues.shape[1])
    for _ in range(30):
        chance = np.exp(-np.logaddexp(0, -clues @ weights))
        curvature = (clues.T * shares * chance * (1 - chance)) @ clues + ridge
        weights -= np.linalg.solve(curvature, clues.T @ (shares * (chance - right)) + ridge @ weights)
    return weights


def report(found: list[Case]) -> None:
    rng, rows = np.random.default_rng(0), []
    singers = {
        kind: sorted({c.singer for c in found if c.kind == kind}) for kind in dict.fromkeys(c.kind for c in found)
    }
    for case in found:
        unseen = singers[case.kind].index(case.singer) % 2 == 1
        for size, present, costs, share in libraries(case, rng):
            clues, score = (
                verdict.clues_of(costs, case.lattice, len(costs)),
                verdict.scores_of(costs, case.lattice).max(),
            )
            right, few = present and costs.argmin() == 0, len(costs) < verdict.FEWEST_TUNES
            rows.append((case.kind, unseen, size, present, right, few, share, score, clues))
    kinds, unseen, sizes, present, right, few, shares, scores, clues = map(np.array, zip(*rows, strict=True))
    for name, own in (("WEIGHTS", ~few & ~unseen), ("WEIGHTS_AMONG_FEW", few & ~unseen)):
        print(name, "=", ", ".join(f"{each:.4g}" for each in logistic_regression(clues[own], right[own], shares[own])))
    print("queries  library  number  first is right  found  found when absent")
    for kind in singers:
        for size in dict.fromkeys(sizes[kinds == kind]):
            own, said = unseen & (kinds == kind) & (sizes == size), verdict.is_found(scores)
            figures = (
                100 * np.mean(each) for each in (right[own & present], said[own & present], said[own & ~present])
            )
            print(f"{kind:9}{size:9}{np.sum(own & present):6}{'{:16.0f}{:7.0f}{:19.0f}'.format(*figures)}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", type=Path, nargs="+", metavar="FOLDER")
    parser.add_argument("--songs", type=Path, required=True, help="as for humming.py")
    parser.add_argument("--large", type=Path, required=True, help="a .tsv.gz file: id, pitches, steps in hundredths")
    parser.add_argument("--every", type=int, nargs="+", help="take every Nth query, with an N for each folder")
    args = parser.parse_args()
    every = args.every or [1] * len(args.folders)
    report(list(cases(args.folders, every, other_tunes(args.songs), large_library(args.large))))


if __name__ == "__main__":
    main()
