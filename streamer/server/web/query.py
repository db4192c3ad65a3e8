"""A request's query parameters, and a warning about those that nothing read."""

import re
from urllib.parse import parse_qs, quote

from streamer.errors import InputError

LARGEST = 10**9


class Query:
    def __init__(self, target: str) -> None:
        self._values = parse_qs(target.partition("?")[2])
        self._read = {"stream", "token"}  # proxies and the token check read these on any path

    def text(self, name: str) -> str | None:
        self._read.add(name)
        return self._values.get(name, [None])[0]

    def number(self, name: str, lowest: int = 0, highest: int = LARGEST) -> int | None:
        digits = self.text(name)
        if digits and not (re.fullmatch(r"[0-9]{1,10}", digits) and lowest <= int(digits) <= highest):
            raise InputError(f"`{name}` is a whole number from {lowest} to {highest}")
        return int(digits) if digits else None

    def decimal(self, name: str) -> float | None:
        if (digits := self.text(name)) and not re.fullmatch(r"[0-9]{1,9}(\.[0-9]{1,17})?", digits):
            raise InputError(f"`{name}` is a number, such as 7.5")
        return float(digits) if digits else None

    def warning(self) -> str | None:
        """Safe in a header."""
        if not (unread := [quote(name[:40], safe="") for name in self._values if name not in self._read]):
            return None
        return f"ignored {', '.join(unread[:5])}; the valid parameters are {', '.join(sorted(self._read))}"
