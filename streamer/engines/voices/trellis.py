"""Run the two-hand recursion and trace it back: over a whole phrase, or note by note."""

import numpy as np

from streamer.arrays import Array, EvidenceRows, HandChoices, HandClues, Hypotheses
from streamer.decoder.forward import HYPOTHESIS, Search
from streamer.decoder.trellis import DeadEndError, Follower, Parse, best_parse, open_trellis
from streamer.engines.voices.forward import CANDIDATE, CHOICE, CLUE, HAND, extend, select
from streamer.engines.voices.tables import NO_PITCH, HandModel
from streamer.engines.voices.values import NO_VALUE, PLAIN

CANDIDATES_PER_SURVIVOR = 8


class _Recursion:
    """Holds the hands of the latest hypotheses."""

    def __init__(self, search: Search, hand_model: HandModel, openings: Hypotheses, capacity: int) -> None:
        self._search, self._hand_model, self._openings = search, hand_model, openings
        self._pool = np.zeros(CANDIDATES_PER_SURVIVOR * capacity, CANDIDATE)
        self._hands, self._spare = np.zeros((2, capacity, 2), HAND)
        self._hands["pitch"], self._hands["value"] = NO_PITCH, NO_VALUE

    def advance(
        self, parents: Hypotheses, evidence: EvidenceRows, clues: HandClues, out: Array, choices: HandChoices
    ) -> int:
        """Write the hypotheses after one note, and return their number. The first note has no `parents`."""
        model, time, pitch = (self._search, self._hand_model), evidence["time"].item(), clues["pitch"].item()
        if len(parents):
            children = self._pool[: extend(*model, parents, self._hands, evidence, clues, self._pool)]
        else:
            children = self._open(evidence, clues[0], out)
        if not len(children):
            return 0
        ranked = children.take(np.argsort(-children["height"], kind="stable"))
        old, new = self._spare, self._hands = self._hands, self._spare
        return select(*model, ranked, old, time, pitch, out, new, new.view(np.int64), choices)

    def _open(self, evidence: EvidenceRows, clue: Array, scratch: Array) -> Array:
        opened = scratch[: open_trellis(self._search, self._openings, evidence, scratch)]
        children = np.zeros((len(opened), 2), CANDIDATE)
        for name in HYPOTHESIS.names or ():
            children[name] = opened[name][:, None]
        children["height"] += clue["odds"] + self._hand_model.leaps[:, NO_PITCH, clue["pitch"]]
        if clue["steady"] != PLAIN:
            # Loose hands that start anywhere else would fit as well, with one of them a step out for good.
            states = self._search.states[children["state"]]
            children["height"] -= self._hand_model.balance.steady_upbeat * (states["position"] % states["beat"] > 0)
        choices = children["choice"]
        choices["hand"], choices["state"], choices["value"] = (0, 1), children["state"], NO_VALUE
        return children[children["height"] > -np.inf]


def decode_hands(
    search: Search, hand_model: HandModel, openings: Hypotheses, evidence: EvidenceRows, clues: HandClues, capacity: int
) -> tuple[Parse, Array]:
    """The most likely course of the front, and each note's `CHOICE`."""
    count, recursion = len(evidence), _Recursion(search, hand_model, openings, capacity)
    history, choices = np.empty((count, capacity), HYPOTHESIS), np.empty((count, capacity), CHOICE)
    sizes, parents = np.zeros(count, np.int64), history[0, :0]
    for n in range(count):
        sizes[n] = recursion.advance(parents, evidence[n : n + 1], clues[n : n + 1], history[n], choices[n])
        if not sizes[n]:
            raise DeadEndError(n)
        parents = history[n, : sizes[n]]
    parse = best_parse(search.states, history, sizes)
    return parse, choices[np.arange(count), np.append(parse.path["parent"][1:], 0)]


class HandFollower(Follower):
    """The same recursion, a note at a time."""

    def __init__(self, search: Search, hand_model: HandModel, openings: Hypotheses, capacity: int, window: int) -> None:
        super().__init__(search, openings, capacity, window)
        self._recursion, self._choices = _Recursion(search, hand_model, openings, capacity), np.empty(capacity, CHOICE)
        self._clues = np.zeros(1, CLUE)

    def push_note(self, evidence: EvidenceRows, clues: HandClues) -> tuple[Array, int]:
        """As `push`, and with it the note's hand."""
        self._clues = clues
        return self.push(evidence), int(self._choices["hand"][self._leader])

    def _advance(self, evidence: EvidenceRows, out: Array) -> int:
        return self._recursion.advance(self.survivors, evidence, self._clues, out, self._choices)
