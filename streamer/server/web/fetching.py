"""Fetching the piano model for a client."""

import asyncio

from streamer.errors import InputError
from streamer.piano import weights
from streamer.server.messages import Error, Fetched
from streamer.server.streams.client import Client
from streamer.wire import encode


async def fetch_piano(turn: asyncio.Lock, client: Client) -> None:
    """However many clients ask, it is downloaded once."""
    try:
        async with turn:
            if not await asyncio.to_thread(weights.is_intact):
                await asyncio.to_thread(weights.fetch)
    except InputError as error:
        client.send(encode(Error(f"the piano model cannot be fetched: {error}")))
    else:
        client.send(encode(Fetched("piano")))
