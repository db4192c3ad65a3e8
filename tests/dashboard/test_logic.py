"""The dashboard's logic, which unit/ tests without a browser."""

import subprocess
from pathlib import Path

import pytest

from support.parts import missing, need_program


@pytest.mark.parametrize("file", sorted(Path(__file__).with_name("unit").glob("*.mjs")), ids=lambda file: file.name)
def test_unit(file):
    node = need_program("node")
    version = subprocess.check_output([node, "--version"], text=True).strip()
    if tuple(map(int, version[1:].split(".")[:2])) < (20, 19):
        missing(f"Node {version} is older than 20.19")
    run = subprocess.run([node, "--no-warnings", file], capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr
