"""Compare the expression marks in transcriptions with those of the printed scores of the same pieces."""

import gzip
import xml.etree.ElementTree as ET
from collections import Counter, defaultdict
from fractions import Fraction
from pathlib import Path

import harness

from streamer import load_model
from streamer.api import transcribe_under
from streamer.marks import KINDS
from streamer.notation.layout.pieces import written_pieces
from streamer.notation.marks.expression import find_expression
from streamer.options import Options
from streamer.score import Note
from streamer.training.corpus.tables import read_columns
from streamer.transcriber.setup import Setup

STEPS = dict(zip("CDEFGAB", (0, 2, 4, 5, 7, 9, 11), strict=True))
DOTS = "staccato", "staccatissimo", "spiccato", "detached-legato"
Place = tuple[Fraction, int]  # in the bar, and the pitch


def printed_bars(edition: ET.Element) -> list[dict[Place, bool]]:
    """Whether each note is in a chord that has a dot or a wedge."""
    bars: dict[int, dict[Place, bool]] = defaultdict(dict)
    for part in edition.iter("part"):
        divisions = 1
        for number, measure in enumerate(part.iter("measure")):
            divisions, at, chords = int(measure.findtext("attributes/divisions", divisions)), Fraction(0), []
            for element in measure:
                length = Fraction(element.findtext("duration", "0")) / divisions
                if element.tag == "note" and element.find("chord") is None:
                    chords.append((at, []))
                if element.find("pitch") is not None and length:
                    chords[-1][1].append(element)
                at += -length if element.tag == "backup" else length * (element.find("chord") is None)
            for start, notes in chords:
                dotted = any(note.find(f".//articulations/{dot}") is not None for note in notes for dot in DOTS)
                bars[number] |= {(start, pitch_of(note)): dotted for note in notes}
    return list(bars.values())


def pitch_of(note: ET.Element) -> int:
    step, alter, octave = (note.findtext(f"pitch/{name}", "0") for name in ("step", "alter", "octave"))
    return STEPS[step] + int(alter) + 12 * (int(octave) + 1)


def printed_dots(table: Path, edition: ET.Element) -> dict[tuple[int, float], bool]:
    """By pitch and onset. Repeats are played out, so each played bar goes with the printed one that is most like it."""
    columns, played = read_columns(table), defaultdict(list)
    names = "onset", "pitch", "quarter", "bar_position", "grace"
    for onset, pitch, quarter, position, grace in zip(*(columns[name] for name in names), strict=True):
        if grace == "0":
            played[Fraction(quarter) - Fraction(position)].append((float(onset), (Fraction(position), int(pitch))))
    bars, dots = printed_bars(edition), {}
    for notes in played.values():
        places = {place for _, place in notes}
        bar = max(bars, key=lambda bar: len(places & bar.keys()) / len(places | bar.keys()))
        dots |= {(place[1], onset): bar[place] for onset, place in notes if place in bar}
    return dots


def count_marks(notes: list[Note], dots: dict[tuple[int, float], bool], edition: ET.Element) -> Counter[str]:
    """A dot on a note that the edition lacks is not theirs."""
    counts = Counter(
        their_dynamics=len(edition.findall(".//dynamics")),
        their_hairpins=len(edition.findall(".//wedge[@type='stop']")),
        their_fermatas=len(edition.findall(".//fermata")),
        their_slurs=len(edition.findall(".//slur[@type='start']")),
    )
    by_pitch = defaultdict(list)
    for (pitch, onset), dotted in dots.items():
        by_pitch[pitch].append((onset, dotted))
    for piece in written_pieces(notes):
        marks = find_expression(piece.notes)
        counts.update(KINDS[mark.kind].group for _, mark in marks)
        short = {id for id, mark in marks if mark.kind == "staccato"}
        for note in (note for note in piece.notes if note.id in short):
            counts["shared_dots"] += any(dot and abs(onset - note.onset) < 0.01 for onset, dot in by_pitch[note.pitch])
    return counts


def main() -> None:
    parser = harness.parser(__doc__)
    parser.add_argument("performances", type=Path, help="a folder of NAME.mid and NAME.notes.tsv.gz")
    parser.add_argument("editions", type=Path, help="a folder of NAME.musicxml.gz")
    args, total, more = parser.parse_args(), Counter[str](), 0
    setup = Setup(load_model(args.model), Options(live=False))
    for path in sorted(args.editions.glob("*.musicxml.gz")):
        name, edition = path.name.removesuffix(".musicxml.gz"), ET.fromstring(gzip.decompress(path.read_bytes()))
        notes = transcribe_under(setup, args.performances / f"{name}.mid", grid="infer").notes
        counts = count_marks(notes, printed_dots(args.performances / f"{name}.notes.tsv.gz", edition), edition)
        print(name, *(f"{kind}={count}" for kind, count in counts.items()), flush=True)
        total.update(counts)
        more += counts["dynamics"] > counts["their_dynamics"]
    print("all", *(f"{kind}={count}" for kind, count in total.items()))
    print(f"{total['shared_dots'] / max(1, total['staccato']):.1%} of the staccato dots are the editions'")
    print(f"{more} scores have more dynamics than their editions")


if __name__ == "__main__":
    main()
