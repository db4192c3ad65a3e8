"""The HTTP side of the port."""

import asyncio
import contextlib
import mimetypes
import re
from collections.abc import Callable, Iterator
from functools import partial
from http import HTTPStatus
from pathlib import Path
from urllib.parse import unquote

import prometheus_client
from websockets.http11 import Request, Response

from streamer.errors import InputError
from streamer.journal.records import read_header
from streamer.journal.recovery import read_take
from streamer.journal.store import NoSuchTakeError
from streamer.journal.streams import list_takes
from streamer.notation import FORMATS
from streamer.score import Transcription
from streamer.server import limits, metrics
from streamer.server.limits import LimitError
from streamer.server.streams.hub import Hub
from streamer.server.streams.names import DEFAULT_STREAM, check_client
from streamer.server.streams.stream import Stream
from streamer.server.web.access import Access
from streamer.server.web.body import NoLengthError, TooLargeError
from streamer.server.web.exports import Exporter
from streamer.server.web.http import Connection
from streamer.server.web.listing import list_streams
from streamer.server.web.outline import write_outline
from streamer.server.web.pages import page_drafter, write_page
from streamer.server.web.query import Query
from streamer.server.web.responses import response, text
from streamer.server.web.scores import FIRST_LINE, WIDTHS, ScoreRequest, transcribed, view_of
from streamer.server.web.search import search
from streamer.wire import encode

DASHBOARD = Path(__file__).parents[2] / "dashboard"
SCORE_PATH = re.compile(r"/(streams|takes)/([^/]+)/(score\.\w+|performance\.mid)")
OUTLINE_PATH = re.compile(r"/(streams|takes)/([^/]+)/outline\.json")
PAGE_PATH = re.compile(r"/streams/([^/]+)/page\.json")
ALTERNATIVE_PATH = re.compile(r"/streams/([^/]+)/alternative\.svg")
TAKE_PATH = re.compile(r"/takes/([^/]+)")
PAGE_WIDTH = 1000
FORMAT_BY_FILE = {each if "." in each else f"score.{each}": name for name, (each, _) in FORMATS.items()}
MEDIA_TYPES = mimetypes.MimeTypes()  # Python's own table: the system's may call a script plain text
STATUS_OF_ERROR: dict[type, HTTPStatus] = {
    NoSuchTakeError: HTTPStatus.NOT_FOUND,
    NoLengthError: HTTPStatus.LENGTH_REQUIRED,
    TooLargeError: HTTPStatus.REQUEST_ENTITY_TOO_LARGE,
    LimitError: HTTPStatus.SERVICE_UNAVAILABLE,
}


def stream_name(request: Request) -> str:
    return Query(request.path).text("stream") or DEFAULT_STREAM


def client_id(request: Request) -> str | None:
    if (id := Query(request.path).text("client")) is not None:
        check_client(id)
    return id


class Routes:
    def __init__(self, hub: Hub, access: Access, exporter: Exporter) -> None:
        self._hub, self._access, self._exporter = hub, access, exporter
        self._waiting_exports = 0
        # Only what is listed here is served, so no request can name a file outside the folder.
        self._files = {
            f"/{file.relative_to(DASHBOARD).as_posix()}": file
            for file in DASHBOARD.rglob("*")
            if file.is_file() and file.suffix not in (".py", ".pyc")
        }
        self._files["/"] = DASHBOARD / "index.html"

    async def respond(self, connection: Connection, request: Request) -> Response | None:
        """Answer a request, or return None to let it become a WebSocket."""
        if refusal := self._access.refusal(request.headers):
            return text(HTTPStatus.FORBIDDEN, refusal)
        answer: Response | None
        query = Query(request.path)
        try:
            answer = await self._route(connection, request, query)
            if answer and answer.status_code == HTTPStatus.OK and (warning := query.warning()):
                answer.headers["Streamer-Warning"] = warning
        except InputError as error:
            answer = text(STATUS_OF_ERROR.get(type(error), HTTPStatus.BAD_REQUEST), str(error))
        if answer:
            for origin in request.headers.get_all("Origin")[:1]:
                answer.headers["Access-Control-Allow-Origin"] = origin
            if request.method == "HEAD":
                answer.body = b""
        return answer

    async def _route(self, connection: Connection, request: Request, query: Query) -> Response | None:
        path = unquote(request.path.partition("?")[0])
        methods = ("DELETE",) if (take := TAKE_PATH.fullmatch(path)) else ("GET", "HEAD")
        methods = ("POST",) if path == "/search" else methods
        if request.method not in methods:
            refusal = text(HTTPStatus.METHOD_NOT_ALLOWED, f"this path takes only {' and '.join(methods)}")
            refusal.headers["Allow"] = ", ".join(methods)
            return refusal
        if take:
            return await self._delete(take[1])
        if path == "/search":
            report = await search(self._hub, self._exporter, connection, query)
            return response(HTTPStatus.OK, encode(report), "application/json")
        if path == "/ws":
            client_id(request)
            self._hub.check_room(stream_name(request))
            return None
        if path == "/healthz":
            if self._hub.warm.is_set():
                return text(HTTPStatus.OK, "ok")
            answer = text(HTTPStatus.SERVICE_UNAVAILABLE, "warming up")
            answer.headers["Streamer-Progress"] = f"{self._hub.warmed_share:.0%}"
            return answer
        if path == "/metrics":
            return response(HTTPStatus.OK, prometheus_client.generate_latest(), "text/plain; version=0.0.4")
        if path == "/streams":
            streams = await list_streams(self._hub, saved=bool(query.number("saved", 0, 1)))
            return response(HTTPStatus.OK, encode(streams), "application/json")
        if path == "/takes":
            return response(
                HTTPStatus.OK, encode(await asyncio.to_thread(list_takes, self._hub.store)), "application/json"
            )
        if (score := SCORE_PATH.fullmatch(path)) and score[3] in FORMAT_BY_FILE:
            return await self._score(score[1], score[2], FORMAT_BY_FILE[score[3]], query)
        if outline := OUTLINE_PATH.fullmatch(path):
            return await self._outline(outline[1], outline[2], query)
        if page := PAGE_PATH.fullmatch(path):
            return await self._page(page[1], query)
        if alternative := ALTERNATIVE_PATH.fullmatch(path):
            return await self._alternative(alternative[1], query)
        if path in ("/library/tune.json", "/library/tune.svg"):
            return await self._tune(path.rpartition(".")[2], query)
        if file := self._files.get(path):
            media_type = MEDIA_TYPES.guess_type(file.name)[0] or "application/octet-stream"
            return response(HTTPStatus.OK, file.read_bytes(), media_type)
        return text(HTTPStatus.NOT_FOUND, "no such page")

    async def _delete(self, take: str) -> Response:
        try:
            await self._hub.delete_take(take)
        except NoSuchTakeError:
            raise
        except InputError as error:
            return text(HTTPStatus.CONFLICT, str(error))
        return text(HTTPStatus.OK, "deleted")

    async def _score(self, kind: str, name: str, format: str, query: Query) -> Response:
        last, wanted = query.number("last", 1), ScoreRequest.of(format, query)
        with self._exporting():
            title, draft = await self._draft(kind, name, last)
            score = await self._exporter.run(partial(wanted.write, draft, title))
        return response(HTTPStatus.OK, score, FORMATS[format].media_type)

    async def _outline(self, kind: str, name: str, query: Query) -> Response:
        repeats = bool(query.number("repeats", 0, 1))
        with self._exporting():
            _, draft = await self._draft(kind, name, None)
            outline = await self._exporter.run_live(partial(write_outline, draft, repeats))
        return response(HTTPStatus.OK, outline, "application/json")

    async def _draft(self, kind: str, name: str, last: int | None) -> tuple[str, Callable[[], Transcription]]:
        """Of a stream or a take, after the title that it has by default."""
        draft: Callable[[], Transcription]
        streams = self._hub.streams.values()
        stream = self._stream(name) if kind == "streams" else next((s for s in streams if s.take == name), None)
        if stream:
            title, draft = stream.name, await stream.ask(lambda pipeline: pipeline.drafter(last))
        else:
            journal = self._hub.store.find(name)
            title, draft = read_header(journal).stream, partial(read_take, journal, last)
        return "" if title == DEFAULT_STREAM else title, draft

    async def _page(self, name: str, query: Query) -> Response:
        number, width, bar = query.number("number", 1), query.number("width", *WIDTHS), query.number("first_bar", 1)
        kept = range(*(query.number(end) or 0 for end in ("kept_from", "kept_until")))
        view = view_of(query)
        with self._exporting():
            draft = await self._stream(name).ask(partial(page_drafter, number=number, repeats=view.repeats))
            page = await self._exporter.run_live(partial(write_page, draft, width or PAGE_WIDTH, kept, bar, view))
        return response(HTTPStatus.OK, page, "application/json")

    async def _alternative(self, name: str, query: Query) -> Response:
        note, number = (query.number(each) or 0 for each in ("note", "number"))
        with self._exporting():
            draft = await self._stream(name).ask(lambda pipeline: pipeline.first_line_of(note, number))
            image = await self._exporter.run_live(partial(FIRST_LINE.write, draft))
        return response(HTTPStatus.OK, image, FORMATS["svg"].media_type)

    async def _tune(self, format: str, query: Query) -> Response:
        matcher, file, number = self._hub.matcher, query.text("file") or "", query.number("number")
        if not (matcher and (events := matcher.melody(file, number))):
            raise NoSuchTakeError("the library has no such tune")
        wanted = ScoreRequest.of(format, query)
        with self._exporting():
            score = await self._exporter.run(partial(wanted.write, partial(transcribed, events)))
        return response(HTTPStatus.OK, score, FORMATS[format].media_type)

    def _stream(self, name: str) -> Stream:
        if stream := self._hub.find(name):
            return stream
        raise NoSuchTakeError(f"there is no stream named {name}")

    @contextlib.contextmanager
    def _exporting(self) -> Iterator[None]:
        if self._waiting_exports >= limits.MAX_WAITING_EXPORTS:
            raise LimitError("exports", "too many scores are waiting to be written")
        self._waiting_exports += 1
        try:
            with metrics.EXPORT_SECONDS.time():
                yield
        finally:
            self._waiting_exports -= 1
