"""Transcribe a folder of MIDI files, and check that each score adds up, is whole, and loads in other programs."""

import os
import shutil
import subprocess
import sys
import tempfile
import xml.etree.ElementTree as ET
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import harness
import music21

from streamer.api import transcribe
from streamer.notation import export
from streamer.score import Transcription


def uneven_bars(score: ET.Element) -> Iterator[str]:
    divisions, bar = int(score.findtext(".//divisions")), 0
    for measure in score.iter("measure"):
        if (time := measure.find("attributes/time")) is not None:
            bar = 4 * divisions * int(time.findtext("beats")) // int(time.findtext("beat-type"))
        voices: Counter[str] = Counter()
        for note in measure.iterfind("note[duration]"):
            voices[note.findtext("voice")] += int(note.findtext("duration")) * (note.find("chord") is None)
        if set(voices.values()) != {min(bar, *voices.values()) if measure.get("implicit") else bar}:
            yield f"bar {measure.get('number')} does not add up"
        if len(measure.findall(".//tuplet[@type='start']")) != len(measure.findall(".//tuplet[@type='stop']")):
            yield f"bar {measure.get('number')} has an open tuplet"


def lost_notes(transcription: Transcription, score: ET.Element) -> Iterator[str]:
    """A note is written under its own id, or stands under the trill sign at its position."""
    written = {note.get("id") for note in score.iter("note")}
    signed = {note.get("id") for note in score.iterfind(".//trill-mark/../../..")}
    trills = [note for note in transcription.notes if f"n{note.id}" in signed]
    for note in (note for note in transcription.notes if not note.omitted):
        if f"n{note.id}" not in written and not any(
            trill.quarter == note.quarter and abs(trill.pitch - note.pitch) <= 4 for trill in trills
        ):
            yield f"note {note.id} is lost"


def heads_read(transcription: Transcription, path: Path, musescore: str) -> dict[str, int]:
    """How many noteheads each program finds. MuseScore gives none if it calls the file corrupt."""
    drawn = ET.fromstring(export(transcription, "svg"))
    parsed = music21.converter.parse(path, forceSource=True)
    saved, environment = path.with_suffix(".mscx"), {**os.environ, "QT_QPA_PLATFORM": "offscreen"}
    log = subprocess.run([musescore, "-o", saved, path], env=environment, capture_output=True, text=True).stderr
    # MuseScore 3 logs this error for every plain arpeggio sign, and then draws it.
    errors = [line for line in log.splitlines() if "Error" in line and "arpeggio type none" not in line]
    return {
        "Verovio": sum(element.get("class") == "note" for element in drawn.iter()),
        "music21": sum(len(note.pitches) for note in parsed.recurse().notes if "Harmony" not in note.classes),
        "MuseScore": len(ET.parse(saved).findall(".//Note")) if saved.exists() and not errors else 0,
    }


def faults(transcription: Transcription, path: Path, musescore: str) -> list[str]:
    path.write_bytes(export(transcription, "musicxml"))
    score = ET.parse(path).getroot()
    heads = len(score.findall(".//pitch"))
    read = heads_read(transcription, path, musescore)
    misread = [f"{program} reads {count} of {heads} noteheads" for program, count in read.items() if count != heads]
    return [*uneven_bars(score), *lost_notes(transcription, score), *misread]


def main() -> None:
    parser = harness.parser(__doc__)
    parser.add_argument("folder", type=Path)
    args = parser.parse_args()
    files = sorted(args.folder.glob("*.mid")) or parser.error("the folder has no .mid files")
    musescore = shutil.which("mscore3") or parser.error("mscore3 is not installed (Debian: musescore3)")
    failed = 0
    with tempfile.TemporaryDirectory() as scratch:
        for file in files:
            found = faults(transcribe(file, model=args.model), Path(scratch, f"{file.stem}.musicxml"), musescore)
            print(f"{file.stem}: {'; '.join(found) or 'ok'}", flush=True)
            failed += bool(found)
    print(f"{len(files) - failed} of {len(files)} scores pass")
    sys.exit(bool(failed))


if __name__ == "__main__":
    main()
