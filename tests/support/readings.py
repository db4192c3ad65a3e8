"""Takes whose reading is given, so that tests of corrections do not hang on what the networks hear."""

from streamer import End, Midi
from streamer.events import Grid, Label
from support.performances import finals_only


def as_written(tune, ends_before=(), metres=()):
    """The tune at 120 quarters a minute, on its own grid. A phrase ends before each quarter in `ends_before`."""
    notes, timed = tune.notes(), [(float(quarter) / 2, 1, [End()]) for quarter in ends_before]
    for quarter, length, pitch, staff in notes:
        time = float(quarter) / 2
        timed.append((time, 2, [Label(staff=staff, duration=length), Midi(time, (0x90, pitch, 80))]))
        timed.append((end := time + 0.45 * float(length), 0, [Midi(end, (0x80, pitch, 0))]))
    start = float(notes[0][0])
    grid = Grid([0, 60], [start, start + 120], [(0, tune.metre), *metres])
    return [grid, *(event for *_, events in sorted(timed, key=lambda each: each[:2]) for event in events), End()]


def reading(tune, **options):
    transcriber = finals_only()
    for event in as_written(tune, **options):
        transcriber.feed(event)
    return transcriber


def after(transcriber, *changes):
    """The notes after these changes."""
    for change in changes:
        transcriber.feed(change)
    return transcriber.transcription().notes
