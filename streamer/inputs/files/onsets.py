"""Lists of onset times: plain text, CSV and Audacity labels."""

import csv
import io
import math
import re
import statistics
import unicodedata
from itertools import pairwise
from operator import attrgetter
from typing import NamedTuple

from streamer.errors import InputError
from streamer.events import Midi
from streamer.inputs.channel import NOTE_OFF, NOTE_ON
from streamer.inputs.files.foreign import OPENED
from streamer.inputs.files.midi import with_missing_releases, within_reach

DEFAULT_PITCH, DEFAULT_VELOCITY = 60, 80
LONGEST_TYPICAL_GAP = 30  # seconds; beyond it the unit must be something else
# Earlier roles and words win: "end time" is an offset, and "note onset" an onset.
HEADINGS = {
    "offset": ("offset", "end", "stop", "release"),
    "duration": ("duration", "length", "dur"),
    "velocity": ("velocity", "vel"),
    "onset": ("onset", "start", "begin", "time", "timestamp", "tap", "second", "sec", "t", "ms"),
    "pitch": ("pitch", "midi", "note", "frequency", "freq", "hz", "hertz", "f"),
}
HERTZ = {"frequency", "freq", "hz", "hertz", "f"}
LOWEST_HERTZ, HIGHEST_HERTZ = 20, 5000
SEMITONES = {"c": 0, "d": 2, "e": 4, "f": 5, "g": 7, "a": 9, "b": 11}
# Comments, but not a spreadsheet's "#N/A"; and the frequency ranges that Audacity writes after a backslash.
_REMARK = re.compile(r"^\s*(?:#(?!N/A|[A-Z/0]+[!?])|\\|//|sep=).*|\s#\s.*")
_UNIT = re.compile(r"\(?(m?s|m?secs?|(milli)?seconds|units?|-+)\)?", re.IGNORECASE)
_NUMBER = re.compile(
    r"((?:[0-9]{1,9}:){0,2})([+-]?(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)(?:e[+-]?[0-9]+)?)\s*(ms|s|sec)?"
)


class _Row(NamedTuple):
    line: int
    cells: list[str]


class _Column(NamedTuple):
    place: int
    scale: float = 1.0  # to seconds
    hertz: bool = False


def onset_performance(text: str) -> list[Midi]:
    """A note for each listed time. Ends, pitches and velocities are read where the list has them."""
    rows = _split(text)
    first = next((index for index, row in enumerate(rows) if _is_data(row)), None)
    if first is None:
        if any("onset" in _named_columns(row) for row in rows) or not rows:
            return []
        raise InputError(f"not a MIDI file, and no line of it holds an onset time. {OPENED}")
    columns, rows = _read_heading(rows, first)
    if len(rows) == 1 and len(columns) <= 1 and all(_number(cell) is not None for cell in rows[0].cells):
        rows = [_Row(rows[0].line, [cell]) for cell in rows[0].cells]  # all times on one line
    if "onset" not in columns and (noted := _aubio_notes(rows)):
        columns, rows = {"pitch": _Column(0), "onset": _Column(1), "offset": _Column(2)}, noted
    if "onset" not in columns:
        columns = _unnamed_columns(rows)
    if "pitch" in columns and _are_hertz([_cell(row, columns["pitch"].place) for row in rows]):
        columns["pitch"] = columns["pitch"]._replace(hertz=True)

    notes = sorted((_note(row, columns) for row in rows), key=lambda note: note[0].time)
    gaps = [after[0].time - before[0].time for before, after in pairwise(notes) if after[0].time > before[0].time]
    if gaps and (gap := statistics.median(gaps)) > LONGEST_TYPICAL_GAP:
        raise InputError(f"onsets are about {gap:g} seconds apart; if they are milliseconds, head the column 'time_ms'")
    events = sorted((event for note in notes for event in note), key=attrgetter("time"))
    return with_missing_releases(within_reach(events))


def _split(text: str) -> list[_Row]:
    lines = [_REMARK.sub("", line) for line in re.split(r"\r\n?|\n", unicodedata.normalize("NFKC", text))]
    delimiter = _delimiter([line.strip() for line in lines if line.strip()])
    if delimiter is None:
        rows = [_Row(number, line.replace('"', "").split()) for number, line in enumerate(lines, 1)]
    else:
        # Audacity does not quote, so a label may hold a lone quotation mark.
        quote = None if delimiter == "\t" else '"'
        reader = csv.reader(io.StringIO("\n".join(lines)), delimiter=delimiter, skipinitialspace=True, quotechar=quote)
        try:
            rows = [_Row(reader.line_num, [cell.strip().strip("\"'[]") for cell in cells]) for cells in reader]
        except csv.Error as error:
            raise InputError(f"line {reader.line_num}: {error}") from None
    return [row for row in rows if any(row.cells)]


def _delimiter(lines: list[str]) -> str | None:
    """What parts the cells; None for white space. A comma may also be a decimal mark."""
    data = [line for line in lines if re.search(r"""(^|[\t;,|]|^[A-G][#b]*[0-9] )[^\S\t]*["'\[]?[-+.]?[0-9]""", line)]
    for delimiter in "\t;|":
        if data and sum(delimiter in line for line in data) > len(data) / 2:
            return delimiter
    above = lines[: lines.index(data[0])] if data else lines
    if above and "," in above[-1] and _named_columns(_Row(0, above[-1].split(","))):
        return ","
    if all(re.fullmatch(r"(?:-?[0-9]+(?:,[0-9]+)?(?:\s+|$))+(?:[^\W\d].*)?", line) for line in data):
        return None if any(" " in line for line in data) else ";"
    if any(re.search(r"""[0-9"]\s*,|,\s*[0-9"]""", line) for line in data):
        return ","
    return None if any(re.search(r"[0-9]\s+(?!(?:ms|s|sec)$)\S", line) for line in data) else ";"


def _is_data(row: _Row) -> bool:
    return any(_number(cell) is not None for cell in row.cells)


def _read_heading(rows: list[_Row], first_number: int) -> tuple[dict[str, _Column], list[_Row]]:
    """The columns that the rows above the first number name, and the rows of data."""
    place = max(reversed(range(first_number)), key=lambda index: len(_named_columns(rows[index])), default=None)
    if place is None or not (columns := _named_columns(rows[place])):
        return {}, rows[first_number:]
    heading, below = rows[place], rows[place + 1 :]
    if "onset" not in columns:
        if len(columns) > 1:
            raise InputError(f"line {heading.line}: no column is headed 'onset', 'time' or 'start'")
        return {}, rows[first_number:]
    if not _UNIT.fullmatch(_cell(below[0], columns["onset"].place)):
        return columns, below
    with_units = [f"{cell} {_cell(below[0], index)}" for index, cell in enumerate(heading.cells)]
    return _named_columns(_Row(heading.line, with_units)), below[1:]


def _named_columns(heading: _Row) -> dict[str, _Column]:
    cells = [re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", cell).lower()) for cell in heading.cells]
    columns: dict[str, _Column] = {}
    taken = set()
    for role, names in HEADINGS.items():
        for name in names:
            for place, words in enumerate(cells):
                if place not in taken and (name in words or f"{name}s" in words):
                    taken.add(place)
                    milliseconds = {"ms", "msec", "millis", "milliseconds"} & set(words)
                    columns.setdefault(role, _Column(place, 0.001 if milliseconds else 1.0, bool(HERTZ & set(words))))
    return columns


def _unnamed_columns(rows: list[_Row]) -> dict[str, _Column]:
    """The times are the first column of numbers that does not merely count the rows."""
    numeric = sorted({place for row in rows[:2] for place, cell in enumerate(row.cells) if _number(cell) is not None})
    counts = [_cell(row, numeric[0]) for row in rows]
    counted = any(counts == [str(start + index) for index in range(len(rows))] for start in (0, 1))
    place = numeric[0]
    if counted and len(numeric) > 1 and not all(_cell(row, numeric[1]).isdigit() for row in rows):
        place = numeric[1]
    columns = {"onset": _Column(place)}
    if _has_ends(rows, place):
        place += 1
        columns["offset"] = _Column(place)
    cells = [_cell(row, place + 1) for row in rows]
    if _are_hertz(cells) or all(21 <= (_number(cell) or 0) <= 108 for cell in cells):
        columns["pitch"] = _Column(place + 1)
    for place in range(len(rows[0].cells)):
        if all(_named_pitch(_cell(row, place)) is not None for row in rows):
            columns["pitch"] = _Column(place)
    return columns


def _aubio_notes(rows: list[_Row]) -> list[_Row]:
    """If these are the pitch, onset and end that aubionotes prints, the rows with a note. It prints silences alone."""
    noted = [row for row in rows if len(row.cells) > 1]
    for row in noted:
        pitch, onset, *end = map(_number, row.cells)
        is_pitch = pitch is not None and pitch.is_integer() and 0 <= pitch <= 127 and "." in row.cells[0]
        if not is_pitch or onset is None or len(end) > 1 or (end and (end[0] or 0) < onset):
            return []
    pitches = [_number(row.cells[0]) or 0 for row in noted]
    onsets = [_number(row.cells[1]) or 0 for row in noted]
    could_be_times = len(noted) == len(rows) and pitches == sorted(pitches) and pitches[0] <= onsets[0]
    has_ends = any(len(row.cells) == 3 for row in noted)
    return noted if has_ends and onsets == sorted(onsets) and not could_be_times else []


def _are_hertz(cells: list[str]) -> bool:
    """Frequencies that could all be MIDI numbers need a heading or a unit to say so."""
    values = [_number(cell.lower().removesuffix("hz").strip()) for cell in cells]
    if not all(value is not None and LOWEST_HERTZ <= value <= HIGHEST_HERTZ for value in values):
        return False
    return sum((value or 0) > 127 for value in values) > len(values) / 4 or cells[0].lower().endswith("hz")


def _has_ends(rows: list[_Row], place: int = 0) -> bool:
    """Whether the column after the onsets holds the notes' ends, as in Audacity's labels."""
    for row in rows:
        start, end = _number(_cell(row, place)), _number(_cell(row, place + 1))
        if start is None or end is None or not start <= end <= start + LONGEST_TYPICAL_GAP:
            return False
    return not all(row.cells[place + 1].isdigit() for row in rows)


def _note(row: _Row, columns: dict[str, _Column]) -> list[Midi]:
    """A row's note-on, and its note-off if the row gives a length."""
    cells = {role: cell for role, column in columns.items() if (cell := _cell(row, column.place)) or role == "onset"}
    seconds = {}
    for role in ("onset", "offset", "duration"):
        if role in cells:
            value = _number(cells[role], columns[role].scale)
            if value is None:
                raise InputError(f"line {row.line}: the {role} {cells[role][:40]!r} is not a time in seconds")
            seconds[role] = value
    onset = seconds["onset"]
    offset = seconds.get("offset", onset + seconds.get("duration", 0))
    if offset < onset:
        raise InputError(f"line {row.line}: the note ends at {offset:g}, before its onset at {onset:g}")
    pitch = _pitch(row, cells["pitch"], columns["pitch"].hertz) if "pitch" in cells else DEFAULT_PITCH
    velocity = _data_byte(row, "velocity", cells["velocity"], 1) if "velocity" in cells else DEFAULT_VELOCITY
    strike = Midi(onset, (NOTE_ON, pitch, velocity))
    return [strike, Midi(offset, (NOTE_OFF, pitch, 0))] if offset > onset else [strike]


def _pitch(row: _Row, cell: str, hertz: bool) -> int:
    if (named := _named_pitch(cell)) is not None:
        return named
    if not hertz:
        return _data_byte(row, "pitch", cell, 0)
    if not LOWEST_HERTZ <= (value := _number(cell.lower().removesuffix("hz").strip()) or 0) <= HIGHEST_HERTZ:
        raise InputError(f"line {row.line}: the pitch {cell[:40]!r} is not from {LOWEST_HERTZ} to {HIGHEST_HERTZ} Hz")
    return round(69 + 12 * math.log2(value / 440))


def _named_pitch(cell: str) -> int | None:
    if not (name := re.fullmatch(r"([a-g])([#♯]{0,2}|[b♭]{1,2})(-?[0-9])", cell.lower())):
        return None
    pitch = 12 * (int(name[3]) + 1) + SEMITONES[name[1]] + len(name[2]) * (1 if name[2][:1] in "#♯" else -1)
    return pitch if 0 <= pitch <= 127 else None


def _data_byte(row: _Row, role: str, cell: str, lowest: int) -> int:
    value = _number(cell)
    if value is None or not lowest <= round(value) <= 127:
        raise InputError(f"line {row.line}: the {role} {cell[:40]!r} is not a MIDI number from {lowest} to 127")
    return round(value)


def _cell(row: _Row, place: int) -> str:
    return row.cells[place] if place < len(row.cells) else ""


def _number(cell: str, scale: float = 1.0) -> float | None:
    """Read "1.5", "1,5", "1.5 s", "1500 ms" or "0:01.5". `scale` applies where the cell names no unit."""
    match = _NUMBER.fullmatch(cell.lower().replace("\u2212", "-"))
    if not match:
        return None
    sixties, last, unit = match.groups()
    value = float(last.replace(",", "."))
    value += sum(int(part) * 60**power for power, part in enumerate(reversed(sixties.split(":")[:-1]), 1))
    value *= scale if unit is None else 0.001 if unit == "ms" else 1.0
    return value if math.isfinite(value) else None
