"""A piece's next likeliest readings, in brief: enough of each to show its first line and to find it again."""

from collections.abc import Callable, Mapping
from fractions import Fraction

import numpy as np
from msgspec.structs import asdict, replace

from streamer.arrays import Array
from streamer.decoder.classes import STEP
from streamer.errors import InputError, quoted
from streamer.events import Final
from streamer.judge.judge import Verdict
from streamer.metre import quarters
from streamer.notation import notate
from streamer.score import Alternative, Place, Transcription

BRIEF_ONSETS = 24


def offered(final: Final, number: int) -> Alternative:
    if not 0 <= number < len(final.alternatives):
        count, piece = len(final.alternatives), final.notes[0].piece
        raise InputError(f"there is no alternative {quoted(number)}: piece {piece} has {count}, numbered from 0")
    return final.alternatives[number]


def in_brief(verdict: Verdict, piece: int, first_id: int) -> Alternative:
    (metres, rows), notes = verdict.barring, list[Place]()
    quarter = Fraction(0)
    for n in np.flatnonzero(np.cumsum(rows["move"] == STEP) <= BRIEF_ONSETS).tolist():
        metre = metres[rows["metre"][n]]
        position, step = (quarters(round(rows[name][n] * metre.beat_ticks)) for name in ("position", "step"))
        quarter = quarter + step * int(rows["move"][n] == STEP) if notes else position
        notes.append(Place(first_id + n, quarter, position, str(metre)))
    metre = metres[np.bincount(rows["metre"]).argmax()]
    bpm = round(60 / float(np.exp(np.median(rows["tempo"]))), 1)
    return Alternative(piece, round(verdict.probability, 4), str(metre), bpm, notes, metre.swing)


def likeness(verdict: Verdict, brief: Alternative, first_id: int) -> float:
    """How well a reading of the notes from `first_id` on matches one that was given in brief. Higher is nearer."""
    start = max(0, brief.notes[0].id - first_id)
    own = in_brief(verdict._replace(barring=verdict.barring.part(slice(start, None))), brief.piece, first_id + start)
    same = np.mean([one.bar_position == other.bar_position for one, other in zip(own.notes, brief.notes, strict=False)])
    same_metre, tempo_miss = (own.metre, own.swing) == (brief.metre, brief.swing), abs(np.log(own.bpm / brief.bpm))
    return float(same + same_metre - tempo_miss - 0.1 * abs(own.probability - brief.probability))


def first_line(draft: Callable[[], Transcription], brief: Alternative, tables: Mapping[str, Array]) -> Transcription:
    """The brief's notes as a score. `draft` gives them as they stand."""
    standing = {note.id: note for note in draft().notes}
    notes = [
        replace(standing[place.id], **asdict(place), swing=brief.swing, bpm=brief.bpm, ornament=None)
        for place in brief.notes
    ]
    return Transcription(notate(notes, key=notes[0].key, tables=tables), [])
