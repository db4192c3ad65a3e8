"""Ends and voices for one staff: at most two voices, and a second only where the evidence pays for it."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from streamer.arrays import Array, NotationRows
from streamer.notation.ranker import Options

# In notes expected to be right:
_SPLIT_COST = 0.3  # two values in one chord


@dataclass(slots=True)
class _Strike:
    """Notes that start and end together. `worth` is how many of them are expected to be right."""

    notes: list[int]
    start: int
    end: int
    worth: float
    voice: int = 1


def assign_voices(rows: NotationRows, options: Options, chances: Array) -> tuple[Array, Array]:
    """Each row's end and voice (1 above, 2 below), from the probability of each of its options."""
    values, odds, ticks = options.values.tolist(), chances.tolist(), rows["tick"].tolist()
    wishes = [
        dict(zip(values[low:high], odds[low:high], strict=True)) for low, high in pairwise(options.first.tolist())
    ]
    chords: list[_Strike] = []
    sounding: list[_Strike] = []
    for low, high in pairwise([*np.unique(rows["tick"], return_index=True)[1].tolist(), len(rows)]):
        tick = ticks[low]
        sounding = [chord for chord in sounding if chord.end > tick]
        if len(sounding) == 2:
            cut = min(sounding, key=lambda chord: _loss(chord, tick, wishes))
            cut.end = tick
            sounding.remove(cut)
        new = _group(range(low, high), tick, wishes, sounding)
        sounding = [chord for chord in sounding if chord.end > tick] + new
        chords += new
    _stack(chords, rows["pitch"].tolist())
    ends, voices = np.zeros((2, len(rows)), np.int64)
    notes = [note for chord in chords for note in chord.notes]
    ends[notes] = [chord.end for chord in chords for _ in chord.notes]
    voices[notes] = [chord.voice for chord in chords for _ in chord.notes]
    return ends, voices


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


def _stack(chords: list[_Strike], pitches: list[int]) -> None:
    """Overlapping chords take turns in two voices. In each chain of overlaps, the higher side becomes voice 1."""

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
