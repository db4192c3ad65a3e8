import pytest


@pytest.fixture
def stream(still_stream):
    return still_stream
