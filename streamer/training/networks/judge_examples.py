"""Excerpts as the judge learns from them: some rival pulses, and the true path through the bar."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from streamer.arrays import Array, LabelledNotes
from streamer.evidence.features import find_clusters
from streamer.judge.chain import TIMED_SLOTS, gap_bins, timing_error
from streamer.judge.context import Context, context_describer
from streamer.judge.families import FAMILIES, SWUNG_SLOT, family_of
from streamer.judge.onsets import Onsets, describe_onsets
from streamer.judge.pulses import UNIT, SteadyTempo, distinct_curves, plausible_pulses, tempo_along
from streamer.metre import Metre
from streamer.training.corpus.piece import beat_quarters, in_score, played
from streamer.training.simulate.excerpts import Excerpt

RIVALS, FEWEST_ONSETS = 7, 6
UNSEEN_SHARE = 0.2  # of examples, which lack the two-sided network's view: other models borrow a judge without it
MOST_TRIES, STALL_RATIO = 3, 1.4  # wrong tries in one stall; and a stall's seconds over those of its step
ORNAMENT_SECONDS = 0.16  # a note that the score lacks takes the slot of one this near
SAME_TEMPO, UNTIMED_ERROR = 0.13, 0.25  # log units
_PLAUSIBLE = np.array([1, 1, 1, 1, 0.3, 0.4, 0.4, 0.12, 0.12])  # by family: how often it is worth drawing as a rival


class Example(NamedTuple):
    """There is a row for each pulse and onset, pulse by pulse. The first pulse is the true one."""

    onsets: Array
    context: Array
    gap_bins: Array
    families: Array
    credit: Array  # for each pulse: 2 if it is the true one, 1 if it has its bar lines and divisions, or else 0
    log_weights: Array  # for each pulse: how many it stands for, of those that could have been drawn
    path: Array
    kinds: Array  # for each onset: whether its true step can be a timed one, and whether an untimed one


class _Truth(NamedTuple):
    family: int
    path: Array
    lengths: Array  # slots from the onset before


def _one_metre(notes: LabelledNotes) -> tuple[Array, int | None]:
    """The notes up to the first change of metre, and the family of that metre."""
    placed = np.flatnonzero(in_score(notes))
    if len(placed) < FEWEST_ONSETS:
        return notes, None
    metres = notes[["numerator", "denominator", "swing"]][placed]
    metre, changes = Metre(*metres[0].tolist()), placed[metres != metres[0]]
    # Where only beats are known, 7/4 stands for any long bar.
    return notes[: changes[0] if len(changes) else None], None if metre == Metre(7, 4) else family_of(metre)


def _stalled(times: Array, steps: Array) -> Array:
    """For each step between the `times`, whether it took much too long."""
    gaps = np.diff(times)
    pace = np.median(gaps[steps > 0] / steps[steps > 0]) if (steps > 0).any() else 0
    return np.asarray((gaps > STALL_RATIO * pace * steps) & (gaps > pace * steps + 0.25))


def _until_lost(notes: LabelledNotes) -> LabelledNotes:
    """The notes up to a real player's first restart, whose first try has no places in the score."""
    placed = np.flatnonzero(in_score(notes))
    starts = np.cumsum(np.diff(notes["onset"], prepend=-np.inf) > ORNAMENT_SECONDS)
    stalled = _stalled(notes["onset"][placed], np.diff(notes["quarter"][placed]))
    lost = placed[:-1][stalled & (np.diff(starts[placed]) > MOST_TRIES + 1)]
    return notes[: lost[0] + 1] if len(lost) else notes


def _truth(notes: LabelledNotes, onsets: Onsets, family: int) -> _Truth:
    metre, beat_slots, _ = FAMILIES[family]
    labelled, first = np.unique(onsets.of_note[in_score(notes)], return_index=True)
    own, times, size = notes[in_score(notes)][first], onsets.rows["time"], FAMILIES[family].bar_slots
    slots = np.rint(own["bar_position"] / beat_quarters(own) * beat_slots)
    slots += metre.swing * (slots % beat_slots == beat_slots // 2) * (SWUNG_SLOT - beat_slots // 2)
    written = np.diff(own["quarter"]) / beat_quarters(own)[1:] * beat_slots
    steps = np.diff(slots) + size * np.rint((written - np.diff(slots)) / size)
    reached = np.maximum.accumulate(slots[0] + np.append(0, np.cumsum(steps)))
    nearest = np.rint(np.interp(times, times[labelled], np.arange(len(labelled)))).astype(int)
    between = np.rint(np.interp(times, times[labelled], reached))
    places = np.where(np.abs(times[labelled][nearest] - times) < ORNAMENT_SECONDS, reached[nearest], between)
    # Wrong tries in a stall have no rhythm. They share the step evenly, so that they cost no bar line.
    for k in np.flatnonzero(_stalled(times[labelled], np.diff(reached)) & (np.diff(labelled) > 1)):
        inside = np.arange(labelled[k] + 1, labelled[k + 1])
        tries = inside[np.abs(times[labelled][nearest[inside]] - times[inside]) >= ORNAMENT_SECONDS]
        which = np.cumsum(np.diff(times[tries], prepend=-np.inf) > ORNAMENT_SECONDS)
        if len(tries):
            parts = 2 if which[-1] == 1 else 4
            places[tries] = reached[k + 1] - np.rint((which[-1] + 1 - which) * (reached[k + 1] - reached[k]) / parts)
            places[tries] = np.maximum(places[tries], reached[k])
    places = np.maximum.accumulate(places).astype(int)
    return _Truth(family, places % size, np.diff(places, prepend=places[0]))


def _doublings(log_ratios: Array) -> int | None:
    """The power of two that a beat is of the true one, if it keeps to one."""
    doublings = round(float(log_ratios.mean()) / np.log(2))
    return doublings if np.mean(np.abs(log_ratios - doublings * np.log(2)) < SAME_TEMPO) >= 0.85 else None


def _credit(family: int, doublings: int | None, true_family: int) -> int:
    true, own = FAMILIES[true_family].metre, FAMILIES[family].metre
    if doublings is None or abs(doublings) > 1:
        return 0
    if not doublings and family == true_family:
        return 2
    if own.compound != true.compound or (doublings and (own.compound or own.beats % 2 or own.swing or true.swing)):
        return 0
    return int(own.beats * 2.0**doublings / true.beats in (0.5, 1, 2))


def make_example(excerpt: Excerpt, steady: SteadyTempo, rng: Generator) -> Example | None:
    notes, family = _one_metre(_until_lost(excerpt.notes))
    if family is None:
        return None
    onsets = describe_onsets(played(notes), sung=excerpt.kind == "singer")
    truth, times, (_, beat_slots, _) = _truth(notes, onsets, family), onsets.rows["time"], FAMILIES[family]
    if (truth.lengths > 0).sum() < FEWEST_ONSETS - 1:
        return None
    true_curve = tempo_along(times, truth.lengths / beat_slots, rng.uniform(2, 9))
    curves = distinct_curves([steady(times), true_curve][:: rng.choice([1, 1, -1])])
    pulses = plausible_pulses(times, curves, worst=1.4)
    ratios = [curve - true_curve for curve in curves]
    middles, beats = [float(np.median(ratio)) for ratio in ratios], {pulse[:2] for pulse in pulses}
    doublings = {(c, beat): _doublings(ratios[c] + np.log(beat / UNIT)) for c, beat in beats}
    credit = np.array([_credit(pulse.family, doublings[pulse[:2]], family) for pulse in pulses])
    if not (credit == 2).any():
        return None
    true = int(rng.choice(np.flatnonzero(credit == 2)))
    distance = np.abs([middles[p.curve] + np.log(p.beat / UNIT) for p in pulses])
    chances = np.exp(-1.5 * np.array([p.misfit for p in pulses]) - distance) * _PLAUSIBLE[[p.family for p in pulses]]
    chances = np.clip(chances * RIVALS / chances.sum(), 0.05, 1)
    drawn = [true, *(int(k) for k in np.flatnonzero(rng.random(len(pulses)) < chances) if k != true)]
    chances[true] = 1

    context = Context(
        *map(np.concatenate, zip(*map(context_describer(onsets, curves), [pulses[k] for k in drawn]), strict=True))
    )
    bins, size = gap_bins(context.gaps), FAMILIES[family].bar_slots
    timed = TIMED_SLOTS[family, bins[: len(times)], truth.lengths % size] == truth.lengths
    misfit = np.abs(timing_error(context.gaps[: len(times)], truth.lengths / beat_slots)) > UNTIMED_ERROR
    kinds = np.column_stack([timed, ~timed | (misfit & (truth.lengths > 0) & (truth.lengths <= size))])
    families = np.array([pulses[k].family for k in drawn])
    return Example(
        onsets.features, context.features, bins, families, credit[drawn], -np.log(chances[drawn]), truth.path, kinds
    )


class JudgeBatch(NamedTuple):
    """Examples laid end to end, with their pulses sorted by family. A chain is the rows of one pulse."""

    onsets: Array
    clusters: Array  # for each onset, its row in the two-sided network's view, or -1 if it has none
    example_of_onset: Array
    path: Array
    kinds: Array
    true_rows: Array  # for each onset, its row under the true pulse
    context: Array
    gap_bins: Array
    onset_of_row: Array
    bounds: Array  # chain k holds rows `bounds[k]` to `bounds[k + 1]`
    example_of_chain: Array
    true_chains: Array
    families: Array
    credit: Array
    log_weights: Array


def joined_examples(examples: Sequence[Example], clusters: Array) -> JudgeBatch:
    counts, rivals = np.array([len(each.path) for each in examples]), [len(each.families) for each in examples]
    joined = Example(*map(np.concatenate, zip(*examples, strict=True)))
    order = np.argsort(joined.families, kind="stable")
    example_of_chain = np.repeat(np.arange(len(examples)), rivals)
    lengths = counts[example_of_chain]
    bounds = np.append(0, np.cumsum(lengths[order]))
    within = np.arange(bounds[-1]) - bounds[:-1].repeat(lengths[order])
    rows = (np.cumsum(lengths) - lengths)[order].repeat(lengths[order]) + within
    onset_of_row = (np.cumsum(counts) - counts)[example_of_chain[order]].repeat(lengths[order]) + within
    true_chains = np.argsort(order)[np.cumsum(rivals) - rivals]
    true_rows = np.concatenate([np.arange(bounds[chain], bounds[chain + 1]) for chain in true_chains])
    return JudgeBatch(
        *(joined.onsets, clusters, np.repeat(np.arange(len(examples)), counts), joined.path, joined.kinds, true_rows),
        *(joined.context[rows], joined.gap_bins[rows], onset_of_row, bounds, example_of_chain[order], true_chains),
        *(joined.families[order], joined.credit[order], joined.log_weights[order]),
    )


def as_judge_batch(excerpts: Sequence[Excerpt], steady: SteadyTempo, rng: Generator) -> JudgeBatch | None:
    """Of those that make an example. The two-sided network sees all of them, end to end."""
    examples, clusters, first = [], [], 0
    for excerpt in excerpts:
        if example := make_example(excerpt, steady, rng):
            examples.append(example)
            clusters.append(np.where(rng.random() < UNSEEN_SHARE, -1, first + np.arange(len(example.path))))
        first += len(find_clusters(excerpt.notes["onset"]).bounds) - 1
    return joined_examples(examples, np.concatenate(clusters)) if examples else None
