"""Write provisional readings out as notes, so that a score can show them."""

from collections.abc import Sequence

from streamer.events import Reading
from streamer.metre import TICKS, Metre, parse_metre, quarters
from streamer.score import Beat, Note
from streamer.transcriber.beats import Moment, beat_at, beats_between
from streamer.transcriber.performed import Performed


def draft_notes(
    phrase: int, before: Moment | None, readings: Sequence[Reading], performed: Performed
) -> tuple[list[Note], list[Beat]]:
    """Notes for `readings`, which follow the moment `before`, still without their notation."""
    notes: list[Note] = []
    moments: list[Moment] = []
    for reading, (_, offset, sustain, _, _), first in zip(
        readings, performed.played.tolist(), performed.firsts, strict=True
    ):
        moment = _moment(reading, moments[-1] if moments else before)
        if not moments or moment.tick > moments[-1].tick:
            moments.append(moment)
        notes.append(
            Note(
                id=reading.id,
                onset=reading.onset,
                offset=offset,
                sustain=sustain,
                pitch=reading.pitch,
                sung_pitch=reading.sung_pitch,
                velocity=reading.velocity,
                phrase=phrase,
                quarter=quarters(moment.tick),
                bar_position=quarters(moment.position),
                metre=str(moment.metre),
                swing=moment.metre.swing,
                bpm=reading.bpm,
                confidence=reading.confidence,
                staff=reading.staff,
                first=first,
            )
        )
    return notes, beat_at(moments[0]) + beats_between(moments) if moments else []


def _moment(reading: Reading, before: Moment | None) -> Moment:
    """Readings too old to be revised may not fit the later ones. The bar position then wins over the step."""
    plain, position = parse_metre(reading.metre), int(reading.bar_position * TICKS)
    metre = Metre(plain.numerator, plain.denominator, reading.swing)
    if before is None:
        return Moment(position, position, metre, reading.onset)
    if not reading.step:
        return before
    bar, bar_line = before.metre.bar_ticks, before.tick - before.position
    fewest = 0 if metre == before.metre and position > before.position else 1
    bars = max(fewest, round((before.position + reading.step * TICKS - position) / bar))
    return Moment(bar_line + bars * bar + position, position, metre, reading.onset)
