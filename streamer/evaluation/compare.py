"""Compare a transcription with a labelled performance."""

from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

import numpy as np
from msgspec import Struct

from streamer.arrays import Array, LabelledNotes
from streamer.errors import InputError, naming
from streamer.evaluation.metrics import BEAT_WINDOW, USABLE_SHARE, beat_f, correction_cost, metre_family, placed_share
from streamer.inputs.files.text import decode_text
from streamer.metre import parse_metre
from streamer.score import FirstReading
from streamer.training.corpus.files import read_pieces
from streamer.training.corpus.piece import LABELLED, in_score
from streamer.training.corpus.tables import beside, read_beats
from streamer.wire import Decoder

SAME_ONSET = 0.005


class Performance(NamedTuple):
    """Labelled notes in the order played, rows of (time, downbeat), and each note's step as first announced."""

    notes: LabelledNotes
    beats: Array
    first_steps: Array | None = None


class _Note(Struct):
    onset: float
    pitch: int
    quarter: Fraction
    bar_position: Fraction | None = None
    metre: str | None = None
    staff: int = 0
    ornament: str | None = None
    first: FirstReading | None = None


class _Beat(Struct):
    time: float
    downbeat: bool


class _Transcription(Struct):
    """As little of a transcription as can be scored, so that other programs' output will do."""

    notes: list[_Note]
    beats: list[_Beat] = []


def from_json(text: str | bytes) -> Performance:
    found = Decoder[_Transcription](_Transcription).decode(text)
    if not found.notes:
        raise InputError("the transcription has no notes")
    notes = np.zeros(len(found.notes), LABELLED)
    for name in ("onset", "pitch", "quarter", "staff"):
        notes[name] = [getattr(note, name) for note in found.notes]
    notes["bar_position"] = [np.nan if note.bar_position is None else note.bar_position for note in found.notes]
    for name in ("numerator", "denominator"):
        notes[name] = [getattr(parse_metre(note.metre), name) if note.metre else 0 for note in found.notes]
    notes["grace"] = [note.ornament in ("grace", "trill") for note in found.notes]
    steps = [note.first.step for note in found.notes if note.first]
    beats = np.array([(beat.time, beat.downbeat) for beat in found.beats], float).reshape(-1, 2)
    return Performance(notes, beats, np.array(steps, float) if len(steps) == len(notes) else None)


def read_labelled(path: Path) -> Performance:
    """A transcription in JSON, or a note table with its beats beside it."""
    if path.suffix.lower() == ".json":
        with naming(path):
            return from_json(decode_text(path.read_bytes()))
    piece = read_pieces(path)[0]
    with naming(path):
        if not piece.performed:
            raise InputError("the reference has no performed times: it needs an onset for each note")
        notes = piece.notes.copy()
        if not piece.notated:
            notes["quarter"] = np.nan
        return Performance(notes, read_beats(path) if beside(path, ".beats.tsv").exists() else np.zeros((0, 2)))


def twins(true: Array, found: Array) -> Array:
    """For each true note, the index of the found note of the same pitch and onset, or -1."""
    span = np.ptp(np.concatenate([true["onset"], found["onset"]])) + 1
    wanted, keys = (notes["pitch"] * span + notes["onset"] for notes in (true, found))
    order = np.argsort(keys, kind="stable")
    nearest = order[np.searchsorted((keys[order][1:] + keys[order][:-1]) / 2, wanted)]
    return np.where(np.abs(keys[nearest] - wanted) < SAME_ONSET, nearest, -1)


def compare(true: Performance, found: Performance) -> dict[str, float]:
    """The measures that the reference's labels allow: a count of edits, and shares from 0 to 1."""
    scores = {}
    if len(true.beats):
        start, end = true.notes["onset"].min() - BEAT_WINDOW, true.notes["onset"].max() + BEAT_WINDOW
        wanted, got = (beats[(beats[:, 0] >= start) & (beats[:, 0] <= end)] for beats in (true.beats, found.beats))
        scores["beat_f"] = beat_f(wanted[:, 0], got[:, 0])
        scores["downbeat_f"] = beat_f(wanted[wanted[:, 1] == 1, 0], got[got[:, 1] == 1, 0])
    notes = true.notes[in_score(true.notes)]
    if len(notes) < 2:
        return scores
    notes = notes[np.argsort(notes["quarter"], kind="stable")]
    index, intervals = twins(notes, found.notes), np.diff(notes["quarter"])
    if (index < 0).all():
        raise InputError("no note has the pitch and onset of a note in the reference")

    def cost(quarters: Array) -> int:
        return correction_cost(intervals, np.diff(np.where(index < 0, np.nan, quarters[index])))

    scores["correction_cost"] = cost(found.notes["quarter"])
    scores["correction_rate"] = scores["correction_cost"] / len(intervals)
    if found.first_steps is not None:
        scores["live_correction_rate"] = cost(np.cumsum(found.first_steps)) / len(intervals)
    if not np.isnan(notes["bar_position"] + found.notes["bar_position"][index]).any():
        scores["placed"] = float(np.mean(index >= 0)) * placed_share(notes[index >= 0], found.notes[index[index >= 0]])
        scores["usable"] = float(scores["placed"] >= USABLE_SHARE)
    right = {
        "metre": (metre_family(notes["numerator"]) == metre_family(found.notes["numerator"][index]))[
            notes["numerator"] > 0
        ],
        "staff": (notes["staff"] == np.where(index < 0, 0, found.notes["staff"][index]))[notes["staff"] > 0],
    }
    return scores | {name: float(marks.mean()) for name, marks in right.items() if len(marks)}
