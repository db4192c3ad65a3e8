"""Bar a piece to the bar lines that the user tapped.

A path gives each onset a slot, as the judge's paths do, and also counts the taps that lie behind it. Each bar line
that a step crosses takes the next tap, and costs by how far that tap is from it. So a bar with a stall stays one bar.
"""

from collections.abc import Sequence
from itertools import product

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from streamer.arrays import Array
from streamer.engines.place_scores import PlaceScorer, PlaceScores
from streamer.judge.barring import Barring, barring_at
from streamer.judge.pulses import tempo_along
from streamer.metre import Metre

DOUBLE_TAP = 0.25  # of the usual bar
TAP_SPREAD, TAP_WEIGHT = 0.09, 4.0  # seconds, and nats for the log of a miss
TAP_REACH, MOST_LAG = 0.45, 0.15  # seconds: from a tap to its note, and by which a user may be late throughout
MISSED_TAP_COST = 20.0
MOST_UNTAPPED = 4  # bar lines in one step
METRE_ONSETS = 150  # that choose the metre, if it is not named
PRESENT_METRE_NATS = 0.05  # for each of those


def barred_to_taps(scorer: PlaceScorer, taps: Array, metres: Sequence[Metre], bar_seconds: float) -> Barring:
    """In the one of `metres` that fits best. The first is favoured. `bar_seconds` serves if there is a single tap."""
    times, taps = scorer.times, _tidied(taps, scorer.times)
    bars = _log_bars(taps, times) if len(taps) > 1 else np.full(len(times), np.log(bar_seconds))
    scores, *others = scorer([(metre, bars - np.log(metre.beats)) for metre in metres])
    if others:
        count = min(len(times), METRE_ONSETS + int(np.searchsorted(times, taps[0])))
        scores = max(
            scores,
            *others,
            key=lambda own: _best_path(own, taps, count)[1] + PRESENT_METRE_NATS * count * (own is scores),
        )
    reached = _best_path(scores, taps, len(times))[0]
    # The rhythm that was found shows the tempo inside each bar, which the taps do not.
    if reached[-1] > reached[0]:
        tempo = tempo_along(times, np.diff(reached, prepend=reached[0]) / scores.beat_slots)
        (scores,) = scorer([(scores.metre, tempo)])
        reached = _best_path(scores, taps, len(times))[0]
    return barring_at(reached, scores.metre, scores.beat_slots, scores.tempo, np.ones(len(times)), scores.of_note)


def _tidied(taps: Array, times: Array) -> Array:
    """Without double taps, and without the user's usual lag."""
    if len(taps) > 2:
        gaps = np.diff(taps)
        taps = taps[np.append(True, gaps > DOUBLE_TAP * np.quantile(gaps, 0.6))]
    lags = np.linspace(-MOST_LAG / 2, MOST_LAG, 16)
    moved = taps - lags[:, None]
    after = np.searchsorted(times, moved)
    misses = np.minimum(*(np.abs(times[k.clip(0, len(times) - 1)] - moved) for k in (after - 1, after)))
    costs = np.log1p((misses / TAP_SPREAD) ** 2).sum(axis=1) + 2 * (lags / MOST_LAG) ** 2
    return np.asarray(moved[costs.argmin()])


def _log_bars(taps: Array, times: Array) -> Array:
    """The log seconds of a bar at each onset. A bar that is much longer than its neighbours held a stall."""
    own = np.log(np.diff(taps).clip(0.1))
    usual = np.quantile(sliding_window_view(np.pad(own, 3, "reflect" if len(own) > 1 else "edge"), 7), 0.4, axis=1)
    bars = np.where(np.abs(own - usual) < 0.25, (own + usual) / 2, usual)
    return np.asarray(np.interp(times, (taps[1:] + taps[:-1]) / 2, bars))


def _tap_cost(misses: Array | float) -> Array:
    return np.asarray(TAP_WEIGHT * np.log1p((misses / TAP_SPREAD) ** 2))


def _crossing_costs(scores: PlaceScores, n: int, taps: Array, lengths: Array) -> Array:
    """For steps to onset `n`, by slot before and after, whose last bar lines take these `taps`."""
    size, (start, end) = scores.size, scores.times[n - 1 : n + 1]
    slot_seconds, costs = np.exp(scores.tempo[n]) / scores.beat_slots, np.zeros(lengths.shape)
    for k, tap in enumerate(taps[::-1]):
        left = np.arange(size) + k * size  # slots from the bar line to the onset
        # In a stall, a bar line that has no note may be tapped in time with the notes on either side.
        even, early, late = (
            end - (end - start) * left / np.maximum(lengths, 1),
            start + (lengths - left) * slot_seconds,
            end - left * slot_seconds,
        )
        low, high = np.minimum(even, np.maximum(early, start)), np.maximum(even, late)
        costs += np.where(left == 0, _tap_cost(tap - end), _tap_cost(tap - np.clip(tap, low, high)) + 1)
    return costs


def _best_path(scores: PlaceScores, taps: Array, count: int) -> tuple[Array, float]:
    """The slots from the first bar line to each of the first `count` onsets, and their score."""
    size, times, slots = scores.size, scores.times, np.arange(scores.size)
    fewest, most = (np.searchsorted(taps, times + side * TAP_REACH) for side in (-1, 1))
    onward = slots - slots[:, None]
    moves, slot_seconds = scores.of_move(slots[:, None], onward), np.exp(scores.tempo) / scores.beat_slots
    totals, trail = {}, []
    for behind in range(fewest[0], most[0] + 1):  # how many taps lie behind the onset
        miss = taps[behind - 1] - (times[0] - slots * slot_seconds[0]) if behind else 0.0
        totals[behind] = scores.of_place(0, slots) - np.minimum(_tap_cost(miss), MISSED_TAP_COST)
    for n in range(1, count):
        new = {behind: np.full(size, -np.inf) for behind in range(fewest[n], most[n] + 1)}
        came = {behind: np.zeros((3, size), int) for behind in new}
        empty_bars = min(MOST_UNTAPPED, int((times[n] - times[n - 1]) / slot_seconds[n] / size + 0.5))
        steps = scores.of_step(n, np.arange((max(new) - min(totals) + empty_bars + 2) * size))
        for before, behind, untapped in product(totals, new, range(empty_bars + 2)):
            if behind < before or (behind > before and untapped and before > 0 and behind < len(taps)):
                continue
            lengths = onward + (behind - before + untapped) * size
            own = np.where(lengths < 0, -np.inf, totals[before][:, None] + moves + steps[lengths.clip(0)])
            own -= _crossing_costs(scores, n, taps[before:behind], lengths) if behind > before else 0
            own -= MISSED_TAP_COST * untapped * (before > 0 and behind < len(taps))
            best = own.argmax(axis=0)
            better = own[best, slots] > new[behind]
            new[behind][better] = own[best, slots][better]
            came[behind][:, better] = np.array([np.full(size, before), best, lengths[best, slots]])[:, better]
        totals = {behind: total + scores.of_place(n, slots) for behind, total in new.items()}
        trail.append(came)
    for behind, total in totals.items():  # a tap that is left over must be for a bar line after the last onset
        if behind < most[count - 1]:
            total -= _tap_cost(
                np.maximum(times[count - 1] + (size - slots) * slot_seconds[count - 1] - taps[behind], 0)
            )
    behind = max(totals, key=lambda each: totals[each].max())
    slot, score, lengths_back = int(totals[behind].argmax()), float(totals[behind].max()), []
    for came in reversed(trail):
        behind, slot, length = came[behind][:, slot].tolist()
        lengths_back.append(length)
    return np.cumsum([slot, *lengths_back[::-1]]), score
