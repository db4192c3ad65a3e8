"""Parsing finished phrases, and judging open ones, away from the notes.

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
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Future, ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial
from typing import TypeVar

from streamer.engines.steering import Course, Look
from streamer.processes.workers import process_pool, stop_pool
from streamer.server import metrics
from streamer.server.watchdog import Watchdog
from streamer.transcriber.phrases.phrase import Phrase
from streamer.transcriber.phrases.tasks import Finish, Task
from streamer.transcriber.setup import Setup
from streamer.transcriber.warm_up import warm_up

WORKERS = min(max(os.cpu_count() or 1, 2), 4)  # a later one starts only when the others are busy
NICENESS = 10
RETRY_SECONDS, BEHIND_SECONDS = 10.0, 10.0
MOST_LOOKS, CHORD_SECONDS = 2, 0.04
LOOK_SHARE, LOOK_CREDIT_SECONDS = 0.25, 1.0  # of one core, and how far ahead of that share a burst may run
T = TypeVar("T")
R = TypeVar("R")
log = logging.getLogger(__name__)
_worker_setup: Setup  # in a worker process


class Finalisers:
    def __init__(self, setup: Setup, watchdog: Watchdog) -> None:
        self._watchdog, self._setup = watchdog, setup
        self._pickled = pickle.dumps(partial(_set_up, setup))  # now, as it holds the GIL for 40 ms
        self._threads = ThreadPoolExecutor(WORKERS, "finaliser")
        self._pool: ProcessPoolExecutor | None = None
        self._ready = self._patient = False
        self._retry_at = self._free_at = self._behind_until = 0.0
        self._phrases: set[Future[list[Phrase]]] = set()
        self._looks: set[Future[Course | None]] = set()

    def submit(self, task: Task, hurried: bool = False) -> Future[list[Phrase]]:
        """Once live phrases have had to queue, they get less thought for a while, and looks get none."""
        now = time.perf_counter()
        if len(self._phrases) > WORKERS and not hurried:
            self._behind_until = now + BEHIND_SECONDS
        if now < self._behind_until and not hurried and isinstance(task, Finish):
            task = task.lightened()
        future = self._threads.submit(self._write, task, now)
        self._phrases.add(future)
        future.add_done_callback(self._phrases.discard)
        return future

    def submit_look(self, look: Look, hurried: bool) -> Future[Course | None] | None:
        """Live looks get a bounded share of the time, and the others are declined. A `hurried` stream waits for all."""
        if not hurried and (
            len(self._looks) >= MOST_LOOKS or time.perf_counter() < max(self._free_at, self._behind_until)
        ):
            return None
        future = self._threads.submit(self._set_course, look, hurried)
        if not hurried:
            self._looks.add(future)
            future.add_done_callback(self._looks.discard)
        return future

    def hire(self, patiently: bool) -> None:
        """Start the worker processes, if need be. Until they are ready, phrases wait `patiently`, or go to threads."""
        self._patient = patiently
        if self._pool or time.perf_counter() < self._retry_at:
            return
        try:
            self._pool = process_pool(WORKERS, niceness=NICENESS, setup=self._pickled)
        except OSError as error:  # its locks are files
            log.warning("No worker process can be started: %s.", error.strerror)
            self._retry_at = time.perf_counter() + RETRY_SECONDS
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
                return self._run(_write, task)
        finally:
            metrics.PHRASE_SECONDS.observe(time.perf_counter() - submitted)

    def _set_course(self, look: Look, hurried: bool) -> Course | None:
        if not (hurried or self._ready):
            time.sleep(CHORD_SECONDS)  # this thread would share the GIL with the rest of the chord
        start = time.perf_counter()
        with self._watchdog.over("judging an open phrase"):
            course = self._run(Setup.set_course, look)
        if not hurried:
            self._free_at = max(self._free_at, start - LOOK_CREDIT_SECONDS) + (time.perf_counter() - start) / LOOK_SHARE
        return course

    def _run(self, work: Callable[[Setup, T], R], task: T) -> R:
        if (self._ready or self._patient) and (pool := self._pool):
            with self._unless_lost(pool):
                return pool.submit(_in_worker, work, task).result()
        return work(self._setup, task)

    @contextlib.contextmanager
    def _unless_lost(self, pool: ProcessPoolExecutor) -> Iterator[None]:
        try:
            yield
        except (BrokenExecutor, CancelledError, OSError):
            if self._pool is pool:
                log.warning("A worker process was lost. The daemon parses phrases itself until it has another.")
                self._pool, self._ready, self._retry_at = None, False, time.perf_counter() + RETRY_SECONDS


def _set_up(setup: Setup) -> None:
    global _worker_setup
    _worker_setup = setup
    warm_up(setup)
    gc.freeze()


def _in_worker(work: Callable[[Setup, T], R], task: T) -> R:
    return work(_worker_setup, task)


def _write(setup: Setup, task: Task) -> list[Phrase]:
    return setup.finaliser.write(task)
