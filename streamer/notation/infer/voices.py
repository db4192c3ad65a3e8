"""Ends and voices for one staff: at most two voices, and a second only in the runs of bars where it pays."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from streamer.arrays import Array, NotationRows
from streamer.metre import TICKS
from streamer.notation.basics.figures import mean_of_like
from streamer.notation.basics.phrase import bar_indices
from streamer.notation.basics.ranker import Options
from streamer.viterbi import best_path

# In notes expected to be right:
_SPLIT_COST = 0.3  # two values in one chord
_BAR_COST, _ENTRY_COST = 0.25, 0.2  # a bar with two voices, and a change between one and two
_RUNNER_COST = 0.25  # each note in a chain of overlaps that is held across others and is under one itself


@dataclass(slots=True)
class _Strike:
    """Notes that start and end together. `worth` is how many of them are expected to be right."""

    notes: list[int]
    start: int
    end: int
    worth: float
    voice: int = 1


def assign_voices(rows: NotationRows, options: Options, chances: Array, figures: Array) -> tuple[Array, Array]:
    """Each row's end and voice (1 above, 2 below), from the chances of its options. `figures` are from `like_notes`."""
    values, odds = options.values.tolist(), chances.tolist()
    wishes = [
        dict(zip(values[low:high], odds[low:high], strict=True)) for low, high in pairwise(options.first.tolist())
    ]
    ticks, first = np.unique(rows["tick"], return_index=True)
    spans = [
        (tick, range(*bounds))
        for tick, bounds in zip(ticks.tolist(), pairwise([*first.tolist(), len(rows)]), strict=True)
    ]
    bar_of = bar_indices(rows)[first]
    chords = _strikes(spans, wishes, np.ones(len(spans), bool))
    if (gains := _second_voice_gains(chords, ticks, wishes)).any():
        worth = np.bincount(bar_of, gains) - _BAR_COST
        two = np.array(best_path(np.column_stack([0 * worth, worth]), _ENTRY_COST * (1 - np.eye(2))))
        openings = figures[first[np.unique(bar_of, return_index=True)[1]]]
        alike = np.unique(openings * 2**12 + np.bincount(bar_of), return_inverse=True)[1]
        two = mean_of_like(two, alike) >= 0.5  # bars that open alike, and have as many onsets, go together
        chords = _strikes(spans, wishes, two[bar_of])
        _stack(chords, rows)
    ends, voices = np.zeros((2, len(rows)), np.int64)
    notes = [note for chord in chords for note in chord.notes]
    ends[notes] = [chord.end for chord in chords for _ in chord.notes]
    voices[notes] = [chord.voice for chord in chords for _ in chord.notes]
    return ends, voices


def _strikes(spans: list[tuple[int, range]], wishes: list[dict[int, float]], two_voices: Array) -> list[_Strike]:
    """`spans` are each onset's tick and notes. Where it may not have `two_voices`, it ends all before it."""
    chords: list[_Strike] = []
    sounding: list[_Strike] = []
    for (tick, notes), two in zip(spans, two_voices.tolist(), strict=True):
        sounding = [chord for chord in sounding if chord.end > tick]
        if not two:
            for chord in sounding:
                chord.end = tick
        elif len(sounding) == 2:
            cut = min(sounding, key=lambda chord: _loss(chord, tick, wishes))
            cut.end = tick
            sounding.remove(cut)
        new = _group(notes, tick, wishes, sounding) if two else [_chord(notes, tick, wishes)]
        sounding = [chord for chord in sounding if chord.end > tick] + new
        chords += new
    return chords


def _second_voice_gains(chords: list[_Strike], ticks: Array, wishes: list[dict[int, float]]) -> Array:
    """What the notes that are held across each onset, or split from its chord, gain by that."""
    gains, covered_until = np.zeros(len(ticks)), -1
    starts, ends = np.searchsorted(ticks, [(chord.start, chord.end) for chord in chords]).T.tolist()
    for k, (chord, start, end) in enumerate(zip(chords, starts, ends, strict=True)):
        if end > start + 1:
            gain = sum(wishes[n].get(chord.end, 0) - wishes[n].get(ticks[start + 1], 0) for n in chord.notes)
            gains[start + 1 : end] += (gain - _RUNNER_COST * (chord.start < covered_until < chord.end)) / (
                end - start - 1
            )
            covered_until = max(covered_until, chord.end)
        elif k and starts[k - 1] == start and ends[k - 1] == end:
            gains[start] += _SPLIT_COST
    return gains


def _loss(chord: _Strike, end: int, wishes: list[dict[int, float]]) -> float:
    return chord.worth - sum(wishes[note].get(end, 0) for note in chord.notes)


def _chord(notes: range, tick: int, wishes: list[dict[int, float]]) -> _Strike:
    """The notes with the one end that suits most of them."""
    totals = wishes[notes[0]].copy()
    for note in notes[1:]:
        for end, chance in wishes[note].items():
            totals[end] = totals.get(end, 0) + chance
    end = max(totals, key=totals.__getitem__)
    return _Strike(list(notes), tick, end, totals[end])


def _group(notes: range, tick: int, wishes: list[dict[int, float]], held: list[_Strike]) -> list[_Strike]:
    """One chord, or an upper and a lower part with ends of their own, which ends any `held` chord."""
    whole = _chord(notes, tick, wishes)
    if len(notes) == 1:
        return [whole]
    needed = whole.worth + _SPLIT_COST + sum(_loss(chord, tick, wishes) for chord in held)
    if needed >= len(notes):
        return [whole]
    splits = [[_chord(part, tick, wishes) for part in (notes[:at], notes[at:])] for at in range(1, len(notes))]
    best = max(splits, key=lambda parts: parts[0].worth + parts[1].worth)
    if best[0].worth + best[1].worth <= needed:
        return [whole]
    for chord in held:
        chord.end = tick
    return best


def _stack(chords: list[_Strike], rows: NotationRows) -> None:
    """Overlapping chords take turns in two voices. In each chain of overlaps, the higher side becomes voice 1."""

    pitches = rows["pitch"].tolist()

    def height(chord: _Strike) -> float:
        return sum(pitches[note] for note in chord.notes) / len(chord.notes)

    chains: list[list[_Strike]] = []
    leads: list[float] = []  # how far voice 1 lies above voice 2
    longest = None
    for chord in chords:
        if longest is None or longest.end <= chord.start:
            chains.append([])
            leads.append(0.0)
        else:
            chord.voice = 3 - longest.voice
            leads[-1] += (height(longest) - height(chord)) * (chord.voice - longest.voice)
        chains[-1].append(chord)
        if longest is None or chord.end > longest.end:
            longest = chord
    for chain, lead in zip(chains, leads, strict=True):
        if lead < 0:
            for chord in chain:
                chord.voice = 3 - chord.voice
    _keep_beams_whole(chains, rows)


def _keep_beams_whole(chains: list[list[_Strike]], rows: NotationRows) -> None:
    """A short chord that sounds alone joins the second voice, if that has the short notes next to it in its beat."""

    def beat_of(chord: _Strike) -> int | None:
        position, beat = (int(rows[name][chord.notes[0]]) for name in ("position", "beat"))
        return chord.start - position % beat if chord.end - chord.start < min(beat, TICKS) else None

    for order in (chains, chains[::-1]):
        for near, (chord, *others) in pairwise(order):
            if not others and (beat := beat_of(chord)) is not None:
                next_to = (each for each in near if chord.start == each.end or chord.end == each.start)
                if {each.voice for each in next_to if beat_of(each) == beat} == {2}:
                    chord.voice = 2
