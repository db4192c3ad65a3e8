"""The written values of a sequenced line, where the lengths of its notes give them exactly."""

from bisect import bisect_right
from collections import Counter
from fractions import Fraction

from streamer.inputs.files.lines import Key, Line

UNIT = 24  # to the quarter; a value is whole thirty-seconds or whole triplet sixteenths
SHORTEST_GATE = 0.78
FITTING_SHARE, LEGATO_SHARE = 0.9, 0.2


def exact_values(line: Line, ticks_per_quarter: int) -> dict[int, Fraction]:
    """In quarters, by each note's strike. Empty if the line was played by hand, or is detached throughout.

    A sequencer ends each note early by one share of its value, or by one number of ticks. Legato notes show which.
    """
    onsets = sorted({note.tick for note in line.notes})
    gaps = [
        (note, onsets[at] - note.tick) for note in line.notes if (at := bisect_right(onsets, note.tick)) < len(onsets)
    ]
    legato = [(note.length, gap) for note, gap in gaps if SHORTEST_GATE * gap <= note.length <= gap]
    if not legato or len(legato) < LEGATO_SHARE * len(gaps):
        return {}
    ((share, _),) = Counter(round(length / gap, 2) for length, gap in legato).most_common(1)
    ((early, _),) = Counter(gap - length for length, gap in legato).most_common(1)

    slack = min(1.5, ticks_per_quarter / 64)

    def units(ticks: float, within: float) -> int | None:
        count = round(ticks * UNIT / ticks_per_quarter)
        fits = abs(ticks - count * ticks_per_quarter / UNIT) <= within and not (count % 3 and count % 4)
        return count if fits else None

    def values(share: float, early: int) -> dict[int, Fraction]:
        def value(note: Key) -> int | None:
            return units(note.length / share + early, slack + 0.006 * note.length * (share < 1))

        placed = (note for note in line.notes if note.length and units(note.tick, slack) is not None)
        return {note.strike: Fraction(count, UNIT) for note in placed if (count := value(note))}

    def merit(found: dict[int, Fraction]) -> int:
        return len(found) + sum(abs(float(found.get(n.strike, 0)) * ticks_per_quarter - gap) < 2 for n, gap in gaps)

    best = max(values(1, early), values(share, 0), key=merit)
    return best if len(best) >= FITTING_SHARE * len(line.notes) else {}
