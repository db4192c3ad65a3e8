import asyncio
import time
from unittest.mock import AsyncMock, Mock

import pytest

from streamer.server.streams.presence import OUTAGE_SECONDS, RESEND_SECONDS, Presence
from support.virtual_time import run_in_virtual_time


def heard_out_after(*steps):
    """The seconds until a sender, whose connection is dead, is heard out. A step comes every ten seconds."""

    async def run():
        presence, dead = Presence(), Mock(answers=asyncio.Event().wait)
        presence.connect(dead)
        presence.greeted()
        start, times = time.perf_counter(), []
        for _ in ("keys", "microphone"):
            presence.once_heard_out(lambda: times.append(time.perf_counter() - start))
        for step in steps:
            await asyncio.sleep(10)
            if step == "returns":
                presence.connect(Mock(answers=AsyncMock(return_value=True)))
                presence.greeted()
            else:
                presence.disconnect(dead, has_left=step == "leaves")
        await asyncio.sleep(1000)
        return times

    return run_in_virtual_time(run())


@pytest.mark.parametrize(
    ("steps", "seconds"),
    [
        ((), OUTAGE_SECONDS),
        (("is reset",), OUTAGE_SECONDS),
        (("leaves",), 10),
        (("returns",), 10 + RESEND_SECONDS),
        (("is reset", "returns"), 20 + RESEND_SECONDS),
    ],
)
def test_a_sender_is_waited_for_until_it_answers_leaves_or_is_given_up(steps, seconds):
    assert heard_out_after(*steps) == [pytest.approx(seconds)] * 2
