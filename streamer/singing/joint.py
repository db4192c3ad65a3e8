"""Segmentation, pitch, rhythm and tempo, decided together as the frames arrive: Raphael (2005), section 3.

A hypothesis is a bar position, the frame at which its note began, and a kernel in tempo. At each frame where a note
could begin, every hypothesis either holds its note or starts the next. That is the forward pass that MIDI uses, so the
kernels that start a note are thinned for each position, and all are then pruned to the beam.
"""

import math
from typing import NamedTuple

import numpy as np

from streamer.arrays import Array
from streamer.decoder.classes import CHORD, GRACE, STEP
from streamer.decoder.forward import EVIDENCE, HYPOTHESIS, NO_ARC, UNPINNED, advance, new_pool, prune
from streamer.decoder.opening import Ending, openings_after
from streamer.decoder.trellis import stacked, trace
from streamer.engines.confidence import log_odds
from streamer.engines.guidance import NAMED_TEMPO_PRECISION
from streamer.metre import Metre
from streamer.singing.analysis import Frame
from streamer.singing.frames import FRAME_SECONDS
from streamer.singing.network import ONSET
from streamer.singing.parameters import SingingModel
from streamer.singing.segments import SHORTEST_NOTE, Track

LEAST_ONSET_ODDS = -4.5  # frames are pruned too: a note may begin only where these odds peak above this
PEAK_FRAMES = 3
CALIBRATION = 1.3, 0.47, 1.2  # of confidence: for the beam's support, for the onset's odds, and a constant
COMFORTABLE_TEMPO = math.log(60 / 100)


class Found(NamedTuple):
    """A note, in frames from the phrase's start."""

    onset: int
    offset: int
    pitch: float  # of its template
    metre: Metre
    position: int
    step: int  # ticks from the note before
    tempo: float
    confidence: float


class JointDecoder:
    """One phrase. `tempo` is log seconds a beat, if the user named it; `ending` is timed from this phrase's start."""

    def __init__(
        self, model: SingingModel, metres: tuple[Metre, ...], tempo: float | None, ending: Ending | None
    ) -> None:
        self._weights, self._ending = model.weights, ending
        self._graph, self._search = model.search(metres)
        self._start = len(self._graph.states) - 1
        self._pool = new_pool(self._weights.capacity)
        self.track = Track(self._weights)
        self._onset_odds: list[float] = []
        self._history = [np.zeros(1, HYPOTHESIS)]
        self._history[0]["state"], self._history[0]["variance"] = self._start, 1
        self._latest = -SHORTEST_NOTE  # the last frame at which a note could begin
        self._paid: dict[int, float] = {}  # by onset frame: the score of its note that the heights already hold
        self._evidence = np.zeros(1, EVIDENCE)
        self._evidence["pin"], self._evidence["stay"][0, [CHORD, GRACE]] = UNPINNED, -np.inf
        pull = (COMFORTABLE_TEMPO, self._weights.usual_tempo) if tempo is None else (tempo, NAMED_TEMPO_PRECISION)
        self._evidence["tempo"], self._evidence["tempo_precision"] = pull

    def add(self, frame: Frame, odds: list[float]) -> None:
        self.track.add(frame, odds)
        self._onset_odds.append(odds[ONSET])
        peak = self.track.count - 1 - PEAK_FRAMES
        around = self._onset_odds[max(0, peak - PEAK_FRAMES) :]
        if peak >= self._latest + SHORTEST_NOTE and LEAST_ONSET_ODDS < self._onset_odds[peak] == max(around):
            self._branch(peak)

    def notes(self) -> list[Found]:
        """The most likely reading of the frames so far, by traceback."""
        last, states = self._scored_to(self.track.count)[0], self._graph.states
        ends = states[last["state"]]
        last["height"] -= self._weights.last_beat * (ends["position"] % ends["beat"] != 0)
        history, sizes = stacked(self._history)
        sizes[-1] = prune(last, math.inf, history[-1])
        path, tempos, supports = trace(states, history, sizes)
        starts = np.flatnonzero((path["move"] == STEP) & (path["state"] != self._start))
        onsets, notes = _frames(path["anchor"][starts]).tolist(), []
        for n, onset, until in zip(starts, onsets, [*onsets[1:], self.track.count], strict=False):
            state, arc = states[path["state"][n]], path["arc"][n]
            place = self._graph.metres[state["metre"]], int(state["position"])
            step = 0 if arc == NO_ARC else int(self._graph.arcs["ticks"][arc])
            _, offset, pitch = self.track.best_note(onset, until)
            odds = np.dot(CALIBRATION, [log_odds(supports[n]), self._onset_odds[onset], 1])
            notes.append(
                Found(onset, offset, pitch, *place, step, float(tempos[n]), round(1 / (1 + math.exp(-odds)), 3))
            )
        return notes

    def _scored_to(self, frame: int) -> tuple[Array, dict[int, float]]:
        """The survivors, with what the frames up to this one say of their open notes."""
        survivors = self._history[-1].copy()
        begun = survivors["state"] != self._start
        onsets, which = np.unique(_frames(survivors["anchor"][begun]), return_inverse=True)
        scores = {onset: self.track.best_note(onset, frame)[0] for onset in onsets.tolist()}
        survivors["height"][begun] += np.array([scores[onset] - self._paid.get(onset, 0) for onset in scores])[which]
        return survivors, scores

    def _branch(self, frame: int) -> None:
        weights, evidence, time = self._weights, self._evidence, frame * FRAME_SECONDS
        parents, self._paid = self._scored_to(frame)
        gain = weights.onset * self._onset_odds[frame] + weights.note
        evidence["time"], evidence["step"][0, STEP] = time, gain
        out = np.empty(weights.capacity, HYPOTHESIS)
        survivors = out[: advance(self._search, parents, evidence, 0, self._pool, out)]
        for waiting in survivors[survivors["state"] == self._start]:
            first_notes = self._first_notes(time)
            first_notes["height"] += waiting["height"] + gain
            first_notes["parent"] = waiting["parent"]
            survivors = out[: prune(np.concatenate([survivors, first_notes]), weights.beam, out)]
        self._history.append(survivors)
        self._latest = frame

    def _first_notes(self, time: float) -> Array:
        notes = openings_after(self._graph, time, self._ending, self._weights.first_downbeat).hypotheses
        notes["anchor"], notes["arc"], notes["drift"] = time, NO_ARC, 1
        notes["height"] -= notes["height"].max() + self._weights.note
        return notes


def _frames(seconds: Array) -> Array:
    return np.rint(seconds / FRAME_SECONDS).astype(int)
