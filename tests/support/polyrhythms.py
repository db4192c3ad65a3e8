"""Seeded passages in which one hand plays three notes while the other plays two or four."""

import math
import random
from fractions import Fraction

SCALE = [pitch for pitch in range(24, 108) if pitch % 12 in (0, 2, 4, 5, 7, 9, 11)]
ROOTS = (48, 41, 43, 45, 48, 41, 43, 48)


def cross_rhythm(seed, against=4, bars=8, looseness=1.0, plain_share=0.0):
    """Strokes of (onset, offset, pitch, quarter, staff) in 4/4, as `support.tunes.play` gives them.

    The seed chooses the tempo, the tune and which hand has the triplets. Each note is off by 10 to 20 ms (standard
    deviation), and the left hand drifts ahead of and behind the right by 20 ms more, all times `looseness`.
    `plain_share` of the bars have eighths in place of the triplets.
    """
    rng = random.Random(seed)
    right, left = rng.choice([(3, against), (against, 3)])
    pace, jitter = 60 / rng.uniform(56, 112), looseness * rng.uniform(0.01, 0.02)
    now, lag, degree, strokes = 0.5, rng.gauss(0, 0.02), SCALE.index(72), []
    for bar in range(bars):
        plain, root = rng.random() < plain_share, SCALE.index(ROOTS[bar % len(ROOTS)])
        for beat in range(4):
            pace *= math.exp(rng.gauss(0, 0.015))
            lag = 0.8 * lag + 0.6 * rng.gauss(0, 0.02)
            for staff, count in ((1, right), (2, left)):
                count = 2 if plain and count == 3 else count
                for k in range(count):
                    degree += (staff == 1) * rng.choice([-2, -1, -1, 1, 1, 2])
                    degree = min(max(degree, SCALE.index(65)), SCALE.index(88))
                    pitch = SCALE[degree] if staff == 1 else SCALE[root + (0, 4, 7, 4)[k]]
                    onset = now + pace * k / count + rng.gauss(0, jitter) + (staff == 2) * looseness * lag
                    held = pace / count * rng.uniform(0.6, 0.9)
                    strokes.append((onset, onset + held, pitch, 4 * bar + beat + Fraction(k, count), staff))
            now += pace
    for pitch, staff in ((72, 1), (48, 2)):
        onset = now + rng.gauss(0, jitter)
        strokes.append((onset, onset + 2 * pace, pitch, Fraction(4 * bars), staff))
    return sorted(strokes)
