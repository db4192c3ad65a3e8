"""HTTP answers."""

from http import HTTPStatus

from websockets.datastructures import Headers
from websockets.http11 import Response

from streamer.server.messages import shortened


def text(status: HTTPStatus, line: str) -> Response:
    return response(status, f"{shortened(line)}\n".encode(), "text/plain")


def response(status: HTTPStatus, body: bytes, media_type: str) -> Response:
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
