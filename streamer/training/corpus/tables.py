"""Read tab-separated note tables: a performance with its labels, or many scores in one file."""

import csv
import functools
import gzip
from fractions import Fraction
from itertools import groupby
from pathlib import Path

import numpy as np

from streamer.arrays import Array, LabelledNotes
from streamer.errors import InputError
from streamer.inputs.channel import CONTROL_CHANGE, SUSTAIN
from streamer.inputs.files.smf import parse_midi_file
from streamer.inputs.files.text import decode_text
from streamer.training.corpus.piece import LABELLED, NO_KEY, Piece, in_playing_order

# Where a note may fall in its beat when only the beats are known, and a handicap for the rarer places.
PLACES = np.array([0, 1 / 4, 1 / 3, 1 / 2, 2 / 3, 3 / 4, 1])
HANDICAP = np.array([0, 0.02, 0.07, 0.01, 0.07, 0.02, 0])


def read_columns(path: Path) -> dict[str, tuple[str, ...]]:
    content = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
    rows = [row for row in csv.reader(decode_text(content).splitlines(), delimiter="\t") if any(row)]
    if len(rows) < 2:
        raise InputError("the table has no rows")
    if uneven := next((k for k, row in enumerate(rows) if len(row) != len(rows[0])), 0):
        raise InputError(f"row {uneven + 1} has {len(rows[uneven])} cells, but the header has {len(rows[0])}")
    return {name.strip(): tuple(row[k] for row in rows[1:]) for k, name in enumerate(rows[0])}


def read_beats(path: Path) -> Array:
    """Rows of (time, whether it is a downbeat), from the `.beats.tsv` beside a `.notes.tsv`."""
    columns = read_columns(beside(path, ".beats.tsv"))
    return np.array([columns["time"], columns["downbeat"]], float).T


def beside(path: Path, suffix: str) -> Path:
    return path.with_name(path.name.split(".notes.")[0] + suffix)


def read_table(path: Path, work: str) -> list[Piece]:
    columns = read_columns(path)
    notes = _notes(columns)
    if "onset" not in columns:
        return _scores(notes, columns.get("piece", (work,) * len(notes)))
    notes = in_playing_order(notes)
    notes["sustain"] = _sustain(notes, beside(path, ".mid"))
    if "quarter" not in columns:
        notes = _place_on_beats(notes, read_beats(path))
    return [Piece(work, notes, performed=True, notated="quarter" in columns)]


@functools.lru_cache(maxsize=1 << 16)
def _number(text: str) -> float:
    return float(Fraction(text)) if "/" in text else float(text or "nan")


def _notes(columns: dict[str, tuple[str, ...]]) -> Array:
    needed = {"pitch", "offset", "velocity"} if "onset" in columns else {"pitch", "quarter"}
    if "quarter" in columns:
        needed |= {"duration", "bar_position", "metre"}
    if missing := sorted(needed - columns.keys()):
        raise InputError(f"the table has no column {missing[0]!r}")
    notes = np.zeros(len(columns["pitch"]), LABELLED)
    for name in ("onset", "offset", "quarter", "duration", "bar_position"):
        notes[name] = [_number(cell) for cell in columns[name]] if name in columns else np.nan
    notes["fifths"] = NO_KEY
    for name in ("pitch", "velocity", "staff", "fifths", "grace"):
        if name in columns:
            notes[name] = np.nan_to_num(
                [_number(cell) for cell in columns[name]], nan=NO_KEY if name == "fifths" else 0
            )
    if "metre" in columns:
        names, which = np.unique(columns["metre"], return_inverse=True)
        pairs = np.array([(name or "0/0").split("/") for name in names], int)
        notes["numerator"], notes["denominator"] = pairs[which].T
    notes["spelling"] = columns.get("spelling", "")
    notes["melody"] = [part == "voice1" for part in columns["part"]] if "part" in columns else False
    notes["staff"] = notes["staff"].clip(0, 2)
    if ((notes["pitch"] < 0) | (notes["pitch"] > 127)).any():
        raise InputError("a pitch is not between 0 and 127")
    if (~np.isnan(notes["quarter"]) & ((notes["numerator"] < 1) | (notes["denominator"] < 1))).any():
        raise InputError("a note has a position but no metre")
    if "onset" in columns and not np.isfinite(notes["onset"] + notes["offset"]).all():
        raise InputError("a note has no onset or no offset")
    return notes


def _scores(notes: LabelledNotes, names: tuple[str, ...]) -> list[Piece]:
    pieces, start = [], 0
    for name, rows in groupby(names):
        score = notes[start : start + len(list(rows))]
        start += len(score)
        pieces.append(Piece(name, score[np.argsort(score["quarter"], kind="stable")], performed=False))
    return pieces


def _sustain(notes: LabelledNotes, midi: Path) -> Array:
    """When each note stops sounding, given the pedal in the performance's MIDI file."""
    if not midi.exists():
        return notes["offset"]
    file, changes = parse_midi_file(midi.read_bytes()), [-np.inf]  # then down, up, down...
    for message in file.messages:
        is_pedal = message.data[0] & 0xF0 == CONTROL_CHANGE and message.data[1] == SUSTAIN
        if is_pedal and (message.data[2] >= 64) == len(changes) % 2:
            changes.append(file.seconds(message.tick))
    times = np.array([*changes, max(changes[-1], notes["offset"].max()) + 0.001])
    following = np.searchsorted(times, notes["offset"], side="right")
    return np.where(following % 2 == 0, times[following], notes["offset"])


def _quantised(beats: Array) -> tuple[Array, bool]:
    """The nearest simple places, once the player's usual lag is taken off, and whether the eighths swing."""
    lags = (beats + 0.12) % 1 - 0.12
    beats = beats - (np.median(lags[lags < 0.18]) if (lags < 0.18).any() else 0)
    whole, part = np.divmod(beats, 1)
    even, late, sixteenths = (np.mean(np.abs(part - place) < 0.07) for place in (0.5, 0.64, 0.25))
    if late < max(even, 2 * sixteenths, 0.08):
        return whole + PLACES[(np.abs(part[:, None] - PLACES) + HANDICAP).argmin(axis=1)], False
    place = np.rint(3 * part - 0.1 * (part < 0.4) + 0.1 * (np.abs(part - 0.5) < 0.1)) / 3
    in_triplet = np.isin(whole, whole[place == 1 / 3])
    return whole + np.where((place == 2 / 3) & ~in_triplet, 1 / 2, place), True


def _place_on_beats(notes: LabelledNotes, beats: Array) -> Array:
    """Label the notes between the first and last downbeat with the nearest simple place in their beat."""
    bar_lines = np.flatnonzero(beats[:, 1])
    exact = np.interp(notes["onset"], beats[:, 0], np.arange(len(beats)), left=-1, right=len(beats))
    quarter, notes["swing"] = _quantised(exact)
    bar = np.searchsorted(bar_lines, quarter, side="right") - 1
    inside = (bar >= 0) & (bar < len(bar_lines) - 1)
    notes, quarter, bar = notes[inside], quarter[inside], bar[inside]
    seconds_a_beat = np.median(np.diff(beats[:, 0]))
    notes["quarter"], notes["bar_position"] = quarter, quarter - bar_lines[bar]
    notes["duration"] = np.ceil(4 * (notes["offset"] - notes["onset"]) / seconds_a_beat) / 4
    # Six beats between two downbeats are still plain quarters, which 6/4 would deny.
    counts = np.diff(bar_lines)[bar]
    notes["numerator"], notes["denominator"] = np.where(counts > 5, 7, counts), 4
    notes["swing"] &= notes["numerator"] == 4
    return np.asarray(notes)
