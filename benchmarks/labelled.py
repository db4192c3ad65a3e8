"""Labelled performances for the accuracy benchmarks."""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from streamer import Midi
from streamer.evaluation.compare import Performance, read_labelled
from streamer.training.corpus.files import corpus_files, work_of
from streamer.training.corpus.piece import played
from streamer.training.simulate.arrange import top_line


@dataclass
class Case:
    name: str
    true: Performance
    work: str = ""

    @cached_property
    def heard(self):
        return played(self.true.notes)


def set_aside(works):
    """Every third of the works, in the order of their names' hashes. Nothing is chosen on these."""
    return set(sorted(set(works), key=lambda work: hashlib.sha256(work.encode()).digest())[2::3])


def read_cases(folder: Path, cut="whole", most_notes=None):
    """`opening` is the first 20 seconds; `melody` is the top line of the first 60, without pedal."""
    cases = []
    for path in corpus_files([folder]):
        notes, beats, _ = read_labelled(path)
        notes = notes[notes["onset"] < notes["onset"][0] + {"whole": np.inf, "opening": 20, "melody": 60}[cut]]
        if cut == "melody":
            notes = top_line(notes)
            notes["sustain"] = notes["offset"]
        if len(notes) >= 12:
            name = path.name.partition(".")[0]
            cases.append(Case(name, Performance(notes[:most_notes], beats), work_of(path)))
    return cases


def as_events(notes):
    """The notes as MIDI messages. The pedal is down wherever one sounds after its key is up."""
    events, pedal_up = [], -np.inf
    for onset, offset, _, pitch, velocity in played(notes).tolist():
        events += [
            Midi(onset, (0x90, pitch, max(velocity, 1))),
            Midi(max(offset - 0.001, onset + 0.002), (0x80, pitch, 0)),
        ]
    for offset, sustain in sorted(notes[notes["sustain"] > notes["offset"]][["offset", "sustain"]].tolist()):
        if sustain > pedal_up:
            events += [Midi(max(offset - 0.002, pedal_up), (0xB0, 64, 127)), Midi(sustain, (0xB0, 64, 0))]
            pedal_up = sustain
    return sorted(events, key=lambda event: event.time)


def means(scores):
    """Means over files, in percent."""
    names = dict.fromkeys(name for each in scores for name in each if name != "correction_cost")
    return {name: round(100 * float(np.mean([each[name] for each in scores if name in each])), 2) for name in names}
