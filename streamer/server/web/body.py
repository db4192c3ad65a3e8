"""The body of a POST. Little of it is read until the request has been let in."""

import asyncio
import re

from streamer.errors import InputError
from streamer.server import metrics

UNASKED_BYTES = 2**16
_ABOUT_BODY = re.compile(rb"\r\n(content-length|transfer-encoding|expect):[ \t]*([^\r]*)", re.IGNORECASE)


class NoLengthError(InputError):
    pass


class TooLargeError(InputError):
    pass


class Body:
    def __init__(self, head: bytes, transport: asyncio.Transport) -> None:
        self.bare_head = _ABOUT_BODY.sub(b"", head) + b"\r\n\r\n"
        self._headers = {name.lower(): value.strip().lower() for name, value in _ABOUT_BODY.findall(head)}
        self._transport, self._content, self._wanted = transport, bytearray(), UNASKED_BYTES
        self._enough, self._discarded = asyncio.Event(), False

    def add(self, data: bytes) -> None:
        if not self._discarded:
            self._content += data
            if len(self._content) >= self._wanted:
                self._transport.pause_reading()
                self._enough.set()

    async def read(self, most_bytes: int) -> bytes:
        length = self._headers.get(b"content-length", b"")
        if b"transfer-encoding" in self._headers or not re.fullmatch(rb"[0-9]{1,18}", length):
            raise NoLengthError("the request needs a Content-Length")
        if int(length) > most_bytes:
            metrics.REFUSALS.labels("size").inc()
            raise TooLargeError(f"the file is larger than {most_bytes >> 20} MiB")
        self._wanted = int(length)
        if len(self._content) < self._wanted:
            if self._headers.get(b"expect") == b"100-continue":
                self._transport.write(b"HTTP/1.1 100 Continue\r\n\r\n")
            self._enough.clear()
            self._transport.resume_reading()
            await self._enough.wait()
        content = bytes(self._content[: self._wanted])
        self.discard()
        return content

    def discard(self) -> None:
        """Reading goes on, or a client that is still sending would not see its answer, nor the daemon its leaving."""
        self._discarded, self._content = True, bytearray()
        self._transport.resume_reading()
