"""An event loop on which sleeping takes no time, for code that has timers and no other threads."""

import asyncio
import selectors
from unittest.mock import patch


class _Leaping(selectors.DefaultSelector):
    now = 1000.0

    def select(self, timeout=None):
        assert timeout is not None, "nothing would ever wake the loop"
        self.now += timeout
        return super().select(0)


def run_in_virtual_time(scenario):
    """`time.perf_counter` keeps the loop's time meanwhile."""
    selector = _Leaping()
    loop = asyncio.SelectorEventLoop(selector)
    loop.time = lambda: selector.now
    with patch("time.perf_counter", loop.time), asyncio.Runner(loop_factory=lambda: loop) as runner:
        return runner.run(scenario)
