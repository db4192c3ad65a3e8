"""How long the work on other threads has been going, for the watchdog. A hung event loop shows by itself."""

import contextlib
import time
from collections.abc import Iterator


class Watchdog:
    def __init__(self) -> None:
        self._begun: dict[object, tuple[float, str]] = {}

    @contextlib.contextmanager
    def over(self, work: str) -> Iterator[None]:
        key = object()
        self._begun[key] = time.perf_counter(), work
        try:
            yield
        finally:
            del self._begun[key]

    def stuck(self, seconds: float) -> str | None:
        now = time.perf_counter()
        begun, work = min(self._begun.copy().values(), default=(now, ""))
        return f"{work} has taken {now - begun:.0f} seconds" if now - begun > seconds else None
