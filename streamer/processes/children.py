"""Child processes that own device drivers, and report in lines of JSON.

Drivers print to standard error, hold the GIL while they connect, and can crash or hang when a sound server dies.
In a process of their own they cannot disturb the daemon. A child ends when its standard input does.
"""

import asyncio
import contextlib
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Sequence

from streamer.wire import encode

RESTART_SECONDS = 1.0
ASK_SECONDS = 10.0
EXIT_SECONDS = 3.0
_PYTHON = (sys.executable, "-P", "-m")
_output_lock = threading.Lock()

# In the parent.


def ask(module: str) -> bytes | None:
    """All that a child has to say, or None if it fails."""
    try:
        return subprocess.run(
            (*_PYTHON, module), input=b"", capture_output=True, timeout=ASK_SECONDS, check=True
        ).stdout
    except subprocess.SubprocessError:
        return None


async def keep(
    command: Sequence[str],
    on_line: Callable[[bytes], None],
    on_failure: Callable[[], None],
    on_start: Callable[[asyncio.StreamWriter], None] | None = None,
) -> None:
    """Run a module with its arguments until cancelled, and start it again whenever it fails."""
    while True:
        child = await asyncio.create_subprocess_exec(
            *_PYTHON, *command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
        )
        assert child.stdin and child.stdout
        try:
            if on_start:
                on_start(child.stdin)
            while (line := await child.stdout.readline()).endswith(b"\n"):
                on_line(line)
        finally:
            child.stdin.close()
            try:
                async with asyncio.timeout(EXIT_SECONDS):
                    await child.stdout.read()
                    await child.wait()
            except TimeoutError:
                with contextlib.suppress(ProcessLookupError):
                    child.kill()
        if child.returncode == 0:
            return  # its library is missing, and it has said so
        on_failure()
        await asyncio.sleep(RESTART_SECONDS)


# In the child.


def prepare() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    os.environ["JACK_NO_START_SERVER"] = "1"


def watch_parent() -> threading.Thread:
    """A thread that lives as long as the parent holds standard input open, so its end shows even if it is killed."""
    parent = threading.Thread(target=os.read, args=(0, 1), daemon=True)
    parent.start()
    return parent


def report(message: object) -> None:
    with _output_lock, contextlib.suppress(BrokenPipeError):
        sys.stdout.buffer.write(encode(message) + b"\n")
        sys.stdout.buffer.flush()
