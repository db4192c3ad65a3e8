"""Fit the two rankers of the notation stage: written values and spellings."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.random import Generator

from streamer.arrays import Array
from streamer.errors import InputError
from streamer.notation.basics.bars import to_ticks
from streamer.notation.basics.keys import parse_key, place_of
from streamer.notation.basics.phrase import as_rows, score_order
from streamer.notation.basics.ranker import Options, Ranker, probabilities
from streamer.notation.infer import durations, spelling
from streamer.notation.infer.endings import Hand, performance_clock
from streamer.score import Note
from streamer.training.simulate.written_excerpts import linger, with_other_counting, with_wrong_staves, written_seconds

EXCERPT_NOTES = 300
MAX_EXCERPTS = 1600
BATCH_NOTES = 256
DURATION_WIDTHS, DURATION_STEPS = (96, 48), 8000
SPELLING_WIDTHS, SPELLING_STEPS = (64, 32), 4000
MAX_EPOCHS = 8
HUMAN_OVERHELD = 0.002  # people hold more than this share of notes far beyond their value
LEARNING_RATE, WEIGHT_DECAY = 0.004, 0.03

_Lesson = tuple[Options, Array]  # some notes' options, and each note's true value


def fit_notation(pieces: Sequence[Sequence[Note]], seed: int = 0) -> dict[str, Array]:
    """The `tables` for `notate`, from notes with their true duration, spelling, staff and key signature.

    Notes with no duration, or an empty spelling or key, teach nothing about those.
    """
    rng = np.random.default_rng(seed)
    values: list[_Lesson] = []
    names: list[_Lesson] = []
    overheld: list[float] = []
    for excerpt in _excerpts(pieces, rng):
        if timed := [note for note in excerpt if note.duration > 0]:
            lessons, share = _duration_lessons(timed, rng)
            values += lessons
            overheld.append(share)
        names += _spelling_lessons(excerpt)
    if not values and not names:
        raise InputError("no training note has a written duration or a spelling")
    tables: dict[str, Array] = {}
    if values:
        tables |= _descend(values, DURATION_WIDTHS, DURATION_STEPS, rng).tables(durations.RANKER)
        # A network that has heard only simulated players does better on real ones with the rules beside it.
        tables[durations.RULE_WEIGHT] = np.array([np.mean(overheld) < HUMAN_OVERHELD], np.float32)
    if names:
        tables |= _descend(names, SPELLING_WIDTHS, SPELLING_STEPS, rng).tables(spelling.RANKER)
    return tables


def _excerpts(pieces: Sequence[Sequence[Note]], rng: Generator) -> Iterator[list[Note]]:
    """As many stretches as the time allows. A long piece gives more than a short one, but not in proportion."""
    starts = [(piece, start) for piece in pieces for start in range(0, len(piece), EXCERPT_NOTES)]
    turns = rng.exponential(size=len(starts)) * np.sqrt([len(piece) for piece, _ in starts])
    for index in np.argsort(turns)[:MAX_EXCERPTS]:
        piece, start = starts[index]
        yield [note for note in piece[start : start + EXCERPT_NOTES] if note.ornament != "grace"]


def _duration_lessons(notes: list[Note], rng: Generator) -> tuple[list[_Lesson], float]:
    """A lesson for each staff, and the share of the notes that were held far beyond their value."""
    rows = as_rows(notes)
    order = score_order(rows)
    ends = (rows["tick"] + [to_ticks(note.duration) for note in notes])[order]
    rows = rows[order]
    onsets, clock = performance_clock(rows)
    overheld = float(np.mean(rows["offset"] - rows["onset"] > 2 * written_seconds(rows, ends) + 0.1))
    linger(rows, ends, rng)
    if rng.random() < 0.15:
        rows["sustain"] = rows["offset"]
    if rng.random() < 0.1:
        rows["velocity"] = 80
    rows = with_wrong_staves(with_other_counting(rows, rng), rng)
    lessons: list[_Lesson] = []
    for staff in np.unique(rows["staff"]):
        mine = rows["staff"] == staff
        lessons += _answerable(Hand(rows[mine], onsets, clock).options(), ends[mine])
    return lessons, overheld


def _spelling_lessons(excerpt: list[Note]) -> Iterator[_Lesson]:
    notes = [note for note in excerpt if note.spelling and note.key]
    if notes:
        rows = as_rows(notes)
        order = score_order(rows)
        fifths = np.array([parse_key(note.key).fifths for note in notes])[order]
        places = np.array([place_of(note.spelling) for note in notes])[order]
        yield from _answerable(spelling.spelling_options(rows[order], fifths), places)


def _answerable(options: Options, truth: Array) -> Iterator[_Lesson]:
    """The notes whose true value is among their options, if there are any."""
    owners = options.owners
    notes = owners[options.values == truth[owners]]
    if len(notes):
        yield _select(options, notes, np.float16), truth[notes]


def _select(options: Options, notes: Array, dtype: type[np.floating]) -> Options:
    counts = options.first[notes + 1] - options.first[notes]
    first = np.append(0, np.cumsum(counts))
    taken = np.arange(first[-1]) + np.repeat(options.first[notes] - first[:-1], counts)
    features = options.note_features[notes].astype(dtype), options.option_features[taken].astype(dtype)
    return Options(first, options.values[taken], *features)


def _descend(lessons: list[_Lesson], widths: tuple[int, int], steps: int, rng: Generator) -> Ranker:
    """Minimise the cross-entropy by AdamW, with a rate that falls to zero."""
    firsts, *columns = zip(*(options for options, _ in lessons), strict=True)
    first = np.append(0, np.cumsum(np.concatenate([np.diff(each) for each in firsts])))
    everything = Options(first, *map(np.concatenate, columns))
    truth = np.concatenate([answers for _, answers in lessons])
    inputs = everything.note_features.shape[1], everything.option_features.shape[1]
    shapes = [(inputs[0], widths[0]), (inputs[1], widths[0]), widths, widths[1:]]
    ranker = Ranker(*(rng.normal(0, shape[0] ** -0.5, shape).astype(np.float32) for shape in shapes))
    means, squares = ([np.zeros_like(weights) for weights in ranker] for _ in range(2))
    steps = min(steps, 200 + MAX_EPOCHS * len(truth) // BATCH_NOTES)
    for step in range(1, steps + 1):
        notes = rng.integers(len(truth), size=BATCH_NOTES)
        gradients = _gradients(ranker, _select(everything, notes, np.float32), truth[notes])
        rate = LEARNING_RATE * min(step / 50, 1, 1.5 * (1 - step / steps))
        for weights, gradient, mean, square in zip(ranker, gradients, means, squares, strict=True):
            gradient += 1e-12  # keeps the averages of dead units out of the slow subnormal range
            mean += 0.1 * (gradient - mean)
            square += max(0.01, 1 / step) * (gradient**2 - square)
            weights -= rate * (mean / (np.sqrt(square) + 1e-7) + WEIGHT_DECAY * weights)
    return ranker


def _gradients(ranker: Ranker, batch: Options, truth: Array) -> Ranker:
    lower, upper = ranker.layers(batch)
    error = (probabilities(batch, upper @ ranker.out) - (batch.values == truth[batch.owners])) / len(truth)
    at_upper = np.outer(error, ranker.out) * (upper > 0)
    at_lower = (at_upper @ ranker.hidden.T) * (lower > 0)
    at_note = np.add.reduceat(at_lower, batch.first[:-1])
    return Ranker(
        batch.note_features.T @ at_note, batch.option_features.T @ at_lower, lower.T @ at_upper, error @ upper
    )
