"""Find and read the files that a model is fitted on."""

import csv
import hashlib
import re
import zlib
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from streamer.errors import InputError, naming
from streamer.training.corpus.piece import Piece, beat_quarters
from streamer.training.corpus.scores import read_midi_score, read_musicxml
from streamer.training.corpus.tables import beside, read_columns, read_table

MUSICXML, MIDI = (".musicxml", ".mxl", ".xml"), (".mid", ".midi")
NOTE_TABLES = (".notes.tsv", ".notes.tsv.gz")
TEMPO_WORDS = {
    **{"grave": 40, "largo": 46, "lento": 52, "adagio": 52, "larghetto": 58, "andante": 72, "andantino": 80},
    **{"moderato": 100, "allegretto": 106, "allegro": 132, "vivace": 152, "vivo": 152, "presto": 176},
}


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
            return [Piece(str(path), notes, performed=False, source=str(path.parent))]
        if not path.name.lower().endswith((".tsv", ".tsv.gz")):
            raise InputError("not a MusicXML file, a MIDI file or a .tsv table")
        try:
            pieces = read_table(path, work_of(path))
            tempi = _indexed(path.parent.parent, "piece", "tempo") | _indexed(path.parent, "piece", "tempo")
            return [
                replace(piece, source=str(path.parent))
                if piece.performed
                else replace(piece, source=str(path), tempo=_tempo(tempi.get(piece.work, ""), piece))
                for piece in pieces
            ]
        except InputError:
            raise
        except (ValueError, ArithmeticError, KeyError, EOFError, csv.Error, zlib.error) as error:
            raise InputError(f"the table is not readable ({error})") from None


def scores_played(paths: Iterable[Path]) -> set[str]:
    """The names of the scores that the performances in these folders were aligned to, by their `index.tsv`."""
    named = (score for path in paths if path.is_dir() for score in _indexed(path, "id", "score").values())
    return {score.rpartition(":")[2] for score in named if score}


def digest(path: Path) -> str:
    """The SHA-256 of a file, or of the names and contents of all files under a folder."""
    found = hashlib.sha256()
    with naming(path):
        for file in sorted(each for each in path.rglob("*") if each.is_file()) if path.is_dir() else ():
            found.update(f"{file.relative_to(path).as_posix()} {digest(file)}\n".encode())
        found.update(b"" if path.is_dir() else path.read_bytes())
    return found.hexdigest()


def work_of(path: Path) -> str:
    """A folder's `index.tsv` may say which performances are of one work."""
    name = beside(path, "").name
    return _indexed(path.parent, "id", "work").get(name, name)


def _tempo(stated: str, piece: Piece) -> float | None:
    """Quarters a minute, from a number or from the first word that is known."""
    if stated.replace(".", "", 1).isdecimal():
        return float(stated) or None
    beats = next((TEMPO_WORDS[word] for word in re.findall(r"\w+", stated.lower()) if word in TEMPO_WORDS), None)
    # A word means fewer beats a minute where each is longer.
    return beats and beats * float(np.sqrt(beat_quarters(piece.notes[0])))


def _indexed(folder: Path, key: str, value: str) -> dict[str, str]:
    """Two columns of the folder's `index.tsv`, if it has them."""
    columns = read_columns(folder / "index.tsv") if (folder / "index.tsv").exists() else {}
    return dict(zip(columns.get(key, ()), columns.get(value, ()), strict=False))
