"""Tell the user what a correction has changed."""

from collections import Counter
from collections.abc import Sequence
from itertools import groupby
from operator import attrgetter

from streamer.events import Changed
from streamer.score import Note
from streamer.transcriber.editing.commands import Command, Restrict
from streamer.transcriber.editing.rereading import scale_between
from streamer.transcriber.phrases.tasks import Guide

_UNSEEN = "quarter", "bpm", "confidence", "piece", "voice", "edited", "offset", "sustain"
_seen = attrgetter(*(name for name in Note.__struct_fields__ if name not in _UNSEEN))


def summary_of(old: Sequence[Note], new: Sequence[Note], commands: Sequence[Command]) -> Changed:
    """For the same consecutive notes, before and after. Those that only moved by whole bars have not changed."""
    moved = [then.quarter is not now.quarter and now.quarter - then.quarter for then, now in zip(old, new, strict=True)]

    def differs(k: int) -> bool:
        stepped = k and moved[k] != moved[k - 1] and new[k].piece == new[k - 1].piece
        return bool(stepped or (old[k] is not new[k] and _seen(old[k]) != _seen(new[k])))

    groups = ([*group] for changed, group in groupby(range(len(new)), differs) if changed)
    ranges = [(new[own[0]].id, new[own[-1]].id) for own in groups]
    match commands:
        case [Guide() as guide, *_]:
            return Changed(ranges, _remark(old, new, guide))
        case [Restrict()] if merged := _onsets(old) - _onsets(new):
            advice = "To keep them apart, undo this and double the tempo first."
            return Changed(ranges, f"For lack of room, {merged} of the onsets joined a neighbour's chord. {advice}")
    return Changed(ranges)


def _onsets(notes: Sequence[Note]) -> int:
    return len({note.quarter for note in notes if not note.omitted})


def _remark(old: Sequence[Note], new: Sequence[Note], guide: Guide) -> str | None:
    """What has changed beyond what was asked for."""
    at = new[guide.note - new[0].id]
    whole = guide.downbeats or guide.through
    own = [k for k, note in enumerate(new) if note.piece == at.piece and (whole or note.phrase == at.phrase)]
    old, new, said = [old[k] for k in own], [new[k] for k in own], []
    if not guide.metre and (metres := Counter(b.metre for a, b in zip(old, new, strict=True) if a.metre != b.metre)):
        where = "The metre is" if 2 * metres.total() > len(new) else "Some bars are"
        said.append(f"{where} now {metres.most_common(1)[0][0]}.")
    if not guide.scale and (scale := scale_between(old, new)) != 1:
        how = {2: "twice", 0.5: "half"}.get(float(scale), f"{scale} times")
        said.append(f"The note values are now {how} as long.")
    if (swing := any(note.swing for note in new)) != any(note.swing for note in old):
        said.append(f"The eighths are now {'swung' if swing else 'straight'}.")
    return " ".join(said) or None
