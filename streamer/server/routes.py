"""The HTTP side of the port."""

import asyncio
import mimetypes
import re
from collections.abc import Callable
from functools import partial
from http import HTTPStatus
from pathlib import Path
from typing import TypeVar
from urllib.parse import parse_qs, unquote

import prometheus_client
from websockets.asyncio.server import ServerConnection
from websockets.datastructures import Headers
from websockets.http11 import Request, Response

from streamer.errors import InputError
from streamer.notation import FORMATS, engrave, export
from streamer.score import Transcription
from streamer.server import limits, metrics
from streamer.server.access import Access
from streamer.server.exports import Exporter
from streamer.server.hub import DEFAULT_STREAM, Hub, check_name
from streamer.server.pages import page_drafter, write_page
from streamer.transcriber import Transcriber
from streamer.wire import encode

DASHBOARD = Path(__file__).parent.parent / "dashboard"
SCORE_PATH = re.compile(r"/streams/([^/]+)/score\.(\w+)")
PAGE_PATH = re.compile(r"/streams/([^/]+)/page\.json")
PAGE_WIDTH = 1000
WIDTHS = 200, 4000
FORMAT_BY_EXTENSION = {format.extension: name for name, format in FORMATS.items()}
MEDIA_TYPES = mimetypes.MimeTypes()  # Python's own table: the system's may call a script plain text
T = TypeVar("T")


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
            return _text(HTTPStatus.FORBIDDEN, refusal)
        try:
            response = await self._route(request)
        except InputError as error:
            response = _text(HTTPStatus.BAD_REQUEST, str(error))
        if response:
            for origin in request.headers.get_all("Origin")[:1]:
                response.headers["Access-Control-Allow-Origin"] = origin
            if request.method == "HEAD":
                response.body = b""
        return response

    async def _route(self, request: Request) -> Response | None:
        path = unquote(request.path.partition("?")[0])
        if request.method not in ("GET", "HEAD"):
            response = _text(HTTPStatus.METHOD_NOT_ALLOWED, "only GET and HEAD are served")
            response.headers["Allow"] = "GET, HEAD"
            return response
        if path == "/ws":
            return self._admit(stream_name(request))
        if path == "/healthz":
            warm = self._hub.warm.is_set()
            return _text(HTTPStatus.OK, "ok") if warm else _text(HTTPStatus.SERVICE_UNAVAILABLE, "warming up")
        if path == "/metrics":
            return _response(HTTPStatus.OK, prometheus_client.generate_latest(), "text/plain; version=0.0.4")
        if path == "/streams":
            streams = [
                {"name": name, "note_count": stream.note_count, "client_count": len(stream.clients)}
                for name, stream in sorted(self._hub.streams.items())
            ]
            return _response(HTTPStatus.OK, encode(streams), "application/json")
        if (score := SCORE_PATH.fullmatch(path)) and score[2] in FORMAT_BY_EXTENSION:
            return await self._score(score[1], FORMAT_BY_EXTENSION[score[2]], request)
        if page := PAGE_PATH.fullmatch(path):
            return await self._page(page[1], request)
        if file := self._files.get(path):
            media_type = MEDIA_TYPES.guess_type(file.name)[0] or "application/octet-stream"
            return _response(HTTPStatus.OK, file.read_bytes(), media_type)
        return _text(HTTPStatus.NOT_FOUND, "no such page")

    def _admit(self, name: str) -> Response | None:
        check_name(name)
        try:
            self._hub.check_room(name)
        except InputError as error:
            return _text(HTTPStatus.SERVICE_UNAVAILABLE, str(error))
        return None

    async def _score(self, name: str, format: str, request: Request) -> Response:
        last, width = _number(request, "last", 1, 10**9), _number(request, "width", *WIDTHS)
        write: Callable[[Transcription], str | bytes]
        if format == "svg" and width:
            write = partial(engrave, width=width)
        else:
            write = partial(export, format=format, title="" if name == DEFAULT_STREAM else name)
        return await self._written(
            name, lambda transcriber: transcriber.drafter(last), write, FORMATS[format].media_type
        )

    async def _page(self, name: str, request: Request) -> Response:
        number, width = _number(request, "number", 1, 10**9), _number(request, "width", *WIDTHS)
        kept = range(*(_number(request, end, 0, 10**9) or 0 for end in ("kept_from", "kept_until")))
        write = partial(write_page, width=width or PAGE_WIDTH, kept=kept)
        return await self._written(name, partial(page_drafter, number=number), write, "application/json")

    async def _written(
        self,
        name: str,
        snapshot: Callable[[Transcriber], Callable[[], T]],
        write: Callable[[T], str | bytes],
        media_type: str,
    ) -> Response:
        """Only `snapshot` runs on the stream's thread. Another makes its draft, and a worker process writes it."""
        check_name(name)
        stream = self._hub.streams.get(name)
        if stream is None:
            return _text(HTTPStatus.NOT_FOUND, f"there is no stream named {name}")
        if self._waiting_exports >= limits.MAX_WAITING_EXPORTS:
            return _text(HTTPStatus.SERVICE_UNAVAILABLE, "too many scores are waiting to be written")
        self._waiting_exports += 1
        try:
            with metrics.EXPORT_SECONDS.time():
                draft = await asyncio.to_thread(await stream.ask(snapshot))
                score = await self._exporter.run(partial(write, draft))
        finally:
            self._waiting_exports -= 1
        return _response(HTTPStatus.OK, score.encode() if isinstance(score, str) else score, media_type)


def _parameter(request: Request, name: str) -> str | None:
    return parse_qs(request.path.partition("?")[2]).get(name, [None])[0]


def _number(request: Request, name: str, lowest: int, highest: int) -> int | None:
    text = _parameter(request, name)
    if text and not (re.fullmatch(r"[0-9]{1,10}", text) and lowest <= int(text) <= highest):
        raise InputError(f"`{name}` is a whole number from {lowest} to {highest}")
    return int(text) if text else None


def _text(status: HTTPStatus, text: str) -> Response:
    return _response(status, f"{text}\n".encode(), "text/plain")


def _response(status: HTTPStatus, body: bytes, media_type: str) -> Response:
    if media_type.startswith("text/") and "charset" not in media_type:
        media_type += "; charset=utf-8"
    headers = {
        "Content-Type": media_type,
        "Content-Length": str(len(body)),
        "Cache-Control": "no-store",
        "Connection": "close",
        "X-Content-Type-Options": "nosniff",
        "X-Frame-Options": "SAMEORIGIN",
    }
    return Response(status.value, status.phrase, Headers(headers), body)
