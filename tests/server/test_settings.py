import argparse
import re
from dataclasses import fields
from pathlib import Path

import pytest

from streamer import InputError
from streamer.cli import main, serve
from streamer.server import settings

ROOT = Path(__file__).parents[2]
SAMPLE = ROOT / "tests" / "fixtures" / "config-v1.toml"


def load(*flags, **variables):
    serve.add_arguments(parser := argparse.ArgumentParser())
    args = parser.parse_args(map(str, flags))
    return settings.load(args, {"XDG_CONFIG_HOME": "/nonexistent", **variables}), args


def test_the_defaults_are_loopback_and_every_port():
    chosen, args = load()
    assert chosen == settings.Settings()
    assert (chosen.host, chosen.midi, args.engine, args.rhythms) == ("127.0.0.1", "all", "metrical", [])


def test_a_version_1_file_sets_the_daemon_and_the_engine():
    chosen, args = load("--config", SAMPLE)
    assert (chosen.port, chosen.allow_origin, chosen.keep_audio) == (9000, ("https://example.org",), True)
    assert chosen.state_dir == SAMPLE.parent / "takes"
    assert (args.metre, args.tempo, args.rhythms) == ("3/4", 96.0, ["1 1 1", "2 1"])
    assert chosen.token == "from the file"
    assert chosen.token not in repr(chosen)


def test_flags_outrank_variables_which_outrank_the_file(tmp_path):
    (tmp_path / "streamer").mkdir()
    (tmp_path / "streamer" / "config.toml").write_text(SAMPLE.read_text())
    (tmp_path / "token").write_text("from its own file\n")
    variables = {"PORT": "1", "MIDI": "none", "OSC": "a:1, b:2", "TOKEN_FILE": str(tmp_path / "token"), "MIC": ""}
    environment = {f"STREAMER_{name}": value for name, value in variables.items()}
    flags = ["--port", "8765", "--no-keep-audio", "--allow-origin", "null"]
    chosen, args = load(*flags, XDG_CONFIG_HOME=str(tmp_path), **environment)
    assert (chosen.port, chosen.keep_audio, chosen.allow_origin) == (8765, False, ("null",))
    assert (chosen.midi, chosen.osc, chosen.token, chosen.mic) == ("none", ("a:1", "b:2"), "from its own file", None)
    assert args.metre == "3/4"
    assert load("--token", "from a flag", **environment)[0].token == "from a flag"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"prot = 1", "unknown key 'prot'; did you mean 'port'"),
        (b"[server]\nport = 1", "unknown key 'server'"),
        (b"port = 70000", "port: '70000' is not a port number"),
        (b"tempo = 'fast'", "tempo: 'fast' is not a number"),
        (b"engine = 'steam'", "engine: 'steam' is not one of"),
        (b"keep_audio = 'perhaps'", "keep_audio: expected true or false"),
        (b"token = ['hush']", "token: expected a string"),
        (b"token = hush", "not TOML"),
        (b"version = 2", "version 2"),
        (b"\xff\xfe", "not UTF-8"),
    ],
)
def test_a_bad_file_gives_one_line_with_its_name_and_the_cause(tmp_path, content, cause):
    (path := tmp_path / "bad.toml").write_bytes(content)
    with pytest.raises(InputError, match=f"^{path}: .*{cause}") as refusal:
        load("--config", path)
    assert "hush" not in str(refusal.value)


def test_a_named_file_must_exist(capsys):
    assert main(["takes", "--config", "missing.toml"]) == 2
    assert capsys.readouterr().err == "streamer: missing.toml: No such file or directory\n"


def test_a_misspelt_variable_is_an_error_and_a_foreign_one_a_warning(caplog):
    with pytest.raises(InputError, match="STREAMER_TOKN; did you mean 'token'"):
        load(STREAMER_TOKN="x")
    load(STREAMER_SERVICE_HOST="x")
    assert "STREAMER_SERVICE_HOST is not a setting" in caplog.text


def test_the_example_holds_only_real_keys_and_the_manual_has_them_all(tmp_path):
    example = re.sub(r"(?m)^# (?!\w+_file)(\w+ = )", r"\1", (ROOT / "examples" / "config.toml").read_text())
    (tmp_path / "config.toml").write_text(example)
    assert load("--config", tmp_path / "config.toml")[0].clock_out
    manual = (ROOT / "docs" / "deployment.md").read_text()
    assert [each.name for each in fields(settings.Settings) if f"`{each.name}`" not in manual] == []
