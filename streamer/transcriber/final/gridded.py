"""Write a phrase of a MIDI file that keeps to its own beats. The engine only finds hands that it does not name."""

from bisect import bisect_right
from dataclasses import replace
from itertools import groupby

import numpy as np
from msgspec import structs

from streamer.arrays import Array
from streamer.engines.guidance import Guidance
from streamer.engines.on_grid import place_on_grid, ticks_at
from streamer.engines.parse import hear_phrase
from streamer.engines.passage import Passage
from streamer.engines.placing import Placing
from streamer.metre import TICKS
from streamer.notation import Key, notate
from streamer.transcriber.final.phrase_reader import PhraseReader, settled_notes
from streamer.transcriber.phrases.performed import as_played
from streamer.transcriber.phrases.phrase import Past, Phrase, next_id, write_phrase
from streamer.transcriber.phrases.tasks import Finish
from streamer.transcriber.phrases.view import with_values

LONGEST_REST_BARS = 200


def write_on_grid(reader: PhraseReader, task: Finish, past: Past | None) -> Phrase:
    """A file is one piece, however long its rests."""
    guidance, performed, played = task.guidance, task.performed, task.performed.played
    grid, start, first_id = guidance.grid, guidance.grid_start, next_id(past)
    assert grid
    before = [note for note in past.notes if note.onset >= start] if past else []
    staves = np.array([guidance.staves.get(first_id + n, 0) for n in range(len(played))])
    if not staves.all():
        heard = hear_phrase(reader.model, as_played(before), played)
        parsed = reader.place(Passage(Guidance(), None, first_id, played, heard, heard), None)
        staves = np.where(staves, staves, parsed.places["staff"])
    placing, first_tick = place_on_grid(grid, played["onset"] - start, staves)
    placing.places["time"] += start
    if task.instalment:
        performed = performed.part(slice(settled_notes(placing)))
    rest = (
        max(0, first_tick - round(float(ticks_at(grid, np.array(past.end.time - start))))) if past and before else None
    )
    piece, key_starts = past.last_piece + (not before) if past else 0, [TICKS * at for at, *_ in grid.keys]
    keys = [
        guidance.key or (str(Key(*grid.keys[max(0, bisect_right(key_starts, tick) - 1)][1:])) if grid.keys else None)
        for tick in (placing.places["tick"] + first_tick).tolist()
    ]
    kept = replace(guidance, grid=None, key=keys[0])
    rest = _shorten_rests(placing, past, rest)
    phrase = write_phrase(reader.model, kept, past, piece, performed, placing, task.instalment, rest)
    if len(set(keys)) > 1:
        notes = []
        for key, group in groupby(phrase.final.notes, lambda note: keys[note.id - first_id]):
            own = list(group)
            spelt = zip(own, notate(own, key=key, tables=reader.model.notation), strict=True)
            notes += [structs.replace(note, key=new.key, spelling=new.spelling) for note, new in spelt]
        phrase = replace(phrase.with_notes(notes), guidance=replace(kept, key=None))
    values = {id: label.duration for id, label in enumerate(performed.labels, first_id) if label.duration}
    if values and kept.tuplets and not kept.shortest:
        phrase = phrase.with_notes(with_values(phrase.final.notes, values))
    return replace(phrase, corrected=True)  # so that no later phrase has it read again


def _shorten_rests(placing: Placing, past: Past | None, rest: int | None) -> int | None:
    """Take whole bars out of the longest, as each beat of a rest has a cost. Returns the `rest` before the phrase."""

    def excess(ticks: Array, bar: Array | int) -> Array:
        return np.asarray(np.maximum(ticks // bar - LONGEST_REST_BARS, 0) * bar)

    places = placing.places
    bars = np.array([metre.bar_ticks for metre in placing.metres])[places["metre"]]
    places["tick"][1:] -= np.cumsum(excess(np.diff(places["tick"]), bars[:-1]))
    return rest and past and rest - int(excess(np.array(rest), past.end.metre.bar_ticks))
