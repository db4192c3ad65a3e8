"""Public-domain tunes in a short notation, and a seeded amateur to play them.

A line is notes such as `G4:1`, chords such as `C3+E3+G3:2` and rests such as `r:1/2`, with lengths in quarters.
A note without a length repeats the one before, and `|` is only for the eye.
"""

import math
import random
import re
from dataclasses import dataclass
from fractions import Fraction

from streamer import Midi


@dataclass(frozen=True)
class Tune:
    metre: str
    quarters_a_minute: float
    right: str
    left: str = ""
    pickup_at: str = "0"  # the first note's position in its bar
    swing: bool = False

    def notes(self):
        """(quarter, length, pitch, staff), in score order."""
        start = Fraction(self.pickup_at)
        return sorted([*_line(self.right, start, 1), *_line(self.left, start, 2)])

    def melody(self):
        return Tune(self.metre, self.quarters_a_minute, self.right, "", self.pickup_at, self.swing)


def _line(text, quarter, staff):
    length = None
    for token in text.replace("|", " ").split():
        names, _, written = token.partition(":")
        length = Fraction(written) if written else length
        for letter, accidental, octave in re.findall(r"([A-G])([#b]?)(\d)", names):
            pitch = "C D EF G A B".index(letter) + {"#": 1, "b": -1, "": 0}[accidental] + 12 * (int(octave) + 1)
            yield quarter, length, pitch, staff
        quarter += length


def play(tune, seed=0, start=0.0, unsteadiness=1.0):
    """Strokes of (onset, offset, pitch, quarter, staff) in the order played: a drifting tempo and loose hands."""
    rng, notes = random.Random(seed), tune.notes()
    pace, now, times, last = 60 / tune.quarters_a_minute * rng.uniform(0.9, 1.1), start + 0.1, {}, None
    for quarter in sorted({note[0] for note in notes} | {note[0] + note[1] for note in notes}):
        felt = float(quarter) + 0.15 * (tune.swing and quarter % 1 == Fraction(1, 2))
        if last is not None:
            now += pace * (felt - last)
            pace *= math.exp(rng.gauss(0, 0.012 * unsteadiness * math.sqrt(felt - last)))
        times[quarter], last = now + rng.gauss(0, 0.012 * unsteadiness), felt
    strokes = []
    for quarter, length, pitch, staff in notes:
        onset = times[quarter] + rng.gauss(0, 0.006 * unsteadiness)
        strokes.append(
            (onset, onset + (times[quarter + length] - onset) * rng.uniform(0.7, 0.92), pitch, quarter, staff)
        )
    return sorted(strokes)


def as_midi(strokes):
    """One velocity and no pedal, as from a plain keyboard."""
    events = [Midi(stroke[0], (0x90, stroke[2], 80)) for stroke in strokes]
    return sorted(events + [Midi(stroke[1], (0x80, stroke[2], 0)) for stroke in strokes], key=lambda event: event.time)


def with_touch(strokes, seed=0):
    """Uneven velocities with the tune on top, and no accents."""
    rng = random.Random(seed)
    events = [Midi(on, (0x90, pitch, round(rng.gauss(84 - 10 * staff, 6)))) for on, _, pitch, _, staff in strokes]
    return sorted(events + [Midi(stroke[1], (0x80, stroke[2], 0)) for stroke in strokes], key=lambda event: event.time)


def with_pedal(events, strokes, bar):
    """The pedal is changed just after every `bar` quarters. With no `bar`, it is left down."""
    changes = sorted({quarter: on for on, _, _, quarter, _ in strokes if bar and quarter % bar == 0}.values())
    pedals = [Midi(at + delay, (0xB0, 64, value)) for at in changes for delay, value in ((0.03, 0), (0.12, 127))]
    return sorted([Midi(0, (0xB0, 64, 127)), *events, *pedals], key=lambda event: event.time)


def delayed(strokes, seconds, since=0):
    """The strokes from quarter `since` on come later."""
    return [
        (on + seconds * (q >= since), off + seconds * (q >= since), p, q, staff) for on, off, p, q, staff in strokes
    ]


def _bars(pattern, chords):
    """`pattern` once for each of `chords`, with {0} for its bass and {1} for the rest."""
    voicings = {"C": "C3 E3+G3", "F": "F2 F3+A3", "G": "G2 D3+G3+B3", "D": "D3 F#3+A3", "Am": "A2 E3+A3"}
    return " ".join(pattern.format(*voicings[chord].split()) for chord in chords.split())


MY_BONNIE = Tune(
    "3/4",
    140,
    "G4:1 | E5:3/2 D5:1/2 C5:1 | D5 C5 A4 | G4 E4:4 G4:1 | E5:3/2 D5:1/2 C5:1 | C5 B4 C5 | D5:5 G4:1 |"
    "E5:3/2 D5:1/2 C5:1 | D5 C5 A4 | G4 E4:4 G4:1 | A4 D5 C5 | B4 A4 B4 | C5:3",
    "r:1 " + _bars("{0}:1 {1} {1}", "C F C C C D G G C F C C F G") + " C3+E3+G3:3",
    pickup_at="2",
)
BATTLE_HYMN = Tune(
    "4/4",
    104,
    "G4:3/2 F4:1/2 E4:3/4 G4:1/4 C5:3/4 D5:1/4 | E5:2 C5 | A4:3/2 B4:1/2 C5:3/4 B4:1/4 C5:3/4 A4:1/4 | G4:2 E4 |"
    "G4:3/2 F4:1/2 E4:3/4 G4:1/4 C5:3/4 D5:1/4 | E5:2 C5:1 C5 | D5 D5 C5 B4 | C5:4",
    _bars("{0}:1 {1}", "C C C C F F C C C C C Am F G") + " C3+E3+G3:4",
)
IRISH_WASHERWOMAN = Tune(
    "6/8",
    160,
    "B4:1/2 G4 G4 D4 G4 G4 | B4 G4 B4 D5 C5 B4 | C5 A4 A4 E4 A4 A4 | C5 A4 C5 E5 D5 C5 |"
    "B4 G4 G4 D4 G4 G4 | B4 G4 B4 D5 C5 B4 | C5 B4 C5 A4 D5 C5 | B4 G4 G4 G4:3/2",
    _bars("{0}+{1}:3", "G G Am Am G G D G"),
)
THE_ENTERTAINER = Tune(
    "2/4",
    70,
    "D4:1/4 D#4 | E4 C5:1/2 E4:1/4 C5:1/2 E4:1/4 C5:3/2 C5:1/4 D5 D#5 | E5 C5 D5 E5:1/2 B4:1/4 D5:1/2 |"
    "C5:3/2 D4:1/4 D#4 | E4 C5:1/2 E4:1/4 C5:1/2 E4:1/4 C5:7/4 A4:1/4 G4 | F#4 A4 C5 E5:1/2 D5:1/4 C5 A4 | D5:2",
    "r:1/2 " + _bars("{0}:1/2 {1}", "C C F C C G C C C C F C D D") + " G2+G3:2",
    pickup_at="3/2",
)
# The melody of "Frankie and Johnny", over a walking bass.
FRANKIE_AND_JOHNNY = Tune(
    "4/4",
    112,
    "C4:1/2 E4 G4 A4 G4 A4 C4:1 | C4:3 r:1 | C4:1/2 E4 G4 A4 G4 A4 C4:1 | C4:3 r:1 |"
    "F4:1/2 A4 C5 D5 C5 D5 C5:1 | C5:3 C5:1/2 C5 | C5 C5 D5 C5 B4:1 A4 | G4:3 Eb4:1/2 E4 |"
    "G4:3 r:1 | G4:1/2 Ab4 G4 Ab4 G4:1 E4:1/2 D4 | C4:4",
    "C2:1 E2 G2 A2 C3 A2 G2 E2 " * 2 + "F2 A2 C3 D3 F3 D3 C3 A2 F2 A2 C3 A2 C2 E2 G2 A2 G2 B2 D3 B2 G2 F2 E2 D2 C2:4",
    swing=True,
)
TWINKLE = Tune(
    "4/4",
    104,
    "C4:1 C4 G4 G4 | A4 A4 G4:2 | F4:1 F4 E4 E4 | D4 D4 C4:2 | G4:1 G4 F4 F4 | E4 E4 D4:2 |"
    "G4:1 G4 F4 F4 | E4 E4 D4:2 | C4:1 C4 G4 G4 | A4 A4 G4:2 | F4:1 F4 E4 E4 | D4 D4 C4:2",
)
HAPPY_BIRTHDAY = Tune(
    "3/4",
    108,
    "D4:3/4 D4:1/4 | E4:1 D4 G4 | F#4:2 D4:3/4 D4:1/4 | E4:1 D4 A4 | G4:2 D4:3/4 D4:1/4 |"
    "D5:1 B4 G4 | F#4 E4 C5:3/4 C5:1/4 | B4:1 G4 A4 | G4:2",
    pickup_at="2",
)
