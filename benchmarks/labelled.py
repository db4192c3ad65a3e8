"""Labelled performances for the accuracy benchmarks, and quick readings of them.

Each performance is read as one phrase, without notation, and the networks' answers are kept between readings, so
that many settings can be compared in the time of a few full transcriptions.
"""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from streamer import Midi
from streamer.decoder.classes import STEP
from streamer.decoder.forward import NO_ARC
from streamer.decoder.opening import openings_after
from streamer.decoder.trellis import Follower
from streamer.engines.guidance import Guidance, gather_evidence
from streamer.engines.metrical.parse import parse_phrase
from streamer.evaluation.compare import Performance, compare, read_labelled
from streamer.evidence.features import HISTORY
from streamer.evidence.network import CausalNetwork
from streamer.evidence.weigh import chances
from streamer.metre import TICKS
from streamer.model import Model
from streamer.training.corpus.files import corpus_files, work_of
from streamer.training.corpus.piece import played
from streamer.training.simulate.arrange import top_line
from streamer.transcriber.final.judging import read_alone
from streamer.transcriber.phrases.beats import Moment, beat_at, beats_between


@dataclass
class Case:
    name: str
    true: Performance
    model: Model  # whose networks hear it
    work: str = ""

    @cached_property
    def heard(self):
        return played(self.true.notes)

    @cached_property
    def passage(self):
        return read_alone(self.model, self.heard)

    @property
    def final_chance(self):
        return self.passage.heard

    @cached_property
    def live_chance(self):
        listener, ends = CausalNetwork(self.model.networks), range(1, len(self.heard) + 1)
        return chances(np.concatenate([listener.hear(self.heard[max(0, end - 2 * HISTORY) : end]) for end in ends]))


def read_cases(folder: Path, model: Model, cut="whole", most_notes=None):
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
            cases.append(Case(name, Performance(notes[:most_notes], beats), model, work_of(path)))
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


def parse(model, case):
    return parse_phrase(model, case.passage)


def score(case, parsed):
    path, ticks, notes = parsed.parse.path, np.cumsum(parsed.steps), case.true.notes.copy()
    states = parsed.graph.states[path["state"]]
    metres = [parsed.graph.metres[index] for index in states["metre"]]
    stepped = np.flatnonzero(path["move"] == STEP)
    times = path["anchor"] + case.passage.delays
    moments = [Moment(int(ticks[n]), int(states["position"][n]), metres[n], times[n]) for n in stepped]
    beats = np.array([(beat.time, beat.downbeat) for beat in beat_at(moments[0]) + beats_between(moments)])
    notes["quarter"], notes["staff"], notes["numerator"] = ticks / TICKS, parsed.staves, [m.numerator for m in metres]
    notes["bar_position"], notes["denominator"] = states["position"] / TICKS, [m.denominator for m in metres]
    return compare(case.true, Performance(notes, beats.reshape(-1, 2)))


def final_scores(model, cases):
    return means([score(case, parse(model, case)) for case in cases])


def live_scores(model, cases):
    """The correction rate of the steps as first announced, and how often their metre is right."""
    graph, weights, scores = model.graph(), model.live, []
    for case in cases:
        onset, pitch, chance = case.heard["onset"], case.heard["pitch"], model.networks and case.live_chance
        gaps = None if model.networks else np.diff(onset, prepend=-np.inf)
        evidence = gather_evidence(model, weights, Guidance(), onset, pitch, gaps, chance)
        openings = openings_after(graph, onset[0], None, weights.first_downbeat).hypotheses
        follower = Follower(model.search(graph.metres, weights), openings, weights.capacity, window=2)
        line = np.concatenate([follower.push(evidence[n : n + 1])[-1:] for n in range(len(evidence))])
        notes = case.true.notes.copy()
        notes["quarter"] = np.cumsum(np.where(line["arc"] == NO_ARC, 0, graph.arcs["ticks"][line["arc"]])) / TICKS
        notes["numerator"] = np.array([m.numerator for m in graph.metres])[graph.states["metre"][line["state"]]]
        found = compare(case.true, Performance(notes, np.zeros((0, 2))))
        scores.append({"live_correction_rate": found["correction_rate"], "live_metre": found["metre"]})
    return means(scores)


def means(scores):
    """Means over files, in percent."""
    names = dict.fromkeys(name for each in scores for name in each if name != "correction_cost")
    return {name: round(100 * float(np.mean([each[name] for each in scores if name in each])), 2) for name in names}
