"""Written values: each note's likeliest end, with a lean towards the reading that is simplest to play from."""

from collections.abc import Mapping

import numpy as np

from streamer.arrays import Array, NotationRows
from streamer.notation.basics.figures import like_notes
from streamer.notation.basics.ranker import Options, probabilities, stored_ranker
from streamer.notation.infer.context import Context
from streamer.notation.infer.endings import Hand, performance_clock
from streamer.notation.infer.voices import assign_voices

RANKER = "duration"
RULE_WEIGHT = "duration_rule_weight"  # the table that says how much the rules count beside the network
_CONSISTENCY = 1.2  # the weight of what like notes chose
# Log odds in favour of simplicity:
_LEGATO = 0.1  # of ending at the staff's next note
_TINY_REST = 1.0  # against a rest shorter than half a beat
_HELD_OFF_BEAT, _HELD_WITH_TIE = 0.7, 0.7  # against holding a note across others from off the beat, or with a tie
_SILENT_BEAT = 3.0  # against each beat of a value, after the first and a half, in which the note has long been silent
_LINE_LEGATO = 1.5  # of ending at the next note, in a single line
_RELEASED_TOGETHER = 0.7  # the briefest note of a last chord, against the longest
# Singers leave out up to this share of a note to breathe, between these numbers of beats, and mean no rest.
_BREATH_SHARE, _BREATH_BEATS = 0.52, (0.75, 2.25)


def write_durations(rows: NotationRows, tables: Mapping[str, Array], context: Context | None) -> tuple[Array, Array]:
    """The length in ticks and the voice of each of the rows, which are in score order."""
    ranker = stored_ranker(tables, RANKER)
    ends, voices = np.zeros((2, len(rows)), np.int64)
    onsets, clock = performance_clock(rows)
    figures = like_notes(rows, transposed=True)
    for staff in np.unique(rows["staff"]):
        mine = rows["staff"] == staff
        hand = Hand(rows[mine], onsets, clock)
        options = hand.options()
        scores = rules = _rule_scores(hand, options)
        if ranker:
            scores = ranker.scores(_in_context(hand, options, context.part(mine)) if context else options)
            scores += tables.get(RULE_WEIGHT, 0) * rules
        scores += _CONSISTENCY * _agreement(hand, options, probabilities(options, scores))
        alone = len(hand.own) - 1 == len(rows)
        chances = probabilities(options, scores + _simplicity(hand, options, single_line=alone))
        chances = _shared(hand, options, chances, figures[mine])
        ends[mine], voices[mine] = assign_voices(hand.rows, options, chances, figures[mine])
    last = rows["tick"] == rows["tick"][-1]
    held = (rows["offset"] - rows["onset"])[last]
    if held.min() > _RELEASED_TOGETHER * held.max():  # the hands end together
        ends[last] = ends[last][-1]
    return ends - rows["tick"], voices


def sung_durations(rows: NotationRows) -> tuple[Array, Array]:
    """As `write_durations`. A sung note lasts until the next, or the last to its bar line, unless a rest is plain."""
    onsets, clock = performance_clock(rows)
    tick, beat, bar_line = rows["tick"], rows["beat"], rows["tick"] - rows["position"]
    released = np.maximum(np.interp(rows["offset"], clock, onsets), tick + 1)

    def line_after(ticks: Array, unit: Array) -> Array:
        return np.asarray(bar_line + np.ceil((np.maximum(ticks, tick + 1) - bar_line) / unit).astype(int) * unit)

    end, following = line_after(released - beat / 4, beat), onsets[np.searchsorted(onsets, tick, "right")]
    following = np.where(following == onsets[-1], line_after(end, rows["bar"]), following)
    breath = np.clip(_BREATH_SHARE * (following - tick), *np.multiply.outer(_BREATH_BEATS, beat))
    rests = (following - released > breath) & (2 * (following - end) >= beat)
    return np.where(rests, end, following) - tick, np.ones(len(rows), int)


def _in_context(hand: Hand, options: Options, context: Context) -> Options:
    following = hand.following(options)
    as_next = context.as_next[following] * (following >= 0)[:, None]
    return options._replace(
        note_features=np.hstack([options.note_features, context.own]),
        option_features=np.hstack([options.option_features, as_next]),
    )


def _shared(hand: Hand, options: Options, chances: Array, figures: Array) -> Array:
    """Each option's mean chance among the notes at that place of one figure, if the same hand goes on alike."""
    kind = _classes([figures, hand.gap])
    choice = _classes([kind[options.owners], options.values - hand.tick[options.owners]])
    return np.asarray(np.bincount(choice, chances)[choice] / np.bincount(kind)[kind[options.owners]])


def _rule_scores(hand: Hand, options: Options) -> Array:
    """About as long as the key was held, and to the next note or a beat unless that is far off."""
    note, end = options.owners, options.values
    length, gap, beat = end - hand.tick[note], hand.gap[note], hand.beat[note]
    surplus = np.log2(hand.held[note] / length)
    misfit = np.where(surplus > 0, 4 * surplus, -surplus * np.where(length > np.minimum(gap, beat), 2.5, 0.3))
    on_beat = (hand.rows["position"][note] + length) % beat == 0
    return np.asarray(2.0 * (length == gap) + 1.0 * np.isin(end, hand.own) + 1.5 * on_beat - misfit)


def _agreement(hand: Hand, options: Options, chances: Array) -> Array:
    """The log share of like notes that take each option's length, so that a figure is written alike each time."""
    note = options.owners
    in_chord = np.diff(hand.tick) == 0
    traits = [hand.rows["position"] % hand.beat, hand.gap, np.append(in_chord, 0), np.append(0, in_chord)]
    traits.append(np.rint(np.clip(np.log2(hand.held / hand.gap), -4, 4)).astype(np.int64) + 4)
    kind = _classes(traits)[note]
    choice = _classes([kind, options.values - hand.tick[note]])
    return np.asarray(np.log(0.05 + np.bincount(choice, chances)[choice] / np.bincount(kind, chances)[kind]))


def _classes(columns: list[Array]) -> Array:
    """A number for each distinct row of some columns of natural numbers."""
    codes = np.ravel_multi_index(tuple(columns), [column.max() + 1 for column in columns])
    return np.unique(codes, return_inverse=True)[1]


def _simplicity(hand: Hand, options: Options, *, single_line: bool) -> Array:
    """Detached playing is still written legato, and an overlap is not yet a second voice."""
    note = options.owners
    length, gap, beat = options.values - hand.tick[note], hand.gap[note], hand.beat[note]
    rest = gap - length
    bonus = _LEGATO * (rest == 0) - _TINY_REST * ((rest > 0) & (rest < hand.pulse[note]))
    position = hand.rows["position"][note]
    tied = (position + length > hand.rows["bar"][note]) | ((position % beat > 0) & (length > beat))
    bonus -= (rest < 0) * (_HELD_OFF_BEAT * (position % beat > 0) + _HELD_WITH_TIE * tied)
    silent = length - hand.sounded[note]
    bonus -= _SILENT_BEAT * np.where(length > 3 * hand.sounded[note], np.maximum(silent / beat - 1.5, 0), 0)
    if single_line:
        off_beat = (hand.rows["position"][note] + length) % beat != 0
        bonus += _LINE_LEGATO * (rest == 0) - 4 * _LINE_LEGATO * ((rest < 0) | ((rest > 0) & off_beat))
    return np.asarray(bonus)
