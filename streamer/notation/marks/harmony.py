"""Hear the chords of one piece: each bar is cut at its beats into the stretches that templates fit best."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from streamer.arrays import Array, NotationRows
from streamer.notation.basics.chord_names import ChordName
from streamer.notation.basics.chord_qualities import quality_of
from streamer.notation.basics.phrase import bar_indices
from streamer.notation.infer.endings import performance_clock
from streamer.notation.marks.voicings import Voicing, closer_name, voicings_of

# A beat that is wholly a chord's own tones scores 1. These are costs on that scale.
_QUALITY_COSTS = {
    **{"": 0.0, "m": 0.02, "dim": 0.15, "aug": 0.3, "sus2": 0.2, "sus4": 0.16},
    **{"7": 0.08, "maj7": 0.18, "m7": 0.15, "m7b5": 0.2, "dim7": 0.18, "7sus4": 0.3},
}
_MISSING_COSTS = 0.5, 0.25, 0.12, 0.5  # for a root, third, fifth or seventh that does not sound
_NEEDING_ALL = "dim", "aug", "sus2", "sus4", "m7b5", "dim7"  # in these, any missing tone costs as a root does
_BASS_GAINS = 0.18, 0.07, 0.04, 0.0  # for each of them in the bass
_FOREIGN_COST = 0.02  # for each tone outside the key
_CHANGE_COSTS = 0.1, 0.18, 0.36  # at a bar line, half-way through the bar, and at another beat
_LONE_NOTE_COST = 0.3  # more half-way, and twice that elsewhere, if the accompaniment strikes only one note there
_FAINT = 0.2  # beats; a tone that sounds for no longer is partly missing
_STRUCK, _PEDALLED, _TOP = 0.3, 0.2, 0.4  # the weights of a strike, of a key let go, and of the tune's notes
_TOGETHER_SECONDS = 0.2  # legato overlaps are shorter
_SILENT_BARS = 2  # without harmony, before a chord is cancelled
_LONGEST_BEATS = 16
_BRUSHED = 2  # semitones within which two keys that sound together are a slip, and no harmony
# A piece is a single line if notes sound together in so few of its bars, or at so few of its onsets:
_FEW_BARS, _FEW_BARS_SHARE, _FEW_ONSETS_SHARE = 7, 0.25, 0.08

_CHORDS = [(root, quality) for quality in _QUALITY_COSTS for root in range(12)]
# By chord, rank among its tones, and pitch class:
_TONES = np.array(
    [
        [[(root + 7 * tone) % 12 == k for k in range(12)] for tone in (*quality_of(quality).tones, np.nan)[:4]]
        for root, quality in _CHORDS
    ],
    float,
)
_MEMBERS = _TONES.sum(axis=1)
_MISSING = np.array(_MISSING_COSTS) @ _TONES
_MISSING = np.where([[quality in _NEEDING_ALL] for _, quality in _CHORDS], _MISSING_COSTS[0] * _MEMBERS, _MISSING)


class _Beats(NamedTuple):
    """The beats of the bars that have notes, and what sounds in each."""

    ticks: Array
    lengths: Array
    bars: Array  # the first beat of its bar
    chroma: Array
    bass: Array  # the lowest pitch
    fifths: Array  # of the key signature
    costs: Array  # of a new chord
    harmonised: Array  # whether its bar is more than a single line


def is_single_line(rows: NotationRows) -> bool:
    """Whether so few of the notes, which are in score order, sound together that they are slips or stray keys."""
    return _is_single_line(rows, _texture(rows)[1])


def _is_single_line(rows: NotationRows, together: Array) -> bool:
    bars = np.bincount(bar_indices(rows), together) > 0
    onsets = len(np.unique(rows["tick"][together])) / len(np.unique(rows["tick"]))
    return bool(bars.sum() <= _FEW_BARS and (bars.mean() <= _FEW_BARS_SHARE or onsets <= _FEW_ONSETS_SHARE))


def hear_chords(
    rows: NotationRows, fifths: Array, places: Array, *, under_voice: bool
) -> list[tuple[int, ChordName | None]]:
    """The tick of each change, and the new chord or None. `fifths` and `places` are the rows' keys and spellings.

    `under_voice`, all is accompaniment, and even a single line is a broken chord.
    """
    top, together = (np.zeros(len(rows), bool), np.ones(len(rows), bool)) if under_voice else _texture(rows)
    if _is_single_line(rows, together):
        return []
    beats, changes = _beats(rows, fifths, top, together), list[tuple[int, ChordName | None]]()
    voicings = voicings_of(rows, top)
    starts = [each.tick for each in voicings]
    for start, end, chord in _stretches(beats):
        first, last = int(beats.ticks[start]), int(beats.ticks[end - 1] + beats.lengths[end - 1])
        names: list[tuple[int, ChordName | None]] = [(first, None)]
        if chord is not None:
            spelt = places[slice(*np.searchsorted(rows["tick"], [first, last]))].tolist()
            own = voicings[bisect_left(starts, first) : bisect_left(starts, last)]
            names = list(_names(chord, beats, range(start, end), own, spelt))
        elif len(np.unique(beats.bars[start:end])) < _SILENT_BARS or not changes:
            continue
        for tick, name in names:
            if not changes or changes[-1][1] != name:
                changes.append((tick, name))
    return changes


def _beats(rows: NotationRows, fifths: Array, top: Array, together: Array) -> _Beats:
    lines, first, bar_of = np.unique(rows["tick"] - rows["position"], return_index=True, return_inverse=True)
    unit = rows["beat"][first]
    counts = np.maximum(1, np.minimum(rows["bar"][first], np.diff(lines, append=2**40)) // unit)
    bar, starts = np.repeat(np.arange(len(lines)), counts), np.cumsum(counts) - counts
    count = np.arange(len(bar)) - starts[bar]
    ticks = lines[bar] + count * unit[bar]
    onsets, clock = performance_clock(rows)
    released, damped = (np.interp(rows[name], clock, onsets) for name in ("offset", "sustain"))
    own = starts[bar_of] + np.minimum(rows["position"] // rows["beat"], counts[bar_of] - 1)
    classes = rows["pitch"] % 12
    chroma, bass = np.zeros((len(bar), 12)), np.full(len(bar), 127)
    weight = np.where(top, _TOP, 1)
    for later in range(_LONGEST_BEATS):
        beat = np.minimum(own + later, len(bar) - 1)
        since, length = np.maximum(rows["tick"], ticks[beat]), unit[bar[beat]]
        held, rung = ((np.minimum(end, ticks[beat] + length) - since).clip(0) / length for end in (released, damped))
        on_beat = rows["position"] % rows["beat"] == 0
        amount = (own + later == beat) * (held + _PEDALLED * (rung - held) + _STRUCK * (later == 0) * (1 + on_beat))
        if not amount.any():
            break
        amount *= (later == 0) | (held > 0.3) | (rung > 0.6)
        np.add.at(chroma, (beat, classes), weight * amount * 0.85**later)
        np.minimum.at(bass, beat, np.where(amount > 0.2, rows["pitch"], 127))
    level = np.where(count == 0, 0, np.where(2 * count == counts[bar], 1, 2))
    struck = np.bincount(own, ~top, len(bar))
    costs = np.array(_CHANGE_COSTS)[level] + _LONE_NOTE_COST * (struck < 2) * level
    costs[(count > 0) & (struck == 0)] = np.inf
    return _Beats(
        ticks, unit[bar], starts[bar], chroma, bass, fifths[first][bar], costs, np.bincount(bar_of, together)[bar] > 0
    )


def _texture(rows: NotationRows) -> tuple[Array, Array]:
    """Whether each note is a tune's, above all else that sounds, and whether another pitch class sounds with it."""
    others = np.clip(np.arange(len(rows))[:, None] + np.arange(-16, 6), 0, len(rows) - 1)
    delay, leap = rows["tick"][others] - rows["tick"][:, None], rows["pitch"][others] - rows["pitch"][:, None]
    until = np.where(rows["staff"][others] == rows["staff"][:, None], rows["offset"][others], rows["sustain"][others])
    sounding = (delay == 0) | ((delay < 0) & (until > rows["onset"][:, None] + _TOGETHER_SECONDS))
    top = ~(sounding & (leap > 0)).any(axis=1) & (rows["staff"] == 1)
    top &= ((delay == 0) & (leap < 0) & (leap >= -12)).sum(axis=1) < 2  # not the top of a block chord
    return top, (sounding & (leap % 12 > 0) & (np.abs(leap) > _BRUSHED)).any(axis=1)


def _fits(beats: _Beats, start: Array, end: Array) -> Array:
    """How well each chord fits each stretch of beats."""
    shares = beats.chroma / (beats.chroma.sum(axis=1, keepdims=True) + 0.3)
    sums = np.cumsum(np.pad([beats.chroma, shares], ((0, 0), (1, 0), (0, 0))), axis=1)
    sound, share = sums[:, end] - sums[:, start]
    length = (end - start)[:, None]
    foreign = (7 * np.arange(12) - beats.fifths[start, None] + 1) % 12 > 6
    costs = np.exp(-sound / (_FAINT * np.sqrt(length))) @ _MISSING.T
    own, total = share @ _MEMBERS.T, share.sum(axis=1, keepdims=True)
    costs += _FOREIGN_COST * foreign @ _MEMBERS.T
    costs += np.repeat(list(_QUALITY_COSTS.values()), 12)
    first, second = beats.bass[start], beats.bass[np.minimum(start + 1, end - 1)]
    bass = np.where(second + 7 < first, second, first)  # a bass may come in late
    gains = (np.array(_BASS_GAINS) @ _TONES).T[bass % 12] * (bass < 127)[:, None]
    return np.asarray(own + total * (gains - costs))


def _stretches(beats: _Beats) -> Iterator[tuple[int, int, int | None]]:
    """The best runs of beats, each with its index in `_CHORDS`, or None where there is a single line."""
    count = len(beats.ticks)
    lengths = np.arange(count) - beats.bars + 1  # so many stretches end with each beat
    bounds, end = np.append(0, np.cumsum(lengths)), np.repeat(np.arange(1, count + 1), lengths)
    fits = _fits(beats, beats.bars[end - 1] + np.arange(len(end)) - bounds[end - 1], end)
    fits = np.column_stack([fits, np.where(beats.harmonised[end - 1], -1e3, 1e3 * lengths[end - 1])])
    opening = np.zeros((count + 1, fits.shape[1]))  # the best score with which each chord can start at each beat
    best, came_from = opening.copy(), np.zeros(opening.shape, int)
    for beat, first in enumerate(beats.bars.tolist()):
        opening[beat] = np.maximum(best[beat].max() - beats.costs[beat], best[beat] if beat == first else -np.inf)
        options = opening[first : beat + 1] + fits[bounds[beat] : bounds[beat + 1]]
        best[beat + 1], came_from[beat + 1] = options.max(axis=0), first + options.argmax(axis=0)
    found, beat, chord = list[tuple[int, int, int]](), count, int(best[-1].argmax())
    while beat:
        start = int(came_from[beat, chord])
        joins = found and found[-1][2] == chord == len(_CHORDS)
        found.append((start, found.pop()[1] if joins else beat, chord))
        if opening[start, chord] != best[start, chord]:
            chord = int(best[start].argmax())
        beat = start
    return ((start, end, chord if chord < len(_CHORDS) else None) for start, end, chord in reversed(found))


def _names(
    chord: int, beats: _Beats, span: range, voicings: Sequence[Voicing], places: list[int]
) -> Iterator[tuple[int, ChordName]]:
    """A template's stretch, by the chords that the hands hold in it. One that is struck over a new bass may cut it."""
    root, quality = _CHORDS[chord]
    basses = {each.tick: each.lowest % 12 for each in voicings if each.is_block}
    tones = {(root + 7 * tone) % 12 for tone in quality_of(quality).tones}
    blocks = [(k, basses[beats.ticks[k]]) for k in span if beats.ticks[k] in basses]
    cuts = [k for (_, before), (k, bass) in pairwise(blocks) if before != bass and not {before, bass} <= tones]
    for start, end in pairwise([span.start, *cuts, span.stop]):
        first, last = beats.ticks.item(start), beats.ticks.item(end - 1) + beats.lengths.item(end - 1)
        bass, fifths = beats.bass[start:end].tolist(), beats.fifths.item(start)
        # A bass is named if it is a tone of the chord, and no lower root follows it.
        lowest = bass[0] % 12 if min(bass) % 12 != root and bass[0] < 127 else root
        sounding = set(np.flatnonzero(beats.chroma[start:end].sum(axis=0)).tolist())
        own = [each for each in voicings if first <= each.tick < last]
        heard = root, quality, lowest if lowest in tones else root
        yield first, _spelt(*closer_name(heard, own, last, sounding, fifths), fifths, places)


def _spelt(pitch_class: int, quality: str, bass: int, fifths: int, places: list[int]) -> ChordName:
    """As its notes are, at the `places` on the line of fifths."""
    tones, centre = quality_of(quality).tones, fifths + 2
    flatter = (7 * pitch_class - centre) % 12 + centre - 12

    def merit(root: int) -> tuple[int, float]:
        return sum(places.count(root + tone) for tone in tones), -abs(root + sum(tones) / len(tones) - centre)

    root = max(flatter, flatter + 12, key=merit)
    steps = (tone for tone in (*tones, *range(-5, 7)) if (pitch_class + 7 * tone - bass) % 12 == 0)
    return ChordName(root, quality, root + next(steps)).moved(0)
