"""Find and read the files that a model is fitted on."""

import csv
import zlib
from collections.abc import Iterable
from pathlib import Path

from streamer.errors import InputError
from streamer.inputs.files import naming
from streamer.training.piece import Piece
from streamer.training.scores import read_midi_score, read_musicxml
from streamer.training.tables import beside, read_columns, read_table

MUSICXML, MIDI = (".musicxml", ".mxl", ".xml"), (".mid", ".midi")
NOTE_TABLES = (".notes.tsv", ".notes.tsv.gz")


def corpus_files(paths: Iterable[Path]) -> list[Path]:
    """The files named, and those under the folders named. A MIDI file beside a note table only lends it its pedal."""
    files = []
    for path in paths:
        if not path.is_dir():
            files.append(path)
            continue
        inside = sorted(file for file in path.rglob("*") if file.name.lower().endswith(MUSICXML + MIDI + NOTE_TABLES))
        pedals = {beside(file, ".mid") for file in inside if file.name.endswith(NOTE_TABLES)}
        if not inside:
            raise InputError(f"{path}: the folder has no MusicXML, MIDI or *.notes.tsv files")
        files += [file for file in inside if file not in pedals]
    return files


def read_pieces(path: Path) -> list[Piece]:
    with naming(path):
        if path.suffix.lower() in MUSICXML + MIDI:
            notes = read_midi_score(path) if path.suffix.lower() in MIDI else read_musicxml(path)
            return [Piece(str(path), notes, performed=False)]
        if not path.name.lower().endswith((".tsv", ".tsv.gz")):
            raise InputError("not a MusicXML file, a MIDI file or a .tsv table")
        try:
            return read_table(path, _work(path))
        except InputError:
            raise
        except (ValueError, ArithmeticError, KeyError, EOFError, csv.Error, zlib.error) as error:
            raise InputError(f"the table is not readable ({error})") from None


def _work(path: Path) -> str:
    """A folder's `index.tsv` may say which performances are of one work."""
    name, index = beside(path, "").name, path.with_name("index.tsv")
    columns = read_columns(index) if index.exists() else {}
    return dict(zip(columns.get("id", ()), columns.get("work", ()), strict=False)).get(name, name)
