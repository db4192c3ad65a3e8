"""How well hummed queries find their tunes: as recorded, and with the queries and the tunes cut about.

FOLDER has index.tsv (id, tune), a FLAC file for each id, and tunes/*.mid. The other tunes are the voice parts of a
table of songs, with the columns piece, part, grace, quarter, duration and pitch.
"""

import argparse
import csv
import gzip
from collections import defaultdict
from fractions import Fraction
from pathlib import Path

import numpy as np

from streamer.search.catalogue import Catalogue
from streamer.search.lattice import FRAME, Lattice, build_lattice
from streamer.search.melody import LINE, melody_lines
from streamer.search.parts import Tone
from streamer.search.tunes import Tune, read_tunes
from streamer.singing import Query, hear_query

Lines = dict[str, np.ndarray]


def other_tunes(table: Path) -> Lines:
    parts = defaultdict(list)
    with gzip.open(table, "rt") as rows:
        for row in csv.DictReader(rows, delimiter="\t"):
            if row["part"] == "voice1" and row["grace"] == "0":
                onset, length = (float(Fraction(row[name])) / 2 for name in ("quarter", "duration"))
                parts[row["piece"]].append(Tone(onset, onset + length, int(row["pitch"])))
    return {name: lines[0] for name, part in parts.items() if (lines := melody_lines([part]))}


def buried(tunes: Lines, others: Lines) -> Lines:
    """Each tune in the middle of a song, with no pause around it, and in another key and tempo."""
    rng, songs, changed = np.random.default_rng(0), list(others.values()), {}
    for name, tune in tunes.items():
        song = songs[rng.integers(len(songs))]
        line = np.concatenate([song[: len(song) // 2], tune, song[len(song) // 2 :]])
        line["pitch"] += np.uint8(rng.integers(12))
        line["length"] *= 2 ** rng.uniform(-1.5, 1.5)
        changed[name] = line
    return changed


def as_long_as_songs(tunes: Lines, others: Lines) -> Lines:
    """Each tune's opening in place of part of a song, so that the tunes sought are no shorter than the rest."""
    rng, songs, changed = np.random.default_rng(0), list(others.values()), {}
    for name, tune in tunes.items():
        song, opening = songs[rng.integers(len(songs))], tune[:32]
        at = rng.integers(max(1, len(song) - len(opening)))
        changed[name] = np.concatenate([song[:at], opening, song[at + len(opening) :]])
    return changed


def excerpt(query: Query | None, start: float, stop: float) -> Lattice | None:
    """Seconds count from the first note, and a cut may fall inside a note."""
    if query is None:
        return None
    start, stop = start + query.notes["onset"][0], stop + query.notes["onset"][0]
    notes = query.notes[(query.notes["offset"] > start + 0.1) & (query.notes["onset"] < stop - 0.1)]
    return build_lattice(query.pitch[round(start / FRAME) : round(stop / FRAME)], notes["onset"] - start)


def catalogue_of(lines: Lines) -> Catalogue:
    return Catalogue(
        [(Path(str(at)), Tune(name, None, [lines[name].tobytes()])) for at, name in enumerate(sorted(lines))]
    )


def figures(ranks: np.ndarray) -> str:
    return f"{100 * np.mean(1 / ranks):6.1f}{100 * np.mean(ranks == 1):7.1f}{100 * np.mean(ranks <= 10):8.1f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("songs", type=Path, help="a .tsv.gz file")
    args = parser.parse_args()
    with (args.folder / "index.tsv").open() as rows:
        cases = [
            (row["tune"], hear_query(args.folder / f"{row['id']}.flac")) for row in csv.DictReader(rows, delimiter="\t")
        ]
    tunes = {
        path.stem: np.frombuffer(read_tunes(path).tunes[0].lines[0], LINE)
        for path in sorted(args.folder.glob("tunes/*.mid"))
    }
    others = other_tunes(args.songs)
    whole = catalogue_of(others | tunes)
    conditions = {
        "as recorded": (whole, 0, 99),
        "tunes as long as songs": (catalogue_of(others | as_long_as_songs(tunes, others)), 0, 99),
        "tunes buried in songs": (catalogue_of(others | buried(tunes, others)), 0, 99),
        "tunes lack 3 first notes": (catalogue_of(others | {name: tune[3:] for name, tune in tunes.items()}), 0, 99),
        "queries lack 2 first s": (whole, 2, 99),
        "after 5.5 s": (whole, 0, 5.5),
        "after 4 s": (whole, 0, 4),
    }
    print(f"{len(cases)} queries, {len(whole.tunes)} tunes\n{'':26}   mrr  top 1  top 10")
    for label, (catalogue, start, stop) in conditions.items():
        ranks = []
        for tune, query in cases:
            titles = [match.title for match in catalogue.search(excerpt(query, start, stop))]
            ranks.append(titles.index(tune) + 1 if tune in titles else np.inf)
        print(f"{label:26}{figures(np.array(ranks))}", flush=True)


if __name__ == "__main__":
    main()
