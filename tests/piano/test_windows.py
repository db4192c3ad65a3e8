"""Cutting and joining, with a perfect ear in place of the network."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from streamer.piano.intervals import INTERVAL, best_spans
from streamer.piano.network import HOP, MOST_HOPS, PEDAL, RATE
from streamer.piano.windows import Windows

SCALE = 2.0**-22  # each sample tells its own number


def performance(seed, seconds):
    """(key, onset, offset), with repeated keys, and notes that outlast several windows."""
    rng, notes = np.random.default_rng(seed), []
    for key, mean in ((PEDAL, 2), (40, 9), (60, 0.2), (72, 0.7)):
        time = rng.uniform(0.01, 1)
        while time < seconds - 0.1:
            notes.append((key, time, end := min(time + 0.08 + rng.exponential(mean), seconds - 0.02)))
            time = end + 0.045 + rng.exponential(0.2)
    return notes


def hear(window, notes, rng):
    """Each window misses each onset by up to 20 ms."""
    at = np.flatnonzero(window)[0]
    zero, length = (window[at] / SCALE - 1 - at) / RATE, len(window) / RATE
    spans = [(key, onset - zero + rng.uniform(-0.02, 0.02), offset - zero) for key, onset, offset in notes]
    rows = [(k, max(a, 0), min(b, length), 70, a >= 0, b <= length) for k, a, b in spans if a < length and b > 0]
    return np.array(rows, INTERVAL)


def played(notes, seconds, block, patient, start=0.0):
    samples, rng = (np.arange(1, seconds * RATE + 1) * SCALE).astype(np.float32), np.random.default_rng(0)
    windows, events, sizes = Windows(RATE, start), [], []
    for at in range(0, len(samples), block):
        windows.add(samples[at : at + block], last=at + block >= len(samples))
        while (window := windows.cut(patient)) is not None:
            before, new = windows.settled, windows.join(hear(window, notes, rng))
            assert all(round(before, 4) <= event.time <= round(windows.settled, 4) for event in new)
            events += new
            sizes.append(len(window) / HOP)
    return events, sizes


@pytest.mark.parametrize(("block", "patient"), [(2000, False), (200_000, False), (2000, True)])
def test_every_note_comes_once_and_whole_however_the_sound_is_cut(block, patient):
    for seed in range(10):
        notes = performance(seed, seconds := 31 + seed)
        events, sizes = played(notes, seconds, block, patient, start=100)
        assert all(size % 8 == 2 and size <= MOST_HOPS for size in sizes)
        assert [event.time for event in events] == sorted(event.time for event in events)
        for key in (PEDAL, 40, 60, 72):
            own = [event for event in events if event.data[1] == abs(key)]
            assert [bool(event.data[2]) for event in own] == [True, False] * (len(own) // 2)
            expected = [100 + time for each, *times in notes if each == key for time in times]
            assert [event.time for event in own] == pytest.approx(expected, abs=0.021)


def test_live_windows_are_short_and_a_backlog_gets_long_ones():
    notes = performance(0, 40)
    assert max(played(notes, 40, 1000, False)[1][:-1]) * HOP / RATE < 2.5
    assert played(notes, 40, 40 * RATE, False)[1][:2] == [MOST_HOPS] * 2


def best_sum(rates, alone, at=0):
    if at == len(alone):
        return 0
    spans = (rates[at, end] * (end - at) + best_sum(rates, alone, end) for end in range(at + 1, len(alone)))
    return max(alone[at], 0) + max([best_sum(rates, alone, at + 1), *spans])


@given(st.integers(0, 1000), st.integers(1, 7))
def test_the_spans_have_the_best_sum_of_all(seed, count):
    rng = np.random.default_rng(seed)
    rates, alone = (rng.normal(-0.5, 1, shape).astype(np.float32) for shape in ((count, count), count))
    found = sum(rates[a, b] * (b - a) if b > a else alone[a] for a, b in best_spans(rates, alone))
    assert found == pytest.approx(best_sum(rates, alone), abs=1e-4)
