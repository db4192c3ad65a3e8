"""Direct changes to a reading's places and values, kept as differences for runs of notes."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import groupby, pairwise
from typing import Any

from msgspec.structs import replace

from streamer.edits import Run
from streamer.metre import parse_metre
from streamer.score import Note


def runs_between(old: Sequence[Note], new: Sequence[Note]) -> list[Run]:
    """What makes the one reading of some consecutive notes into the other."""
    runs = []
    for difference in (_place_difference, _value_difference):
        pairs = zip(old, new, strict=True)
        for fields, group in groupby(pairs, lambda pair: difference(*pair)):  # noqa: B023
            if fields:
                ids = [note.id for note, _ in group]
                runs.append(Run(ids[0], ids[-1], **fields))
    return runs


def _place_difference(old: Note, new: Note) -> dict[str, Any]:
    if old is new:
        return {}
    slide = (new.bar_position - old.bar_position) % parse_metre(new.metre).bar
    fields = {"later": new.quarter - old.quarter, "slide": slide, "metre": new.metre != old.metre and new.metre}
    return {name: v for name, v in fields.items() if v} | ({} if new.swing == old.swing else {"swing": new.swing})


def _value_difference(old: Note, new: Note) -> dict[str, Any]:
    return {} if new.duration == old.duration else {"longer": new.duration - old.duration}


def with_runs(notes: Sequence[Note], runs: Sequence[Run]) -> list[Note]:
    """Runs that cover the same notes are added up first, so that many changes cost little more than one."""
    first, stop, new = notes[0].id, notes[-1].id + 1, list(notes)
    inside = (edge for run in runs for edge in (run.first, run.last + 1) if first < edge < stop)
    edges = sorted({first, stop, *inside})
    for start, end in pairwise(edges):
        for run in _merged([run for run in runs if run.first <= start <= run.last]):
            new[start - first : end - first] = [_with_run(note, run) for note in new[start - first : end - first]]
    return new


def _merged(runs: Sequence[Run]) -> list[Run]:
    """A change of metre starts another sum, as the slides before it went round other bars."""
    sums: list[Run] = []
    for run in runs:
        if sums and not run.metre:
            last = sums.pop()
            added = {name: getattr(last, name) + getattr(run, name) for name in ("later", "slide", "longer")}
            run = replace(last, swing=last.swing if run.swing is None else run.swing, **added)
        sums.append(run)
    return sums


def _with_run(note: Note, run: Run) -> Note:
    metre = run.metre or note.metre
    slid = run.slide or run.metre
    return replace(
        note,
        quarter=note.quarter + run.later,
        bar_position=(note.bar_position + run.slide) % parse_metre(metre).bar if slid else note.bar_position,
        duration=max(note.duration + run.longer, Fraction(0)) if run.longer else note.duration,
        metre=metre,
        swing=note.swing if run.swing is None else run.swing,
    )
