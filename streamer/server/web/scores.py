"""What a worker process does to answer a request for a score."""

from collections.abc import Callable
from typing import NamedTuple

from streamer.events import End, Midi
from streamer.marks import parse_marks
from streamer.notation import engrave, export
from streamer.notation.layout.pieces import end_to_end, only_piece, written_pieces
from streamer.notation.layout.transposition import parse_tonic, transposed
from streamer.notation.layout.view import WHOLE_SCORE, View
from streamer.notation.writers.pdf import check_paper
from streamer.options import Options
from streamer.score import Transcription
from streamer.server.web.query import Query
from streamer.transcriber.pipeline import Pipeline
from streamer.transcriber.setup import Setup
from streamer.transcriber.transcriber import feed_and_wait

WIDTHS = 200, 4000


def view_of(query: Query) -> View:
    return View(parse_marks(query.text("without") or ""), bool(query.number("lead_sheet", 0, 1)))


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
            WHOLE_SCORE if format == "performance" else view_of(query),
        )

    def write(self, draft: Callable[[], Transcription], title: str = "") -> bytes:
        score = draft() if self.piece is None else only_piece(draft(), self.piece)
        score = transposed(score, self.tonic) if self.tonic else score
        if self.written:
            score = Transcription(end_to_end(written_pieces(score.notes)), [])
        if self.width:
            return engrave(score, width=self.width, view=self.view).encode()
        return export(score, self.format, title=title, paper=self.paper, **self.view._asdict())


def transcribed(events: list[Midi]) -> Transcription:
    pipeline = Pipeline(Setup(options=Options(live=False)))
    for event in events:
        feed_and_wait(pipeline, event)
    feed_and_wait(pipeline, End())
    return pipeline.transcription()
