"""Real parts that some tests need: programs and optional packages."""

import importlib
import os
import shutil

import pytest


def missing(reason):
    """Skip the test, or fail it under CI=true, where everything has been installed."""
    if os.environ.get("CI") == "true":
        pytest.fail(reason, pytrace=False)
    pytest.skip(reason, allow_module_level=True)


def need_program(*names):
    """The path of the first of these programs that is installed."""
    return next(filter(None, map(shutil.which, names)), None) or missing(f"{names[0]} is not installed")


def need_module(name):
    try:
        return importlib.import_module(name)
    except ImportError as error:
        missing(f"{name} cannot be imported: {error}")
