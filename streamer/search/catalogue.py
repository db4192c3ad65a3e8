"""The library's notes end to end, and the search among them."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from streamer.arrays import Array
from streamer.events import Midi
from streamer.inputs.channel import NOTE_ON
from streamer.search.align import align
from streamer.search.lattice import SURENESS, Lattice, build_lattice
from streamer.search.melody import LINE
from streamer.search.results import TOP, Answer, Candidate, TuneId, as_text
from streamer.search.spans import span_table
from streamer.search.tunes import Tune
from streamer.search.verdict import is_found, scores_of

_DIVIDER = np.array([(0, 1, 0)], LINE).tobytes()  # a note before each line
OPENING_NOTES = 200
USUAL_NOTES, FEWEST_NOTES = 128, 32  # of a tune; one that a query covers whole gains nothing by being shorter still


class Catalogue:
    def __init__(self, tunes: Sequence[tuple[Path | None, Tune]], ids: Sequence[TuneId] | None = None) -> None:
        """Without `ids`, each tune goes by its file's stem."""
        self.tunes, self._ids = tunes, ids
        lines = [(index, _DIVIDER + line) for index, (_, tune) in enumerate(tunes) for line in tune.lines]
        notes = np.frombuffer(b"".join(line for _, line in lines), LINE)
        sizes = np.array([len(line) // LINE.itemsize for _, line in lines], int)
        self._owners = np.repeat(np.array([index for index, _ in lines], np.int32), sizes)
        self._bounds = np.searchsorted(self._owners, np.arange(len(tunes) + 1))
        # Each tune is as likely as the next, so a long one shares that among more places at which to fit by chance.
        self._length_costs = np.log(np.diff(self._bounds).clip(FEWEST_NOTES) / USUAL_NOTES) / SURENESS
        self._onsets = notes["onset"].copy()
        self._spans = span_table(notes["pitch"], notes["length"].copy(), sizes.cumsum() - sizes)

    def answer(self, lattice: Lattice | None, count: int = TOP) -> Answer:
        matches = self.search(lattice, count)
        return Answer(bool(matches) and is_found(matches[0].score), matches)

    def search(self, lattice: Lattice | None, count: int = TOP) -> list[Candidate]:
        """The `count` likeliest tunes, best first."""
        if lattice is None or not self.tunes:
            return []
        (least, costs, origins), bounds = self.costs(lattice), self._bounds
        ranked = np.argsort(least, kind="stable")[:count]
        scores = scores_of(least, lattice)[ranked].tolist()
        ends = [bounds[tune] + _earliest_best(costs[bounds[tune] : bounds[tune + 1]]) for tune in ranked]
        return [self._candidate(int(origins[end]), end, score) for end, score in zip(ends, scores, strict=True)]

    def costs(self, lattice: Lattice) -> tuple[Array, Array, Array]:
        """Of each tune; and for each note, the cost and the first note of the best path that ends there."""
        costs, origins = align(lattice.segments, self._spans)
        return np.minimum.reduceat(costs, self._bounds[:-1]) + self._length_costs, costs, origins

    def melody(self, file: str, number: int | None) -> list[Midi]:
        """The opening of a candidate's most tuneful line, or nothing if there is no such tune."""
        named = (tune for path, tune in self.tunes if (_file_of(path), tune.number) == (file, number))
        notes = np.frombuffer(next((tune.lines[0] for tune in named), b""), LINE)[:OPENING_NOTES].tolist()
        strokes = [((onset, 80, pitch), (onset + 0.9 * length, 0, pitch)) for onset, length, pitch in notes]
        return [Midi(time, (NOTE_ON, pitch, velocity)) for pair in strokes for time, velocity, pitch in pair]

    def _candidate(self, first: int, last: int, score: float) -> Candidate:
        path, tune = self.tunes[index := self._owners[last]]
        id = self._ids[index] if self._ids else as_text(path.stem if path else "")
        start = round(float(self._onsets[first]), 2)
        return Candidate(id, round(score, 4), tune.title or str(id), _file_of(path), tune.number, start)


def warm_up() -> None:
    """Compile the search, or load it."""
    line = np.array([(onset, 1, 60) for onset in range(4)], LINE)
    Catalogue([(Path(), Tune("", None, [line.tobytes()]))]).search(build_lattice(np.full(99, 60.0), np.zeros(1)))


def _earliest_best(costs: Array) -> int:
    """A passage that recurs is reported where it first comes, whatever the rounding."""
    return int(np.argmax(costs <= costs.min() + 0.01))


def _file_of(path: Path | None) -> str | None:
    return as_text(path.as_posix()) if path else None
