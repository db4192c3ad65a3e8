"""A MIDI file's own beats, metres and keys, and whether its notes keep to them."""

import math
from collections.abc import Sequence
from statistics import fmean

from streamer.errors import InputError
from streamer.events import Grid
from streamer.inputs.channel import is_strike
from streamer.inputs.files.lines import Line
from streamer.inputs.files.long_rests import rest_cuts, written_tick
from streamer.inputs.files.smf import DEFAULT_TEMPO, MidiFile, TimeSignature
from streamer.metre import TICKS, parse_metre
from streamer.options import GRIDS

CHORD_QUARTERS = 0.06
FEWEST_ONSETS = 4
EXACT_SHARE = 0.75  # of the onsets, that a sequenced file has on thirty-seconds or their triplets
# The mean cosine of the onsets' phases on some division of the quarter: over all, and in each part of the file.
NEARNESS, PART_NEARNESS, PARTS = 0.5, 0.25, 3
STANDARD_ERRORS = 4.0  # by which that must beat chance
ON_THE_BEAT = 0.1
KEY_MISFIT, C_MISFIT = 0.2, 0.01  # the share of notes by which another signature may fit better


def file_grid(file: MidiFile, lines: Sequence[Line], mode: str) -> Grid | None:
    """None if they are to be inferred. `mode` is one of `GRIDS`."""
    check_grid(mode)
    strikes = [message for message in file.messages if len(message.data) == 3 and is_strike(message.data)]
    if mode == "infer" or not strikes:
        return None
    try:
        metres = _metres(file, lines if mode == "auto" else [])
    except InputError:
        if mode == "file":
            raise
        return None
    if mode == "auto" and not _keeps_time(file, [message.tick for message in strikes]):
        return None
    cuts = rest_cuts(file)
    ticks = sorted({*(tempo.tick for tempo in file.tempos), *(tick for cut in cuts for tick in cut[:2])})
    ticks.append(max(file.messages[-1].tick, ticks[-1]) + 1)

    def quarter(tick: int) -> float:
        return written_tick(cuts, tick) / file.ticks_per_quarter

    zero = file.seconds(strikes[0].tick)
    pitches = [note.pitch for line in lines if not line.drums for note in line.notes]
    keys = {each.tick: each for each in file.key_signatures}.values()
    # Sequencers write C major unasked.
    believed = len(keys) > 1 or all(_fits(pitches, each.fifths) for each in keys)
    return Grid(
        times=[file.seconds(tick) - zero for tick in ticks],
        quarters=[quarter(tick) for tick in ticks],
        metres=[
            (quarter(round(start * file.ticks_per_quarter)) if start > 0 else start, name) for start, name in metres
        ],
        keys=[(quarter(each.tick), each.fifths, each.minor) for each in keys] if believed else [],
    )


def check_grid(mode: str) -> None:
    if mode not in GRIDS:
        raise InputError(f"grid {mode!r} is not one of {', '.join(GRIDS)}")


def _metres(file: MidiFile, lines: Sequence[Line]) -> list[tuple[float, str]]:
    """A short first bar is a pickup, so the next metre starts early. So does the first, if its notes show one."""
    if file.smpte:
        raise InputError("the file counts time in frames, and has no beats of its own")
    latest = {each.tick: each for each in [TimeSignature(0, 4, 4), *file.time_signatures]}.values()
    metres = [(t.tick / file.ticks_per_quarter, parse_metre(f"{t.numerator}/{t.denominator}")) for t in latest]
    if len(metres) > 1 and metres[1][0] == metres[0][1].bar < metres[1][1].bar:
        metres[:2] = [(metres[1][0] - float(metres[1][1].bar), metres[1][1])]
    else:
        from streamer.inputs.files.upbeat import upbeat_ticks

        first, until = metres[0][1], metres[1][0] if len(metres) > 1 else math.inf
        # A change of metre on one of the file's bar lines bears them out.
        borne_out = len(metres) > 1 and until % float(first.bar) == 0
        if not borne_out and (upbeat := upbeat_ticks(lines, file.ticks_per_quarter, first, until)):
            metres[0] = (upbeat - first.bar_ticks) / TICKS, first
    return [(start, str(metre)) for start, metre in metres]


def _keeps_time(file: MidiFile, ticks: Sequence[int]) -> bool:
    """Recorders write 120 a minute unasked, so that tempo needs a time signature, and notes that favour its beats."""
    places: list[float] = []
    for tick in ticks:
        if not places or tick / file.ticks_per_quarter - places[-1] > CHORD_QUARTERS:
            places.append(tick / file.ticks_per_quarter)
    if len(places) < FEWEST_ONSETS:
        return False
    if all(tempo.microseconds == DEFAULT_TEMPO for tempo in file.tempos):
        plain = all((each.numerator, each.denominator) == (4, 4) for each in file.time_signatures)
        if not file.time_signatures or (plain and _nearness(places, 1) < ON_THE_BEAT and not _runs(places)):
            return False
    exact = fmean(any(abs(place * parts - round(place * parts)) < 1e-6 for parts in (8, 6)) for place in places)
    if exact >= EXACT_SHARE and file.ticks_per_quarter >= 48:
        return True
    parts = [places[len(places) * k // PARTS : len(places) * (k + 1) // PARTS] for k in range(PARTS)]
    least = max(NEARNESS, STANDARD_ERRORS / math.sqrt(2 * len(places)))
    return any(
        _nearness(places, division) >= least and all(_nearness(part, division) >= PART_NEARNESS for part in parts)
        for division in (1, 2, 3, 4)
    )


def _nearness(places: Sequence[float], division: int) -> float:
    return fmean(math.cos(2 * math.pi * division * place) for place in places)


def _runs(places: Sequence[float]) -> bool:
    """Whether the notes mostly run in eighths or quicker, which favours no beat."""
    return places[-1] - places[0] <= 0.6 * len(places)


def _fits(pitches: Sequence[int], fifths: int) -> bool:
    def share(signature: int) -> float:
        return sum((7 * pitch - signature + 1) % 12 < 7 for pitch in pitches) / max(1, len(pitches))

    return share(fifths) >= max(map(share, range(12))) - (KEY_MISFIT if fifths else C_MISFIT)
