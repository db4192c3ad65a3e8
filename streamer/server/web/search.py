"""POST /search. It touches no stream, and leaves nothing behind."""

import asyncio
import tempfile
from concurrent.futures import BrokenExecutor
from functools import partial
from pathlib import Path

from streamer.errors import InputError, naming
from streamer.inputs.files import opening
from streamer.journal.store import NoSuchTakeError
from streamer.search.lattice import Lattice
from streamer.search.queries import read_query
from streamer.search.results import TOP, Report
from streamer.server import limits
from streamer.server.limits import LimitError
from streamer.server.streams.hub import Hub
from streamer.server.web.exports import Exporter
from streamer.server.web.http import Connection
from streamer.server.web.query import Query

MOST_MATCHES = 1000


async def search(hub: Hub, exporter: Exporter, connection: Connection, query: Query) -> Report:
    top, name = query.number("top", 1, MOST_MATCHES) or TOP, (query.text("name") or "")[:200]
    if not hub.matcher:
        raise NoSuchTakeError("the daemon has no library; start it with --library DIR")
    if hub.upload_count >= limits.MAX_UPLOADS:
        raise LimitError("uploads", f"{limits.MAX_UPLOADS} other files are being received; try again soon")
    hub.upload_count += 1
    try:
        content = await connection.body(opening.MAX_FILE_BYTES)
        with naming("the file cannot be stored"):
            folder = tempfile.TemporaryDirectory(prefix="streamer-query-", ignore_cleanup_errors=True)
        with folder:
            with naming("the file cannot be stored"):
                await asyncio.to_thread((path := Path(folder.name, "query")).write_bytes, content)
            del content
            lattice = await query_of(exporter, path)
        answer = await hub.matcher.answer(lattice, top)
    finally:
        hub.upload_count -= 1
    return Report(answer.found, answer.matches, name)


async def query_of(exporter: Exporter, path: Path) -> Lattice | None:
    """As `streamer search` reads the file. An error does not say where the daemon has put it."""
    try:
        return await exporter.run(partial(read_query, path, limits.MAX_QUERY_SECONDS))
    except InputError as error:
        raise InputError(str(error).removeprefix(f"{path}: ")) from None
    except BrokenExecutor:
        raise InputError("the file's reader crashed twice; it may be damaged, or too large for the memory") from None
