"""Level building, section 3.5: the best sequence of matches, under the grammar and tempo continuity, Eq. 3."""

import math

import numpy as np

from streamer.arrays import Array
from streamer.engines.words.hmm import PART
from streamer.engines.words.timing import Timing, continuity
from streamer.engines.words.vocabulary import Vocabulary
from streamer.jit import compiled

_POSITIONS = 1 << 16  # more than any bar has ticks


@compiled
def _build(timing: Timing, matches: Array, followers: Array, ratios: Array, beam: float) -> tuple[Array, Array]:
    """Each match's best total, and the match before it there.

    Level m holds the readings of m words. What may follow a match does not depend on its level, so a reading goes on
    to the next level only if no earlier one reached its last match with as high a total.
    """
    totals, before = np.full(len(matches), -math.inf), np.full(len(matches), -1)
    best_at, listed = np.full(matches["end"].max() + 1, -math.inf), np.full(len(matches), -1)
    level = [k for k in range(len(matches)) if matches[k].start == 0]
    for k in level:
        totals[k] = matches[k].score
    depth = 0
    while level:
        reached, level, depth = [(k, totals[k]) for k in level], level[:0], depth + 1
        for k, total in reached:
            last = matches[k]
            for j in range(followers[k, 0], followers[k, 1] if total >= best_at[last.end] - beam else 0):
                match = matches[j]
                if match.metre == last.metre:
                    score = total + match.score + ratios[last.word, match.word]
                else:
                    score = total + match.score - (math.inf if match.first else timing.metre_change_cost)
                if match.variance < math.inf and score > -math.inf:
                    score += continuity(timing, match.tempo - last.tempo, match.variance + last.variance)
                if score > totals[j]:
                    totals[j], before[j], best_at[match.end] = score, k, max(best_at[match.end], score)
                    if listed[j] < depth:
                        listed[j] = depth
                        level.append(j)
    return totals, before


def build_levels(vocabulary: Vocabulary, timing: Timing, matches: Array, beam: float = math.inf) -> tuple[Array, float]:
    """The best run of `matches` from the first note to the last, and its score."""
    entries = matches["start"] * _POSITIONS + matches["first"]
    matches, entries = matches[np.argsort(entries, kind="stable")], np.sort(entries)
    exits = matches["end"] * _POSITIONS + matches["next"]
    followers = np.column_stack([np.searchsorted(entries, exits, side) for side in ("left", "right")])
    # The grammar is laid out for the matched words alone. A part of a bar, in row 0, is likely after any.
    words, renumbered = np.union1d(matches["word"], [PART]), matches.copy()
    renumbered["word"] = np.searchsorted(words, matches["word"])
    totals, before = _build(timing, renumbered, followers, np.pad(vocabulary.log_ratios(words[1:]), (1, 0)), beam)
    line = [int(np.where(matches["end"] == matches["end"].max(), totals, -np.inf).argmax())]
    while before[line[-1]] >= 0:
        line.append(before[line[-1]])
    return matches[line[::-1]], float(totals[line[0]])
