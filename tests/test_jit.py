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
