"""The options for writing a score, and writing it so that nothing good is lost."""

import argparse
import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from streamer.cli.errors import PIPE_CLOSED
from streamer.errors import InputError, naming
from streamer.marks import CHORD_STYLES, EXPRESSION, MARKS, check_layout, parse_marks

if TYPE_CHECKING:
    from streamer.score import Transcription

# As in streamer.notation, which --help need not load.
SCORE_FORMATS = "json", "musicxml", "midi", "abc", "svg", "pdf", "performance"
BINARY_FORMATS = "midi", "pdf", "performance"


class ScoreOptions(NamedTuple):
    format: str
    transpose: str | None
    piece: int | None
    title: str | None
    paper: str
    without: list[str]
    lead_sheet: bool
    chords: str
    repeats: bool
    bars_per_line: int | None
    staff_size: float | None
    pages: int | None

    @classmethod
    def of(cls, args: argparse.Namespace, sources: int) -> "ScoreOptions":
        """Raises InputError unless the scores of so many sources have somewhere to go."""
        options = cls(args.format or "json", *(getattr(args, name) for name in cls._fields[1:]))
        check_layout(options.bars_per_line, options.staff_size, options.pages)
        if sources > 1 and args.out_dir is None:
            raise InputError("several scores need --out-dir")
        if options.format in BINARY_FORMATS and not (args.out_dir or args.out) and sys.stdout.isatty():
            raise InputError(f"{options.format} is not text; give -o FILE or --out-dir")
        return options

    def export(self, score: "Transcription", default_title: str) -> bytes:
        from streamer.notation import export
        from streamer.notation.layout.pieces import only_piece, retitled
        from streamer.notation.layout.transposition import transposed
        from streamer.notation.layout.view import View
        from streamer.notation.writers.formats import WRITTEN_FORMATS

        score = score if self.piece is None else only_piece(score, self.piece, written=self.format in WRITTEN_FORMATS)
        score = score if self.transpose is None else transposed(score, self.transpose)
        score = score if self.title is None else retitled(score, self.title)
        title = default_title if self.title is None else self.title
        view = {name: getattr(self, name) for name in View._fields}
        return export(score, self.format, title=title, paper=self.paper, **view)


def add_output_arguments(parser: argparse.ArgumentParser, stem: str) -> None:
    add, where = parser.add_argument, parser.add_mutually_exclusive_group().add_argument
    add("--format", choices=SCORE_FORMATS, help="(default: json)")
    where("-o", "--out", type=Path, metavar="FILE", help="write this file (default: standard output)")
    where("--out-dir", type=Path, metavar="DIR", help=f"write DIR/<{stem}>.<ext>")
    add("--transpose", metavar="TONIC", help="move the score to this tonic, such as C")
    add("--piece", type=int, metavar="N", help="write only this piece, counted from 0")
    add("--title", metavar="TEXT", help="the title of the first piece that is written")
    add("--paper", choices=("a4", "letter"), default="a4", help="for a PDF (default: %(default)s)")
    add("--lead-sheet", action="store_true", help="write only the melody, with its chords and lyrics")
    leave_out = f"leave out these, joined by commas: {', '.join(MARKS)}, or expression for the last {len(EXPRESSION)}"
    add("--without", type=_marks, action="extend", default=[], metavar="MARKS", help=leave_out)
    add("--chords", choices=CHORD_STYLES, default="full", help="simple has only triads and dominant sevenths")
    add("--repeats", action="store_true", help="write a passage that comes twice once, with repeat signs")
    add("--bars-per-line", type=int, metavar="N", help="(default: four for a short tune, else as many as fit)")
    add("--staff-size", type=float, metavar="MM", help="a staff's height (default: larger for a short tune)")
    add("--pages", type=int, metavar="N", help="fit a PDF to so many pages")


def _marks(text: str) -> frozenset[str]:
    try:
        return parse_marks(text)
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def write_output(content: bytes, path: Path | None) -> None:
    """To standard output without a `path`. A file is replaced whole or not at all."""
    with naming(path or "standard output"):
        if path is None:
            _write_standard_output(content)
        elif path.exists() and not path.is_file():  # a device or a pipe
            path.write_bytes(content)
        else:
            _replace(path.resolve(), content)


def _write_standard_output(content: bytes) -> None:
    """Unbuffered, it may take only a part at a time."""
    rest = memoryview(content)
    try:
        while rest:
            rest = rest[sys.stdout.buffer.write(rest) :]
        sys.stdout.buffer.flush()
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or the flush at exit fails again
        if isinstance(error, BrokenPipeError):
            raise SystemExit(PIPE_CLOSED) from None
        raise


def _replace(path: Path, content: bytes) -> None:
    partial = path.with_name(f".streamer-{os.getpid()}.part")
    try:
        with partial.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if path.exists():
            partial.chmod(path.stat().st_mode)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
