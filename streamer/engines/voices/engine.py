"""The engine that follows each hand by itself: Nakamura's merged-output HMM."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from streamer.arrays import Array, EvidenceRows, HandChoices, Hypotheses, PlayedNotes
from streamer.decoder.forward import Search
from streamer.decoder.opening import Ending
from streamer.decoder.trellis import Parse
from streamer.engines.guidance import Guidance
from streamer.engines.live import REVISABLE_NOTES, LiveReader
from streamer.engines.parse import (
    Parsed,
    as_parsed,
    as_placing,
    front_ticks,
    phrase_evidence,
    phrase_openings,
)
from streamer.engines.passage import Passage
from streamer.engines.pins import obey_pins, pins_of, spread_pins
from streamer.engines.placing import Placing
from streamer.engines.voices.forward import CHOICE
from streamer.engines.voices.hands import hand_clues, hand_search, phrase_clues
from streamer.engines.voices.pulse import keep_pulse
from streamer.engines.voices.tables import SOUNDING_NOTES
from streamer.engines.voices.trellis import HandFollower, decode_hands
from streamer.errors import InputError
from streamer.evidence.features import cluster_heads
from streamer.evidence.tables import is_one_line
from streamer.model import Model


def parse_hands(model: Model, passage: Passage) -> Parsed:
    """Raises DeadEndError if the pins cannot all hold."""
    guidance, notes, chance = passage.guidance, passage.unhesitating, passage.chance
    graph, onset = model.graph(passage.metres), notes["onset"]
    weights, search, hand_model = hand_search(model, graph.metres, model.final)
    if passage.barring and passage.barring.exact:  # what a correction says about the beats holds while hands cross
        hand_model = hand_model._replace(balance=hand_model.balance._replace(crossed_beat=np.inf))
    evidence, clues = phrase_evidence(model, passage, onset), phrase_clues(hand_model, notes, chance)
    for note, staff in guidance.staves.items():
        clues["odds"][note - passage.first_id] = np.where(np.arange(2) == staff - 1, 0, -np.inf)
    choices: HandChoices = np.zeros(0, CHOICE)

    def decode(search: Search, openings: Hypotheses, evidence: EvidenceRows, capacity: int) -> Parse:
        nonlocal choices
        parse, choices = decode_hands(search, hand_model, openings, evidence, clues, capacity)
        return parse

    openings = phrase_openings(model, graph, passage)
    parse = decode(search, openings.hypotheses, evidence, weights.capacity)
    if (kept := keep_pulse(evidence, clues, parse.tempo, choices)) is not None:
        evidence, parse = kept, decode(search, openings.hypotheses, kept, weights.capacity)
    if guidance.positions:
        # Notes of the two hands may be struck together and yet lie apart in the score.
        places = np.column_stack([cluster_heads(onset), front_ticks(graph, openings, parse) - choices["late"]])
        groups = np.unique(places, axis=0, return_inverse=True)[1].ravel()
        evidence["pin"] = spread_pins(pins_of(passage), groups)
        parse = obey_pins(decode, search, openings.hypotheses, evidence)
    parse.path["state"] = choices["state"]
    return as_parsed(graph, parse, front_ticks(graph, openings, parse) - choices["late"], choices["hand"] + 1, passage)


class HandReader(LiveReader):
    """A note that comes late is announced with the other hand's latest, until the phrase is final."""

    _follower: HandFollower
    steerable = False  # the judge hears one stream, and would straighten the cross rhythms

    def _follow(self, openings: Hypotheses) -> HandFollower:
        self._weights, search, self._hand_model = hand_search(self._model, self._graph.metres, self._model.live)
        return HandFollower(search, self._hand_model, openings, self._weights.capacity, REVISABLE_NOTES)

    def _decode(self, recent: PlayedNotes, chance: Array | None) -> tuple[Array, int]:
        clues = hand_clues(self._hand_model, recent[-SOUNDING_NOTES - 1 :], chance)[-1:]
        line, hand = self._follower.push_note(self._evidence(recent, chance), clues)
        return line, 1 if is_one_line(recent) else 1 + hand


@dataclass(frozen=True)
class TwoHands:
    model: Model
    judged = True

    def follow(self, guidance: Guidance, time: float, ending: Ending | None) -> HandReader:
        return HandReader(self.model, guidance, time, ending)

    def place(self, passage: Passage) -> Placing:
        return as_placing(self.model, parse_hands(self.model, passage))._replace(keeps_staves=True)


def build(model: Model, _rhythms: Sequence[str]) -> TwoHands:
    if not model.hands:
        raise InputError("the model has no tables for the engine 'voices': fit it again with `streamer train`")
    return TwoHands(model)
