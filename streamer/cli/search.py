"""`streamer search`"""

import argparse
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from streamer.cli.engine import hold_blas_to_one_thread
from streamer.cli.errors import BAD_INPUT, error_line, printable
from streamer.errors import InputError, naming
from streamer.search.results import TOP, Answer, Report
from streamer.wire import encode

if TYPE_CHECKING:
    from streamer.search.catalogue import Catalogue

EXTENSIONS = {"text": "txt", "json": "json"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("queries", nargs="+", type=Path, metavar="QUERY", help="a recording, or a MIDI file")
    parser.add_argument(
        "--library", type=Path, required=True, metavar="DIR", help="MIDI, MusicXML and ABC files, or demo"
    )
    parser.add_argument("--format", choices=list(EXTENSIONS), help="(default: json with --out-dir, or else text)")
    parser.add_argument("--out-dir", type=Path, metavar="DIR", help="write DIR/<stem>.<ext> (default: standard output)")
    parser.add_argument("--top", type=int, default=TOP, metavar="N", help="tunes to list (default: %(default)s)")


def run(args: argparse.Namespace) -> int:
    if args.top < 1:
        raise InputError("--top must be 1 or more")
    format = args.format or ("json" if args.out_dir else "text")
    hold_blas_to_one_thread()
    catalogue = _open_library(args.library)
    if args.out_dir:
        with naming(args.out_dir):
            args.out_dir.mkdir(parents=True, exist_ok=True)
    status = 0
    sources: dict[str, Path] = {}
    for query in dict.fromkeys(args.queries):
        try:
            name = f"{query.stem}.{EXTENSIONS[format]}"
            if args.out_dir and (other := sources.setdefault(name, query)) != query:
                raise InputError(f"{query}: its output {name} is also that of {other}; rename one of them")
            result = _render(format, query, _search(catalogue, query, args.top))
            if args.out_dir:
                with naming(args.out_dir / name):
                    (args.out_dir / name).write_bytes(result)
            else:
                sys.stdout.buffer.write(result)
                sys.stdout.buffer.flush()
        except InputError as error:
            _warn(error)
            status = BAD_INPUT
    return status


def _open_library(folder: Path) -> "Catalogue":
    from tqdm import tqdm

    from streamer.search.folder import Folder
    from streamer.search.library import folder_named

    library = Folder(folder_named(folder), _warn)
    with tqdm(desc="Indexing", unit="file", delay=1, leave=False, disable=None) as bar:

        def show(done: int, total: int) -> bool:
            bar.total = total
            bar.update()
            if done == total:
                bar.close()
            return True

        library.refresh(show)
    if not (tunes := library.tunes()):
        raise InputError(f"{folder}: the library has no melodies; it takes MIDI, MusicXML and ABC files")

    from streamer.search.catalogue import Catalogue

    return Catalogue(tunes)


def _search(catalogue: "Catalogue", query: Path, count: int) -> Answer:
    from streamer.search.queries import read_query

    answer = catalogue.answer(read_query(query), count)
    if not answer.matches:
        _warn(f"{query}: no melody was heard, so nothing matches")
    return answer


def _render(format: str, query: Path, answer: Answer) -> bytes:
    matches = answer.matches
    if format == "json":
        return encode(Report(answer.found, matches, printable(query))) + b"\n"
    titles = [printable(match.title) for match in matches]
    lines = [printable(query) + ("" if answer.found else ": not found" + "; the nearest are" * bool(matches))]
    for rank, (title, match) in enumerate(zip(titles, matches, strict=True), 1):
        minutes, seconds = divmod(int(match.start), 60)
        file = printable(match.file) + ("" if match.number is None else f", tune {match.number}")
        lines.append(
            f"{rank:3}. {_percent(match.score):>4}  {title:{max(map(len, titles))}}  at {minutes}:{seconds:02}  {file}"
        )
    return "".join(f"{line}\n" for line in lines).encode()


def _percent(score: float) -> str:
    return "<1%" if score < 0.01 else f"{min(score, 0.99):.0%}"


def _warn(problem: object) -> None:
    print(error_line(problem), file=sys.stderr)
