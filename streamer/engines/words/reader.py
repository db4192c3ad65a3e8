"""Read a phrase as a sequence of words."""

from typing import NamedTuple

import numpy as np

from streamer.arrays import Array
from streamer.decoder.classes import STEP
from streamer.engines.words.hmm import build_network
from streamer.engines.words.levels import build_levels
from streamer.engines.words.matching import Cues, match_words
from streamer.engines.words.timing import Timing
from streamer.engines.words.vocabulary import Vocabulary

BEAM, ROOM = 18.0, 300


class WordParse(NamedTuple):
    """An entry for each note, and the whole reading's score."""

    places: Array  # indices into the network's
    ticks: Array  # from the first bar line
    moves: Array
    tempo: Array  # log seconds a beat: its word's mean
    support: Array  # the share of the beam's weight that had the note at this place in the beat
    score: float


class Reader:
    def __init__(self, vocabulary: Vocabulary) -> None:
        self.vocabulary, self.network = vocabulary, build_network(vocabulary)
        self.metres, self.positions = self.network.places["metre"], self.network.places["position"]
        lengths = np.array([(metre.bar_ticks, metre.beat_ticks) for metre in vocabulary.metres])
        self.bars, self.beats = lengths[self.metres].T  # in ticks, for each place

    def read(self, cues: Cues, timing: Timing, beam: float = BEAM, room: int = ROOM) -> WordParse:
        """Keeps at most `room` words under way, within `beam` nats. Raises DeadEndError if the cues allow none."""
        matches, traces = match_words(self.network, timing, cues, beam, room)
        words, score = build_levels(self.vocabulary, timing, matches)
        tokens, bar_lines, tempo = np.zeros(len(traces), int), np.zeros(len(traces), int), np.zeros(len(traces))
        bar_line, parents = 0, traces["parent"]
        for word in words:
            token, notes = word["token"], slice(word["start"], word["end"])
            for n in reversed(range(word["start"], word["end"])):
                tokens[n], token = token, parents[n, token]
            bar_lines[notes], tempo[notes] = bar_line, word["tempo"]
            bar_line += (1 + word["empty_bars"]) * self.vocabulary.metres[word["metre"]].bar_ticks
        line, place_of = traces[np.arange(len(traces)), tokens], self.network.states["place"]
        places, phase_of = place_of[line["state"]], (self.positions % self.beats / self.beats)[place_of]
        support = np.ones(len(line))
        for n in np.flatnonzero(line["move"] == STEP).tolist():
            weights = np.exp(0.5 * (traces["total"][n] - traces["total"][n].max()))
            support[n] = weights @ (phase_of[traces["state"][n]] == phase_of[line["state"][n]]) / weights.sum()
        return WordParse(places, bar_lines + self.positions[places], line["move"], tempo, support, score)
