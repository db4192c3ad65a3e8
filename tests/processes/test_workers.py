import multiprocessing.spawn
import os
import pickle
import shutil
import threading
from concurrent.futures import BrokenExecutor
from functools import partial

from streamer.processes.workers import process_pool, stop_pool

MORE_THAN_A_PIPE_HOLDS = bytes(2**21)


def test_a_worker_runs_a_large_setup_before_its_first_job(tmp_path):
    pool = process_pool(1, setup=pickle.dumps(partial(os.chdir, tmp_path)) + MORE_THAN_A_PIPE_HOLDS)
    try:
        assert tmp_path.samefile(pool.submit(os.getcwd).result(60))
    finally:
        stop_pool(pool)


def test_a_worker_that_dies_before_reading_its_setup_breaks_the_pool_and_hangs_nobody(monkeypatch):
    pool, errors = process_pool(1, setup=MORE_THAN_A_PIPE_HOLDS), []
    monkeypatch.setattr(multiprocessing.spawn, "get_executable", lambda: os.fsencode(shutil.which("false")))
    thread = threading.Thread(target=lambda: errors.append(pool.submit(int).exception()), daemon=True)
    thread.start()
    thread.join(10)
    assert [isinstance(error, BrokenExecutor) for error in errors] == [True]
    stop_pool(pool)
