"""What a worker process does to answer a request for a score."""

from collections.abc import Callable
from typing import NamedTuple

from streamer.events import Midi
from streamer.marks import MARKS, MOST_BARS_PER_LINE, MOST_PAGES, parse_marks
from streamer.notation import engrave, export
from streamer.notation.layout.pieces import end_to_end, only_piece, written_pieces
from streamer.notation.layout.transposition import parse_tonic, transposed
from streamer.notation.layout.view import WHOLE_SCORE, View
from streamer.notation.writers.formats import WRITTEN_FORMATS
from streamer.notation.writers.pdf import check_paper
from streamer.options import Options
from streamer.score import Transcription
from streamer.server.web.query import Query
from streamer.transcriber.draft import Draft
from streamer.transcriber.pipeline import Pipeline
from streamer.transcriber.setup import Setup
from streamer.transcriber.transcriber import feed_all

WIDTHS = 200, 4000


def view_of(query: Query, format: str = "page") -> View:
    """It reads only the parameters that mean something for this format."""
    view = View(parse_marks(query.text("without") or ""), bool(query.number("lead_sheet", 0, 1)))
    if format != "midi":
        view = view._replace(chords=query.text("chords") or view.chords)
    if format not in ("json", "midi"):
        view = view._replace(
            repeats=bool(query.number("repeats", 0, 1)),
            bars_per_line=query.number("bars_per_line", 1, MOST_BARS_PER_LINE),
            staff_size=query.decimal("staff_size") if format not in ("abc", "page") else None,
            pages=query.number("pages", 1, MOST_PAGES) if format == "pdf" else None,
        )
    return view.checked()


def bare_score(draft: Callable[[], Transcription]) -> Transcription:
    """With no chords or retakes, if it can be had without finding them."""
    return Transcription(*draft.notes_and_beats()) if isinstance(draft, Draft) else draft()


class ScoreRequest(NamedTuple):
    format: str
    width: int | None = None
    tonic: str | None = None
    piece: int | None = None
    paper: str = "a4"
    written: bool = False
    view: View = WHOLE_SCORE

    @classmethod
    def of(cls, format: str, query: Query) -> "ScoreRequest":
        """It reads only the parameters that mean something for this format."""
        width = query.number("width", *WIDTHS) if format == "svg" else None
        check_paper(paper := (query.text("paper") if format == "pdf" else None) or "a4")
        if tonic := query.text("transpose"):
            parse_tonic(tonic)
        written = format == "json" and bool(query.number("written", 0, 1))
        return cls(
            format,
            width,
            tonic,
            query.number("piece"),
            paper,
            written,
            WHOLE_SCORE if format == "performance" else view_of(query, format),
        )

    def write(self, draft: Callable[[], Transcription], title: str = "") -> bytes:
        score = draft() if self.format == "json" and not self.written else bare_score(draft)
        if self.piece is not None:
            score = only_piece(score, self.piece, written=self.format in WRITTEN_FORMATS)
        score = transposed(score, self.tonic) if self.tonic else score
        if self.written:
            score = Transcription(end_to_end(written_pieces(score.notes)), [])
        if self.width:
            return engrave(score, width=self.width, view=self.view).encode()
        return export(score, self.format, title=title, paper=self.paper, **self.view._asdict())


FIRST_LINE = ScoreRequest("svg", 2000, view=View(frozenset(MARKS) - {"tempo"}))  # of an alternative


def transcribed(events: list[Midi]) -> Transcription:
    pipeline = Pipeline(Setup(options=Options(live=False)))
    feed_all(pipeline, events)
    return pipeline.transcription()
