"""Worker processes that do not outlive their parent."""

import gc
import multiprocessing
import os
import pickle
import signal
import threading
from concurrent.futures import ProcessPoolExecutor


def collect_garbage_seldom() -> None:
    """A score is many small objects without cycles, and looking for cycles among them takes a tenth of the time."""
    gc.set_threshold(100_000)


def process_pool(size: int, start_method: str = "spawn", niceness: int = 0, setup: bytes = b"") -> ProcessPoolExecutor:
    """`setup` is a pickled callable. Each worker loads it, with all that it imports, only once it is nice."""
    context, setups = multiprocessing.get_context(start_method), None
    if setup:  # not as an argument: if a worker dies before reading a large one, `submit` blocks for ever
        setups = context.Queue()
        setups.cancel_join_thread()
        for _ in range(size):
            setups.put(setup)
    return ProcessPoolExecutor(size, context, _prepare, (niceness, setups))


def stop_pool(pool: ProcessPoolExecutor) -> None:
    """End a pool without waiting for the jobs in hand."""
    break_pool(pool)
    pool.shutdown(cancel_futures=True)


def break_pool(pool: ProcessPoolExecutor) -> None:
    """End a pool's processes. Its jobs then raise BrokenExecutor."""
    for process in list((pool._processes or {}).values()):  # public only from Python 3.14
        process.terminate()


def _prepare(niceness: int, setups: "multiprocessing.Queue[bytes] | None") -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    collect_garbage_seldom()
    if niceness and hasattr(os, "nice"):
        os.nice(niceness)
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    if setups:
        pickle.loads(setups.get())()


def _exit_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
