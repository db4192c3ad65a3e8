"""No live reading, for a file whose format does not show one."""

from fractions import Fraction

from streamer.arrays import PlayedNotes
from streamer.events import Provisional, Reading, Revise
from streamer.score import FirstReading

_NOWHERE = FirstReading(Fraction(0), Fraction(0), "4/4")


class Unread:
    """Keeps count of the notes, and puts them all on one downbeat."""

    kernels = 0

    def __init__(self) -> None:
        self.readings: list[Reading] = []
        self.firsts: list[FirstReading] = []

    def read(self, note_id: int, notes: PlayedNotes) -> list[Provisional | Revise]:
        onset, _, _, pitch, velocity = notes[-1].item()
        self.readings.append(
            Reading(
                id=note_id,
                onset=onset,
                pitch=pitch,
                velocity=velocity,
                step=_NOWHERE.step,
                bar_position=_NOWHERE.step,
                metre="4/4",
                swing=False,
                bpm=100.0,
                confidence=0.0,
                staff=1,
            )
        )
        self.firsts.append(_NOWHERE)
        return []

    def forget(self, count: int) -> None:
        del self.readings[:count], self.firsts[:count]
