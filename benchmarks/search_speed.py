"""The time for one search, from a query's pitch track to the ten best tunes, in libraries of random tunes.

The work depends on how many notes there are, and hardly on which.
"""

import argparse
import time
from pathlib import Path

import harness
import numpy as np

from streamer.search.catalogue import Catalogue, warm_up
from streamer.search.lattice import FRAME, build_lattice
from streamer.search.melody import LINE
from streamer.search.tunes import Tune


def random_line(rng: np.random.Generator, count: int) -> np.ndarray:
    line = np.zeros(count, LINE)
    line["length"] = rng.choice([0.25, 0.5, 1.0], count, p=[0.45, 0.45, 0.1])
    line["onset"] = line["length"].cumsum() - line["length"]
    line["pitch"] = 55 + np.abs(rng.integers(-4, 5, count).cumsum() % 36 - 18)
    return line


def hummed(rng: np.random.Generator, line: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    frames = (line["length"] / FRAME * rng.uniform(0.85, 1.15, len(line))).astype(int)
    pitch = np.repeat(line["pitch"] + rng.normal(0, 0.3, len(line)), frames)
    return pitch + rng.normal(0, 0.15, len(pitch)), FRAME * (frames.cumsum() - frames)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tunes", type=int, nargs="+", default=[1400, 14_000])
    parser.add_argument("--notes", type=int, default=160, help="in each tune")
    parser.add_argument("--queries", type=int, default=30)
    args = parser.parse_args()
    rng = np.random.default_rng(0)
    warm_up()
    for count in args.tunes:
        lines = [random_line(rng, args.notes) for _ in range(count)]
        catalogue = Catalogue([(Path(str(at)), Tune("", None, [line.tobytes()])) for at, line in enumerate(lines)])
        for notes in (18, 40):
            seconds, found = [], 0
            for wanted in rng.integers(count, size=args.queries):
                query = hummed(rng, lines[wanted][-notes:])
                started = time.perf_counter()
                found += catalogue.search(build_lattice(*query))[0].tune == str(wanted)
                seconds.append(time.perf_counter() - started)
            print(f"{count:,} tunes, {notes} notes hummed, {found} of {args.queries} found:", harness.spread(seconds))


if __name__ == "__main__":
    main()
