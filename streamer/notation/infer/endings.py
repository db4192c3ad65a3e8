"""Where each note could end in the score, and the evidence for each such place.

Releases are measured in ticks, on the performance's own clock.
"""

import numpy as np

from streamer.arrays import Array, NotationRows
from streamer.metre import TICKS
from streamer.notation.basics.ranker import Options

NOTE_FEATURES, END_FEATURES = 36, 43
_NEIGHBOURS = np.arange(-16, 25)  # the notes that are looked at around each one
_SELF = int(np.flatnonzero(_NEIGHBOURS == 0)[0])
_CLOSENESS = (1 / (4 + np.abs(_NEIGHBOURS))).astype(np.float32)
_FAR = 24  # semitones: the leap to a note that does not exist
_USUAL_BPM = 90
_LONGEST_BARS = 8  # a stuck key does not fill the page with ties


def performance_clock(rows: NotationRows) -> tuple[Array, Array]:
    """The distinct ticks of both staves' rows and their times, continued at the last tempo to a far end."""
    onsets, chord, sizes = np.unique(rows["tick"], return_inverse=True, return_counts=True)
    times = np.maximum.accumulate(np.bincount(chord, rows["onset"]) / sizes) + 1e-6 * np.arange(len(onsets))
    last = rows[-1]
    recent = max(0, np.searchsorted(onsets, onsets[-1] - last["bar"], "right") - 1)
    if len(onsets) > 1:
        pace = (times[-1] - times[recent]) / (onsets[-1] - onsets[recent])
    else:
        pace = 60 / (last["bpm"] or _USUAL_BPM) / last["beat"]
    beyond = _LONGEST_BARS * last["bar"]
    return np.append(onsets, onsets[-1] + beyond), np.append(times, times[-1] + beyond * pace)


def pulse_of(beat: Array) -> Array:
    """The half of a simple beat, or the third of a compound one."""
    return np.where(beat % 9 == 0, beat // 3, beat // 2)


class Hand:
    """One staff's rows in score order, under the `performance_clock` of both."""

    def __init__(self, rows: NotationRows, onsets: Array, clock: Array) -> None:
        self.rows, self._onsets, self._clock = rows, onsets, clock
        self.tick, self.beat = rows["tick"], rows["beat"]
        self.pulse = pulse_of(self.beat)
        self.own = np.append(np.unique(self.tick), onsets[-1])  # the staff's onsets, and the far end
        self._rank = np.searchsorted(self.own, self.tick)
        self.gap = self.own[self._rank + 1] - self.tick
        # A key that comes early in its chord is held from then.
        lead = np.clip(self.tick - np.interp(rows["onset"], clock, onsets), 0, self.beat / 4)
        self.held = np.maximum(np.interp(rows["offset"], clock, onsets) - self.tick + lead, 0.5).astype(np.float32)
        self.sounded = np.maximum(np.interp(rows["sustain"], clock, onsets) - self.tick, self.held)
        self._fill = _octaves(self.held / self.gap)
        around = np.arange(len(rows))[:, None] + _NEIGHBOURS
        self._around = np.clip(around, 0, len(rows) - 1)
        self._exists = around == self._around
        # Each neighbour's distance in ticks and semitones; those past either end lie far away.
        self._delay = np.where(self._exists, self.tick[self._around] - self.tick[:, None], -(2**20)).astype(np.int32)
        self._leap = np.where(self._exists, rows["pitch"][self._around] - rows["pitch"][:, None], _FAR).astype(np.int8)

    def options(self) -> Options:
        """The ticks at which each note may end, in rising order."""
        ends = np.sort(self._likely_ends(), axis=1)
        tick = self.tick[:, None]
        usable = (ends > tick) & (ends <= self._latest_ends()[:, None]) & (np.diff(ends, prepend=tick) != 0)
        # An end that is off the binary grid, with no note there, would need a tuplet of its own.
        usable &= (ends % 3 == 0) | (tick % 3 != 0) | _has(self.own, ends)
        first = np.append(0, np.cumsum(usable.sum(axis=1)))
        return Options(
            first, ends[usable], self._note_features(), self._end_features(usable.nonzero()[0], ends[usable])
        )

    def following(self, options: Options) -> Array:
        """For each option, the note nearest in pitch that starts at that end, or -1."""
        note = options.owners
        starts_there = self._delay[note] == (options.values - self.tick[note])[:, None]
        other, found, _ = _nearest(starts_there, self._leap[note], self._around[note])
        return np.where(found, other, -1)

    def line_after(self, tick: Array, unit: Array) -> Array:
        """For each note, the first multiple of `unit` after `tick`, counted from the note's bar line."""
        origin = self.tick - self.rows["position"]
        return np.asarray(origin + ((tick - origin) // unit + 1) * unit, np.int64)

    def _likely_ends(self) -> Array:
        """The staff's next onsets, those around the release, the voice's likely next note, and metrical lines."""
        tick, beat, pulse, bar = self.tick, self.beat, self.pulse, self.rows["bar"]
        release = tick + self.held
        near = np.searchsorted(self.own, release)
        ranks = np.column_stack([self._rank + 1, self._rank + 2, self._rank + 3, near - 1, near])
        step = np.where((self._delay > 0) & (np.abs(self._leap) <= 2), self._delay, 2**20).min(axis=1)
        last_gap = tick - self.own[np.maximum(self._rank - 1, 0)]
        return np.column_stack(
            [
                self.own[np.minimum(ranks, len(self.own) - 2)],
                self._onsets[np.minimum(np.searchsorted(self._onsets, tick, "right"), len(self._onsets) - 2)],
                *(self.line_after(tick, unit) for unit in (pulse, beat, bar)),
                *(self.line_after(release, pulse) + pulses * pulse for pulses in (-1, 0)),
                *(self.line_after(release, beat) + beats * beat for beats in (-1, 0, 1)),
                np.where((pulse % 2 == 0) & (self.held < pulse), self.line_after(tick, pulse // 2), tick),
                tick + step * (step <= self.held + bar),
                tick + last_gap * (last_gap < self.gap),
                tick + self.gap // 2 * ((self.gap <= bar) & (self.gap % 2 == 0)),
                np.where(self._latest_ends() <= release + beat, self._latest_ends(), tick),
            ]
        )

    def _latest_ends(self) -> Array:
        """No note outlasts the next strike of its key."""
        latest = self.tick - self.rows["position"] + _LONGEST_BARS * self.rows["bar"]
        order = np.lexsort((self.tick, self.rows["pitch"]))
        earlier, later = order[:-1], order[1:]
        again = (self.rows["pitch"][earlier] == self.rows["pitch"][later]) & (self.tick[earlier] < self.tick[later])
        latest[earlier[again]] = np.minimum(latest[earlier[again]], self.tick[later[again]])
        return np.asarray(latest)

    def _note_features(self) -> Array:
        """The note's touch, its place in its chord, and how the notes around it were held."""
        rows, delay, leap, around = self.rows, self._delay, self._leap, self._around
        gap, beat, held, fill = self.gap, self.beat, self.held, self._fill
        chord, weight = delay == 0, _CLOSENESS * self._exists
        alike = weight * ((gap[around] == gap[:, None]) & (delay % beat[:, None] == 0) & (np.abs(leap) < 8))
        covering = (delay < 0) & (delay + held[around] > gap[:, None] / 2)
        period = np.diff(np.interp([self.tick, self.tick + 2 * beat], self._onsets, self._clock), axis=0)[0] / 2

        def mean(values: Array, weights: Array = weight) -> Array:
            return np.asarray((values[around] * weights).sum(axis=1) / weights.sum(axis=1))

        columns = [
            *(np.ones(len(rows)), rows["staff"] - 1.5, (rows["pitch"] - 64) / 16, beat % 9 == 0, self.tick % 3 > 0),
            *(_octaves(rows["bar"] / beat / 3), _octaves(beat / TICKS), _octaves(period * _USUAL_BPM / 60)),
            metrical_strength(rows["position"], rows["bar"], beat, self.pulse),
            *(fill, _octaves(gap / beat), _octaves(gap / beat * 4 * period), _octaves(held / beat)),
            *(_octaves(5 * (rows["offset"] - rows["onset"])), _octaves(self.sounded / held)),
            *(chord[:, _SELF - 1], chord[:, _SELF + 1], chord.sum(axis=1) / 3),
            *((chord & (np.abs(leap) == 12)).any(axis=1), np.minimum(covering.sum(axis=1), 2)),
            _octaves(held / np.where(chord, held[around], np.inf).min(axis=1)),
            _octaves(np.where(chord, held[around], 0).max(axis=1) / held),
            *(2 * mean(np.minimum(fill, 0)), 3 * mean(fill > 0.35), 2 * mean(chord[:, _SELF - 1])),
            *(mean(fill, alike), 2 * alike.sum(axis=1) / weight.sum(axis=1)),
            (rows["velocity"] - mean(rows["velocity"])) / 12,
        ]
        for adjacent in (delay + gap[around] == 0, delay == gap[:, None]):
            other, found, interval = _nearest(adjacent, leap, around)
            columns += [found * _octaves(gap[other] / gap), found * fill[other]]
            columns += [interval / 12, _octaves(1 + np.abs(interval))]
        return np.array(columns, np.float32).T

    def _end_features(self, note: Array, end: Array) -> Array:
        """How an end fits the release and the metre, what it is held across, and which note would follow it."""
        rows, own, rank = self.rows[note], self.own, self._rank[note]
        beat, bar, position = rows["beat"], rows["bar"], rows["position"]
        gap, held, length = self.gap[note], self.held[note], end - rows["tick"]
        reached = np.minimum(np.searchsorted(own, end), len(own) - 1)
        rest, seconds = np.abs(own[reached] - end), np.interp(end, self._onsets, self._clock)
        strength = metrical_strength((position + length) % bar, bar, beat, self.pulse[note])

        delay, leap, span = self._delay[note], self._leap[note], length[:, None].astype(np.int32)
        distance, their_held = np.abs(leap), self.held[self._around][note]
        heir, found, interval = _nearest(delay == span, leap, self._around[note])
        passed = (delay > 0) & (delay < span)
        together = (np.abs(self.rows["offset"][self._around] - self.rows["offset"][:, None]) < 0.06)[note]
        alike = (distance <= 4) & (delay % span == 0) & (_NEIGHBOURS != 0)
        alike_held = alike & (their_held > 0.6 * span) & (their_held < 1.3 * span)
        columns = [
            *(np.ones(len(end)), _octaves(length / beat), _octaves(length / gap), _octaves(held / length)),
            *(np.tanh(sharpness * (rows["offset"] - seconds)) for sharpness in (2, 8)),
            *(np.tanh(4 * (rows["sustain"] - seconds)), np.tanh((held - length) / gap)),
            1 / (1 + 16 * np.log(held / length) ** 2),
            *(length == gap, length > gap, _octaves(reached - rank), _has(self._onsets, end)),
            *(rest == 0, rest == length, _octaves(1 + 4 * rest / beat)),
            *(strength, strength > 0.5, strength == 1, position + length > bar, position % beat + length > beat),
            *(_is_plain(length), _is_plain(length / 3), _is_plain(3 * length), length == beat, position % length == 0),
            *(interval / 12, _octaves(1 + np.abs(interval)), interval == 0),
            *(found * _octaves(self.held[heir] / held), found * self._fill[heir]),
            found * np.abs(self.rows["velocity"][heir] - rows["velocity"]) / 16,
            *(_octaves(1 + np.where(mask, distance, _FAR).min(axis=1)) for mask in (passed, delay == -span)),
            *((passed & (leap > 0)).any(axis=1), (passed & (leap < 0)).any(axis=1)),
            _octaves(1 + (passed * their_held).max(axis=1) / held),
            np.minimum((passed & together).sum(axis=1), 2),
            alike_held.sum(axis=1) / (1 + alike.sum(axis=1)),
            rows["tick"] - own[rank - 1] == length,
            own[np.minimum(reached + 1, len(own) - 1)] - own[reached] == length,
            *(_has(own, end - bar), _has(own, end + bar)),
        ]
        return np.array(columns, np.float32).T


def _nearest(among: Array, leap: Array, around: Array) -> tuple[Array, Array, Array]:
    """In each row of neighbours, the one nearest in pitch: its index, whether there is one, and the leap to it."""
    at = np.arange(len(leap)), np.where(among, np.abs(leap), 127).argmin(axis=1)
    return around[at], among[at], np.where(among[at], np.clip(leap[at], -_FAR, _FAR), _FAR)


def _has(ticks: Array, tick: Array) -> Array:
    return np.asarray(ticks[np.minimum(np.searchsorted(ticks, tick), len(ticks) - 1)] == tick)


def metrical_strength(position: Array, bar: Array, beat: Array, pulse: Array) -> Array:
    """From 0 off the grid to 1 at a bar line."""
    on_beat = position % beat == 0
    levels = [position == 0, on_beat & (2 * position == bar), on_beat, position % pulse == 0, 2 * position % pulse == 0]
    return np.select(levels, [1.0, 0.8, 0.6, 0.4, 0.2], 0.0)


def _octaves(ratio: Array) -> Array:
    """A ratio as a feature of about unit size."""
    return np.asarray(np.log2(np.clip(ratio.astype(np.float32), 1 / 16, 16)) / 2)


def _is_plain(ticks: Array) -> Array:
    """Whether a length is a quarter note times a power of two."""
    return np.asarray(np.frexp(ticks / TICKS)[0] == 0.5)
