"""Parsing finished phrases away from the notes.

A thread will do for one performer. It shares the GIL with the event loop, though, and with many performers some
phrase is always ending, so they get worker processes.
"""

import contextlib
import gc
import logging
import math
import os
import pickle
import time
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Future, ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial

from streamer.processes.workers import process_pool, stop_pool
from streamer.server import metrics
from streamer.server.watchdog import Watchdog
from streamer.transcriber.finalise import Finaliser, Task
from streamer.transcriber.phrase import Phrase
from streamer.transcriber.setup import Setup
from streamer.transcriber.warm_up import warm_up

WORKERS = min(max(os.cpu_count() or 1, 2), 4)  # a later one starts only when the others are busy
NICENESS = 10
RETRY_SECONDS = 10.0
log = logging.getLogger(__name__)
_finaliser: Finaliser  # in a worker process


class Finalisers:
    def __init__(self, setup: Setup, watchdog: Watchdog) -> None:
        self._watchdog, self._finaliser = watchdog, setup.finaliser
        self._setup = pickle.dumps(partial(_set_up, setup))  # now, as it holds the GIL for 40 ms
        self._threads = ThreadPoolExecutor(WORKERS, "finaliser")
        self._pool: ProcessPoolExecutor | None = None
        self._ready = self._patient = False
        self._retry_at = 0.0

    def submit(self, task: Task) -> Future[list[Phrase]]:
        return self._threads.submit(self._write, task, time.monotonic())

    def hire(self, patiently: bool) -> None:
        """Start the worker processes, if need be. Until they are ready, phrases wait `patiently`, or go to threads."""
        self._patient = patiently
        if self._pool or time.monotonic() < self._retry_at:
            return
        try:
            self._pool = process_pool(WORKERS, niceness=NICENESS, setup=self._setup)
        except OSError as error:  # its locks are files
            log.warning("No worker process can be started: %s.", error.strerror)
            self._retry_at = time.monotonic() + RETRY_SECONDS
        else:
            self._threads.submit(self._await_ready, self._pool)

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        self._retry_at = math.inf
        if pool := self._pool:
            self._pool, self._ready = None, False
            stop_pool(pool)

    def _await_ready(self, pool: ProcessPoolExecutor) -> None:
        with self._unless_lost(pool):
            pool.submit(int).result()
            self._ready = True
            log.info("Phrases are now parsed in worker processes.")

    def _write(self, task: Task, submitted: float) -> list[Phrase]:
        try:
            with self._watchdog.over("parsing a phrase"):
                if (self._ready or self._patient) and (pool := self._pool):
                    with self._unless_lost(pool):
                        return pool.submit(_write, task).result()
                return self._finaliser.write(task)
        finally:
            metrics.PHRASE_SECONDS.observe(time.monotonic() - submitted)

    @contextlib.contextmanager
    def _unless_lost(self, pool: ProcessPoolExecutor) -> Iterator[None]:
        try:
            yield
        except (BrokenExecutor, CancelledError, OSError):
            if self._pool is pool:
                log.warning("A worker process was lost. The daemon parses phrases itself until it has another.")
                self._pool, self._ready, self._retry_at = None, False, time.monotonic() + RETRY_SECONDS


def _set_up(setup: Setup) -> None:
    global _finaliser
    _finaliser = setup.finaliser
    warm_up(setup)
    gc.freeze()


def _write(task: Task) -> list[Phrase]:
    return _finaliser.write(task)
