"""Sending to clients without ever waiting for one."""

import logging
from collections.abc import Collection

from websockets.asyncio.server import ServerConnection, broadcast

from streamer.server import limits, metrics

log = logging.getLogger(__name__)


def send(listeners: Collection[ServerConnection], message: bytes) -> None:
    """Send JSON text, after dropping any listener that has stopped reading."""
    for listener in listeners:
        transport = listener.transport
        if transport.get_write_buffer_size() > limits.MAX_UNREAD_BYTES:
            log.warning("Dropped a client that stopped reading.")
            metrics.DROPPED.inc()
            transport.abort()  # a closing handshake would queue behind the unread data
    broadcast((each for each in listeners if not each.transport.is_closing()), message, text=True)
