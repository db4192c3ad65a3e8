import os
import subprocess
import sys

SOURCES = {
    "__init__": "",
    "constants": "FACTOR = 2\n",
    "callee": "from streamer.jit import compiled\nfrom toy.constants import FACTOR\n"
    "@compiled\ndef scale(x):\n    return FACTOR * x\n",
    "caller": "from streamer.jit import compiled\nfrom toy.callee import scale\n"
    "@compiled\ndef run(x):\n    return scale(x) + 1\n",
    "unrelated": "",
}


def test_compiled_code_follows_its_sources_in_other_files(tmp_path):
    def answer_and_cache_hits():
        code = "from toy.caller import run; print(run(10), len(run.stats.cache_hits))"
        return subprocess.check_output([sys.executable, "-B", "-c", code], cwd=tmp_path, text=True).split()

    (tmp_path / "toy").mkdir()
    for name, source in SOURCES.items():
        (tmp_path / "toy" / f"{name}.py").write_text(source)
    assert answer_and_cache_hits() == ["21", "0"]
    (tmp_path / "toy" / "unrelated.py").write_text("CHANGED = True\n")
    assert answer_and_cache_hits() == ["21", "1"]
    (tmp_path / "toy" / "constants.py").write_text("FACTOR = 3\n")
    assert answer_and_cache_hits() == ["31", "0"]


def test_with_nowhere_to_cache_it_compiles_anyway_and_says_so(tmp_path):
    (tmp_path / "toy.py").write_text("from streamer.jit import compiled\n@compiled\ndef one():\n    return 1\n")
    (tmp_path / "__pycache__").write_text("")  # files where folders would go stop even root
    env = {"HOME": str(tmp_path / "toy.py"), "PYTHONPATH": os.pathsep.join(sys.path)}
    command = [sys.executable, "-B", "-c", "import toy; print(toy.one())"]
    result = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True)
    assert result.stdout == "1\n" and "NUMBA_CACHE_DIR" in result.stderr
