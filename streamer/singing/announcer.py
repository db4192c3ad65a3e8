"""Provisional notes, from the network's early answers."""

import cmath
import math
from collections.abc import Callable
from itertools import islice

import numpy as np

from streamer.events import Hushed, Sung
from streamer.singing.analysis import FrameAnswers
from streamer.singing.network import EARLY_DELAY, ONSET, VOICED
from streamer.singing.pitches import held_pitch, velocity

ONSET_ODDS, VOICED_ODDS, SILENT_ODDS = 0.25, 1.5, -1.0
SHORTEST_GAP = 10  # frames from one onset to the next
UNANNOUNCED_FRAMES, SILENT_FRAMES = 6, 3
TUNING_MEMORY = 0.8  # a note


class Announcer:
    """`time_of` gives a frame's time."""

    def __init__(self, time_of: Callable[[int], float]) -> None:
        self._time_of = time_of
        self._onset_odds = -math.inf, -math.inf  # at the two frames before
        self._pitches: list[float] = []  # of the note that is sounding
        self._last_onset = -SHORTEST_GAP
        self._disagreed = 0  # for this many frames, voicing has contradicted whether a note is sounding
        self._tuning = 0.3 + 0j  # its angle is how far the singer is from concert pitch

    @property
    def sounding(self) -> bool:
        return bool(self._pitches)

    def hear(self, heard: FrameAnswers) -> list[Sung | Hushed]:
        if not (frame := heard.early):
            return []
        (before, peak), now, voiced = self._onset_odds, heard.early_odds[ONSET], heard.early_odds[VOICED]
        self._onset_odds = peak, now
        contradicts = voiced < SILENT_ODDS if self.sounding else voiced > VOICED_ODDS
        self._disagreed = self._disagreed + 1 if contradicts else 0
        if peak > max(ONSET_ODDS, before) and peak >= now and frame.number > self._last_onset + SHORTEST_GAP:
            return self._begin(frame.number - 1, heard)
        if not self.sounding:
            late = self._disagreed == UNANNOUNCED_FRAMES
            return self._begin(frame.number - UNANNOUNCED_FRAMES + 1, heard) if late else []
        if self._disagreed >= SILENT_FRAMES and frame.number > self._last_onset + SHORTEST_GAP:
            return self._hush(frame.number - SILENT_FRAMES + 1)
        self._pitches.append(frame.pitch)
        del self._pitches[:-1000]
        return []

    def _begin(self, onset: int, heard: FrameAnswers) -> list[Sung | Hushed]:
        events, newest = self._hush(onset), list(islice(reversed(heard.recent), EARLY_DELAY // 2))
        pitch = round(sorted(frame.pitch for frame in newest)[len(newest) // 2], 3)
        self._pitches, self._last_onset = [pitch], onset
        loudness = velocity(max(frame.level for frame in newest))
        return [*events, Sung(self._time_of(onset), self._nearest(pitch), pitch, loudness)]

    def _hush(self, offset: int) -> list[Sung | Hushed]:
        self._disagreed = 0
        if not self.sounding:
            return []
        pitch, self._pitches = held_pitch(np.array(self._pitches)), []
        self._tuning = TUNING_MEMORY * self._tuning + (1 - TUNING_MEMORY) * cmath.exp(2j * math.pi * pitch)
        return [Hushed(self._time_of(offset), self._nearest(pitch), pitch)]

    def _nearest(self, pitch: float) -> int:
        return round(pitch - cmath.phase(self._tuning) / (2 * math.pi))
