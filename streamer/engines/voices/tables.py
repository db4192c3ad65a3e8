"""The fitted parameters of section III-B, and the log weights that a search takes from them."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from streamer.arrays import Array, PlayedNotes
from streamer.decoder.graph import Graph
from streamer.decoder.hand_tables import PITCHES, VALUES
from streamer.decoder.rhythm import BEAT_GRID, Rhythm
from streamer.engines.voices.values import CROSSING, VALUE_OF, breaks_tuplet

NO_PITCH = PITCHES  # before a hand's first note
LARGEST_CHORD = 8  # further notes count as its last
SPAN, SOUNDING_NOTES, STRUCK_WITH = 15, 16, 0.05  # semitones; notes looked at on either side; seconds


class Balance(NamedTuple):
    """How much each part of the model counts. Chosen on held-out and simulated performances."""

    # Factors on log chances.
    value: float = 0.9
    place: float = 0.25
    chord: float = 0.6
    pitch: float = 0.3
    # Nats.
    step_bonus: float = 1.2
    entry: float = 1.5  # for a hand that comes in after a rest
    lateness: float = 5.0  # for a note played after one that the score has later
    # While the hands' values cross, their merged rhythm costs no more than `crossing` nats, plus:
    crossing: float = 0.5
    new_crossing: float = 1.5  # if the hand's own value has just changed
    crossed_lateness: float = 1.0  # for a late note
    crossed_beat: float = 2.0  # at most, for a beat that the evidence is against
    duplets: float = 0.5  # in compound time, as triplets in simple time sound the same and are commoner
    # Where the hands' rates show a steady crossing:
    unsteady: float = 1.0  # nats for a step that departs from it
    steady_roll: float = 4.0  # nats for a slowly rolled chord, by which a hand could slip a step
    steady_upbeat: float = 4.0  # nats for starting off the beat
    steady_tempo: float = 1.0  # more precision for the tempo evidence, as little else then picks the beat
    # The deviation of one hand from the other: in seconds, and as a share of the time between their notes.
    asynchrony: float = 0.06
    stretch: float = 0.25
    # A hand rests once it has been silent for more than this many notes (N_h, section III-C), or beats.
    history: int = 30
    rest: float = 4.0


class HandModel(NamedTuple):
    """Weighted log chances over one graph."""

    balance: Balance
    values: Array  # [hand, previous value, value]
    growing: Array  # [hand, chord size]: one more note, before the chord's value is known
    closing: Array  # [hand, chord size, value]: what makes `growing` up to Eq. 8, once it is
    leaps: Array  # [hand, previous pitch, pitch]
    hands: Array  # [span context, hand]
    places: Array  # [state, next state] of one hand
    value_of: Array
    crossing: Array
    arc_beats: Array
    crossed_arcs: Array  # an arc's score while the hands cross
    state_before: Array  # the previous position, round the bar


def span_contexts(notes: PlayedNotes) -> Array:
    """For each note: 1 if a key too far below it for one hand is down, plus 2 if one too far above is (III-A2)."""
    index = np.arange(len(notes))[:, None] + np.arange(-SOUNDING_NOTES, SOUNDING_NOTES + 1)
    index, onset = index.clip(0, len(notes) - 1), notes["onset"][:, None]
    sounding = (notes["onset"][index] <= onset + STRUCK_WITH) & (notes["offset"][index] > onset)
    apart = sounding * (notes["pitch"][index] - notes["pitch"][:, None])
    return np.asarray((apart.min(axis=1) < -SPAN) + 2 * (apart.max(axis=1) > SPAN))


def build_hand_model(tables: Mapping[str, Array], graph: Graph, tolls: Array, balance: Balance) -> HandModel:
    """`tolls` are what each arc costs for its metre alone."""
    pitch, metre = np.arange(PITCHES), graph.states["metre"]
    leaps = tables["leaps"][:, pitch - pitch[:, None] + PITCHES - 1]
    growing, closing = _chord_scores(tables["chords"])
    first, compound = np.searchsorted(metre, metre), np.array([each.compound for each in graph.metres])
    return HandModel(
        balance=balance,
        values=balance.value * np.log(tables["values"]) + balance.step_bonus,
        growing=balance.chord * growing,
        closing=balance.chord * closing,
        leaps=balance.pitch * np.log(np.concatenate([leaps, tables["registers"][:, None]], axis=1)),
        hands=np.log(tables["hands"]).T.copy(),
        places=_place_scores(Rhythm(tables["counts"]), graph, balance.place),
        value_of=VALUE_OF,
        crossing=CROSSING,
        arc_beats=np.exp(graph.arcs["log_beats"]),
        crossed_arcs=-tolls - balance.crossing - balance.duplets * compound[metre[graph.arcs["target"]]],
        state_before=first + (np.arange(len(metre)) - first - 1) % np.bincount(metre)[metre],
    )


def _chord_scores(chords: Array) -> tuple[Array, Array]:
    """The paper draws a chord's value, then its size. Here the value is settled when the hand moves on, which gives
    the same product with far fewer hypotheses. Until then, each added note pays its chance over all values.
    """
    beta, gamma = chords[:, None, :, 0], chords[:, None, :, 1]
    size = np.arange(LARGEST_CHORD + 1)[:, None]
    grows = np.where(size == 1, beta, gamma)
    reaches = np.where(size <= 1, 0, np.log(beta) + (size - 2) * np.log(gamma))
    return np.log(grows[..., VALUES]), (reaches + np.log1p(-grows) - reaches[..., VALUES:])[..., :VALUES].copy()


def _place_scores(rhythm: Rhythm, graph: Graph, weight: float) -> Array:
    """A hand's own steps through the bar. Across a change of metre, every place is as likely as another."""
    scores = np.full((len(graph.states),) * 2, -weight * np.log(len(graph.states) / len(graph.metres)))
    for index, metre in enumerate(graph.metres):
        own = np.flatnonzero(graph.states["metre"] == index)
        ticks = graph.states["position"][own]
        chances = rhythm.transitions(metre, ticks * BEAT_GRID // metre.beat_ticks)
        broken = breaks_tuplet(ticks[:, None], ticks + metre.bar_ticks * (ticks <= ticks[:, None]))
        scores[np.ix_(own, own)] = np.where(broken, -np.inf, weight * np.log(chances))
    return scores
