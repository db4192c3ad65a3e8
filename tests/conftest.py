import itertools

import pytest
from hypothesis import HealthCheck, settings

from streamer.cli.engine import hold_blas_to_one_thread

hold_blas_to_one_thread()

settings.register_profile(
    "quick", derandomize=True, max_examples=50, deadline=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.register_profile("thorough", max_examples=2000, deadline=None)
settings.load_profile("quick")

_stream_numbers = itertools.count()


@pytest.hookimpl(tryfirst=True)
def pytest_sessionstart(session):
    """Compile before the workers start, or each would do it, and they would race to write numba's cache."""
    if getattr(session.config.option, "numprocesses", None):
        from streamer import singing
        from streamer.options import ENGINES, Options
        from streamer.search import catalogue
        from streamer.transcriber.setup import Setup
        from streamer.transcriber.warm_up import warm_up

        for engine in ENGINES:
            warm_up(Setup(options=Options(engine=engine)))
        singing.warm_up()
        catalogue.warm_up()


@pytest.fixture(scope="session", autouse=True)
def private_folders(tmp_path_factory):
    """No test, nor any program that it starts, touches the user's settings, takes or caches."""
    with pytest.MonkeyPatch.context() as patch:
        for kind in ("CACHE", "CONFIG", "STATE"):
            patch.setenv(f"XDG_{kind}_HOME", str(tmp_path_factory.mktemp(kind.lower())))
        yield


@pytest.fixture(scope="session")
def daemon():
    """One daemon for all tests. Each keeps to a `stream` of its own."""
    from support.daemon import STILL, running_daemon

    with running_daemon(launcher=STILL) as running:
        yield running


@pytest.fixture
def stream():
    """A stream name that no other test uses."""
    return f"test-{next(_stream_numbers)}"


@pytest.fixture
def still_stream():
    """Likewise, and `daemon` does not end its phrases by the wall clock."""
    return f"still-{next(_stream_numbers)}"
