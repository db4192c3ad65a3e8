"""Listen to claps and taps, which have a time and no pitch."""

from collections import deque

import aubio
import numpy as np

from streamer.arrays import Array
from streamer.events import End, Input, Midi, Tick
from streamer.inputs.channel import NOTE_OFF, NOTE_ON
from streamer.inputs.files.onsets import DEFAULT_PITCH
from streamer.singing.analysis import Resampler
from streamer.singing.pitches import velocity
from streamer.singing.templates import RATE

HOP, WINDOW = 64, 256
SHORTEST_GAP, TAP_SECONDS, QUIETEST_DB = 0.07, 0.05, -60.0
# aubio adapts its threshold, and so finds onsets in steady noise. A tap must also stand out from what came before.
LEAST_RISE_DB, TAP_HOPS, ROOM_HOPS = 9.0, 8, 7
DIGITAL_SILENCE_DB, UNHEARD_ROOM_DB = -120.0, -50.0  # the hiss of a microphone that comes on is not a tap
TICK_HOPS, TICK_SECONDS = 125, 5.0  # how often, and for how long after a tap, the transcriber is told the time


class Taps:
    def __init__(self, rate: int, start: float) -> None:
        self._rate = rate
        self._listen_from(start)

    def feed(self, samples: Array) -> list[Input]:
        return self._hear(self._resampler.feed(samples))

    def end(self, time: float) -> list[Input]:
        rest = self._resampler.feed(np.zeros(0, np.float32), last=True)
        events = self._hear(np.concatenate([rest, np.zeros(TAP_HOPS * HOP, np.float32)]))
        self._listen_from(time)
        return [*events, End()]

    def query(self) -> None:
        """Taps have no tune to search for."""

    def _listen_from(self, time: float) -> None:
        self._start, self._hops, self._last_tap = time, 0, -np.inf
        self._resampler, self._samples = Resampler(self._rate), np.zeros(0, np.float32)
        self._levels: deque[float] = deque(maxlen=TAP_HOPS + ROOM_HOPS)
        self._onsets = aubio.onset("hfc", WINDOW, HOP, RATE)
        self._onsets.set_silence(QUIETEST_DB)
        self._onsets.set_minioi_ms(0)
        self._due: deque[int] = deque()  # the hops at which aubio's onsets are to be judged

    def _hear(self, samples: Array) -> list[Input]:
        samples = np.concatenate([self._samples, samples])
        whole = len(samples) - len(samples) % HOP
        self._samples = samples[whole:]
        return [event for hop in samples[:whole].reshape(-1, HOP) for event in self._hop(hop)]

    def _hop(self, hop: Array) -> list[Input]:
        self._hops += 1
        # Differencing takes out rumble, whose slow swells would pass for taps.
        self._levels.append(max(aubio.db_spl(hop[1:] - hop[:-1]), DIGITAL_SILENCE_DB))
        if self._onsets(hop)[0]:
            self._due.append(max(self._hops + 2, TAP_HOPS))
        if self._due and self._due[0] <= self._hops:
            self._due.popleft()
            return self._tap()
        now = self._start + self._hops * HOP / RATE
        waiting = self._hops % TICK_HOPS == 0 and 1 < now - self._last_tap < TICK_SECONDS
        return [Tick(now)] if waiting else []

    def _tap(self) -> list[Input]:
        levels = np.array(self._levels)
        recent, room = levels[-TAP_HOPS:], levels[:-TAP_HOPS]
        if not len(room):  # too early to know the room, so it takes a tap to be dying away already
            room = recent[-1:]
        loudest, room = recent.max(), np.where(room == DIGITAL_SILENCE_DB, UNHEARD_ROOM_DB, room)
        began = self._hops - len(recent) + int((recent > loudest - LEAST_RISE_DB / 2).argmax())
        time = round(self._start + began * HOP / RATE, 6)
        if loudest < room.max() + LEAST_RISE_DB or time < self._last_tap + SHORTEST_GAP:
            return []
        self._last_tap = time
        strike = Midi(time, (NOTE_ON, DEFAULT_PITCH, velocity(loudest)))
        return [strike, Midi(round(time + TAP_SECONDS, 6), (NOTE_OFF, DEFAULT_PITCH, 0))]
