"""A hub in the test's own process, without sockets."""

import asyncio

from streamer.server.limits import Limits
from streamer.server.streams.hub import Hub
from streamer.transcriber.setup import Setup


def on_a_hub(scenario, storage=None, **limits):
    """`scenario` is given the hub, and the list of all that its streams have announced."""

    async def run():
        hub, told = Hub(Setup(), storage, Limits(**limits)), []
        hub.observers.append(lambda stream, event, _: told.append((stream.name, event)))
        hub.warm.set()
        try:
            await asyncio.wait_for(scenario(hub, told), 120)
        finally:
            await hub.close()

    asyncio.run(run())


async def until(condition):
    while not condition():
        await asyncio.sleep(0.005)
