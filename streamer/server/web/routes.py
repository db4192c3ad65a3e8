"""The HTTP side of the port."""

import asyncio
import contextlib
import mimetypes
import re
from collections.abc import Callable, Iterator
from functools import partial
from http import HTTPStatus
from pathlib import Path
from urllib.parse import parse_qs, unquote

import prometheus_client
from websockets.asyncio.server import ServerConnection
from websockets.http11 import Request, Response

from streamer.errors import InputError
from streamer.journal.records import read_header
from streamer.journal.recovery import read_take
from streamer.journal.store import NoSuchTakeError
from streamer.notation import FORMATS, engrave, export
from streamer.notation.transposition import parse_tonic, transposed
from streamer.score import Transcription
from streamer.server import limits, metrics
from streamer.server.limits import LimitError
from streamer.server.streams.hub import Hub
from streamer.server.streams.names import DEFAULT_STREAM
from streamer.server.streams.stream import Stream
from streamer.server.web.access import Access
from streamer.server.web.exports import Exporter
from streamer.server.web.pages import page_drafter, write_page
from streamer.server.web.responses import response, text
from streamer.wire import encode

DASHBOARD = Path(__file__).parents[2] / "dashboard"
SCORE_PATH = re.compile(r"/(streams|takes)/([^/]+)/score\.(\w+)")
PAGE_PATH = re.compile(r"/streams/([^/]+)/page\.json")
ALTERNATIVE_PATH = re.compile(r"/streams/([^/]+)/alternative\.svg")
TAKE_PATH = re.compile(r"/takes/([^/]+)")
PAGE_WIDTH, FIRST_LINE_WIDTH = 1000, 2000
WIDTHS = 200, 4000
FORMAT_BY_EXTENSION = {format.extension: name for name, format in FORMATS.items()}
MEDIA_TYPES = mimetypes.MimeTypes()  # Python's own table: the system's may call a script plain text
STATUS_OF_ERROR: dict[type, HTTPStatus] = {
    NoSuchTakeError: HTTPStatus.NOT_FOUND,
    LimitError: HTTPStatus.SERVICE_UNAVAILABLE,
}


def stream_name(request: Request) -> str:
    return _parameter(request, "stream") or DEFAULT_STREAM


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

    async def respond(self, _: ServerConnection, request: Request) -> Response | None:
        """Answer a request, or return None to let it become a WebSocket."""
        if refusal := self._access.refusal(request.headers):
            return text(HTTPStatus.FORBIDDEN, refusal)
        answer: Response | None
        try:
            answer = await self._route(request)
        except InputError as error:
            answer = text(STATUS_OF_ERROR.get(type(error), HTTPStatus.BAD_REQUEST), str(error))
        if answer:
            for origin in request.headers.get_all("Origin")[:1]:
                answer.headers["Access-Control-Allow-Origin"] = origin
            if request.method == "HEAD":
                answer.body = b""
        return answer

    async def _route(self, request: Request) -> Response | None:
        path = unquote(request.path.partition("?")[0])
        methods = ("DELETE",) if (take := TAKE_PATH.fullmatch(path)) else ("GET", "HEAD")
        if request.method not in methods:
            refusal = text(HTTPStatus.METHOD_NOT_ALLOWED, f"this path takes only {' and '.join(methods)}")
            refusal.headers["Allow"] = ", ".join(methods)
            return refusal
        if take:
            return await self._delete(take[1])
        if path == "/ws":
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
            streams = [
                {"name": name, "note_count": stream.note_count, "client_count": len(stream.clients)}
                for name, stream in sorted(self._hub.streams.items())
            ]
            return response(HTTPStatus.OK, encode(streams), "application/json")
        if path == "/takes":
            return response(HTTPStatus.OK, encode(await asyncio.to_thread(self._hub.store.takes)), "application/json")
        if (score := SCORE_PATH.fullmatch(path)) and score[3] in FORMAT_BY_EXTENSION:
            return await self._score(score[1], score[2], FORMAT_BY_EXTENSION[score[3]], request)
        if page := PAGE_PATH.fullmatch(path):
            return await self._page(page[1], request)
        if alternative := ALTERNATIVE_PATH.fullmatch(path):
            return await self._alternative(alternative[1], request)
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

    async def _score(self, kind: str, name: str, format: str, request: Request) -> Response:
        last, width = _number(request, "last", 1, 10**9), _number(request, "width", *WIDTHS)
        if tonic := _parameter(request, "transpose"):
            parse_tonic(tonic)
        with self._exporting():
            draft: Callable[[], Transcription]
            streams = self._hub.streams.values()
            stream = self._stream(name) if kind == "streams" else next((s for s in streams if s.take == name), None)
            if stream:
                title, draft = stream.name, await stream.ask(lambda pipeline: pipeline.drafter(last))
            else:
                journal = self._hub.store.find(name)
                title, draft = read_header(journal).stream, partial(read_take, journal, last)
            title = "" if title == DEFAULT_STREAM else title
            score = await self._exporter.run(partial(_write_score, draft, format, title, tonic, width))
        return response(HTTPStatus.OK, score, FORMATS[format].media_type)

    async def _page(self, name: str, request: Request) -> Response:
        number, width = _number(request, "number", 1, 10**9), _number(request, "width", *WIDTHS)
        kept = range(*(_number(request, end, 0, 10**9) or 0 for end in ("kept_from", "kept_until")))
        with self._exporting():
            draft = await self._stream(name).ask(partial(page_drafter, number=number))
            page = await self._exporter.run(partial(write_page, draft, width or PAGE_WIDTH, kept))
        return response(HTTPStatus.OK, page, "application/json")

    async def _alternative(self, name: str, request: Request) -> Response:
        note, number = (_number(request, each, 0, 10**9) or 0 for each in ("note", "number"))
        with self._exporting():
            draft = await self._stream(name).ask(lambda pipeline: pipeline.first_line_of(note, number))
            image = await self._exporter.run(partial(_write_score, draft, "svg", "", None, FIRST_LINE_WIDTH))
        return response(HTTPStatus.OK, image, FORMATS["svg"].media_type)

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


def _write_score(
    draft: Callable[[], Transcription], format: str, title: str, tonic: str | None, width: int | None
) -> bytes:
    """In a worker process."""
    score = transposed(draft(), tonic) if tonic else draft()
    return engrave(score, width=width).encode() if format == "svg" and width else export(score, format, title=title)


def _parameter(request: Request, name: str) -> str | None:
    return parse_qs(request.path.partition("?")[2]).get(name, [None])[0]


def _number(request: Request, name: str, lowest: int, highest: int) -> int | None:
    digits = _parameter(request, name)
    if digits and not (re.fullmatch(r"[0-9]{1,10}", digits) and lowest <= int(digits) <= highest):
        raise InputError(f"`{name}` is a whole number from {lowest} to {highest}")
    return int(digits) if digits else None
