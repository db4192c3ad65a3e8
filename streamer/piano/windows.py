"""Cut sound into overlapping windows, and join what the network hears in them into one performance."""

import math
from operator import attrgetter

import numpy as np
import soxr

from streamer.arrays import Array
from streamer.events import Midi
from streamer.inputs.channel import CONTROL_CHANGE, NOTE_OFF, NOTE_ON, SUSTAIN
from streamer.piano.network import FRAMES_A_STEP, HOP, MOST_HOPS, PEDAL, RATE

# In hops. A window's first and last moments are only context: its notes are taken from between them.
LEAST_HOPS = 106  # what a live window has, and so what sets the delay
SHORT_MARGINS, LONG_MARGINS = (26, 14), (40, 36)
SAME_STRIKE = 0.05  # seconds by which two windows may differ about one onset
SHORTEST = 0.01  # seconds, of a note


class Windows:
    """Has no I/O or clock. `add` sound; `cut` a window; give `hear_window`'s answer to `join`; and cut the next.

    The longer a window, the less a second of it costs, so a caller that has fallen behind catches up.
    """

    def __init__(self, rate: int, start: float = 0.0) -> None:
        self._resampler, self._start = soxr.ResampleStream(rate, RATE, 1, "float32"), start
        self._blocks = [np.zeros(LONG_MARGINS[0] * HOP, np.float32)]  # the longest context, then the unheard sound
        self._unheard = self._heard = 0  # samples at RATE
        self.ended = False
        self.settled = start  # the time before which every event has been given
        self._window = 0.0, 0.0, 0.0  # the times of its start, and between which it counts
        self._down: dict[int, float] = {}  # each key or pedal that is down, and when it was last thought to come up
        self._struck: dict[int, float] = {}
        self._events: list[Midi] = []  # among which the next window may yet put one

    @property
    def unheard(self) -> float:
        """The seconds of sound that no window has covered."""
        return self._unheard / RATE

    def add(self, samples: Array, last: bool = False) -> None:
        self._blocks.append(self._resampler.resample_chunk(samples, last))
        self._unheard += len(self._blocks[-1])
        self.ended = last

    def cut(self, patient: bool = False) -> Array | None:
        """The next window, if there is sound enough. With `patient`, that is enough for the longest."""
        hops, ended = self._unheard // HOP, self.ended
        if full := hops + LONG_MARGINS[0] >= MOST_HOPS:
            (lead, tail), size = LONG_MARGINS, MOST_HOPS
        elif ended and self._unheard:
            lead, tail = LONG_MARGINS[0], SHORT_MARGINS[1]
            size = min(max(_whole_steps(lead + hops + tail + FRAMES_A_STEP), LEAST_HOPS), MOST_HOPS)
        else:
            lead, tail = SHORT_MARGINS
            size = _whole_steps(lead + hops)
        if not (full or (ended and self._unheard) or (size >= LEAST_HOPS and not patient and not ended)):
            return None
        sound, taken = np.concatenate(self._blocks), min((size - lead - tail) * HOP, self._unheard)
        window, since = sound[(LONG_MARGINS[0] - lead) * HOP :][: size * HOP], self._start + self._heard / RATE
        self._window = since - lead * HOP / RATE, since, since + taken / RATE
        self._blocks, self._heard, self._unheard = [sound[taken:]], self._heard + taken, self._unheard - taken
        return np.pad(window, (0, size * HOP - len(window)))

    def join(self, intervals: Array) -> list[Midi]:
        """Take what was heard in the latest window, and return the events that are now settled."""
        zero, since, until = self._window
        ends = self._down
        for key, onset, offset, velocity, struck, released in intervals.tolist():
            onset, offset = zero + onset, zero + offset
            known = onset - self._struck.get(key, -math.inf) < SAME_STRIKE
            new = struck and onset >= since - SAME_STRIKE and not known
            if onset < until and (new or (key == PEDAL and key not in ends and offset > since + SAME_STRIKE)):
                onset = max(onset, since - SAME_STRIKE, self._start)
                if key in ends:
                    self._release(key, min(ends[key], onset))
                self._events.append(Midi(onset, _message(key, velocity)))
                self._struck[key], ends[key] = onset, offset
            if onset < until and key in ends and offset > since - SAME_STRIKE:
                ends[key] = max(offset, self._struck[key] + SHORTEST, -math.inf if released else until)
        over = self.ended and not self._unheard
        for key, offset in list(ends.items()):
            if offset < until or over:
                self._release(key, min(offset, until))
        self._events.sort(key=attrgetter("time"))
        self.settled = until if over else until - SAME_STRIKE
        count = len(self._events) if over else sum(event.time < self.settled for event in self._events)
        settled, self._events = self._events[:count], self._events[count:]
        return [Midi(round(event.time, 4), event.data) for event in settled]

    def _release(self, key: int, time: float) -> None:
        del self._down[key]
        self._events.append(Midi(max(time, self._struck[key]), _message(key, 0)))


def _whole_steps(hops: int) -> int:
    """The most hops up to these that the network takes."""
    return hops - (hops - MOST_HOPS) % FRAMES_A_STEP


def _message(key: int, velocity: int) -> tuple[int, int, int]:
    if key == PEDAL:
        return CONTROL_CHANGE, SUSTAIN, 127 if velocity else 0
    return NOTE_ON if velocity else NOTE_OFF, key, velocity
