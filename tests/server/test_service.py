"""The units, and one daemon started as systemd would start it, with a token and TLS."""

import contextlib
import errno
import http.client
import io
import json
import os
import socket
import ssl
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import Mock

import pytest
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

from streamer import InputError
from streamer.cli import main
from streamer.server import systemd
from streamer.server.settings import Settings
from streamer.server.web.sockets import open_sockets
from support.daemon import PATIENCE, Client, eventually
from support.parts import need_module, need_program
from support.servers import await_port, free_port, make_certificate, running

UNITS = Path(__file__).parents[2] / "systemd"
TOKEN = "a-token-for-the-tests"
# The daemon, except that parsing a phrase does not return while the file "jam" exists.
JAMMABLE = """
import os, sys, time
from streamer.cli import main
from streamer.transcriber.final.finalise import Finaliser

def write(*arguments, write=Finaliser.write):
    while os.path.exists("jam"):
        time.sleep(0.01)
    return write(*arguments)

Finaliser.write = write
sys.exit(main())
"""


@pytest.mark.parametrize("kind", ["system", "user"])
def test_the_units_are_valid_and_hardened(kind, tmp_path):
    analyze, env = [need_program("systemd-analyze"), f"--{kind}"], {**os.environ, "XDG_RUNTIME_DIR": str(tmp_path)}
    unit = UNITS / kind / "streamer.service"
    subprocess.run(
        [*analyze, "verify", "--recursive-errors=no", unit, unit.with_suffix(".socket")], check=True, env=env
    )
    subprocess.run([*analyze, "security", "--offline=true", "--threshold=30", unit], check=True, env=env)


@pytest.fixture(scope="module")
def unit(tmp_path_factory):
    folder, port = tmp_path_factory.mktemp("unit"), free_port()
    cert, _ = make_certificate(folder)
    (folder / "token").write_text(f"{TOKEN}\n")
    (folder / "config.toml").write_text('midi="none"\ntoken_file="token"\ntls_cert="cert.pem"\ntls_key="key.pem"')
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager, (folder / "journal").open("w") as journal:
        manager.bind(str(folder / "notify"))
        manager.settimeout(PATIENCE)
        variables = {
            "NOTIFY_SOCKET": folder / "notify",
            "WATCHDOG_USEC": 400_000,
            "JOURNAL_STREAM": f"{os.fstat(journal.fileno()).st_dev}:{os.fstat(journal.fileno()).st_ino}",
            "STREAMER_CONFIG": folder / "config.toml",
            "STREAMER_STATE_DIR": folder / "state",
            "OPENBLAS_NUM_THREADS": 1,
        }
        command = [need_program("systemd-socket-activate"), "-l", f"127.0.0.1:{port}"]
        command += [f"--setenv={name}={value}" for name, value in variables.items()]
        command += [sys.executable, "-c", JAMMABLE, "serve"]
        with running(command, stderr=journal, cwd=folder) as process:
            await_port(port)
            states = []
            while "READY=1" not in states:
                states += manager.recv(999).decode().splitlines()
            tls = ssl.create_default_context(cafile=cert)
            yield SimpleNamespace(folder=folder, port=port, tls=tls, manager=manager, states=states)
        assert process.returncode == 0
    log = (folder / "journal").read_text()
    assert TOKEN not in log
    assert "Traceback" not in log


def request(unit, path, **headers):
    with contextlib.closing(http.client.HTTPSConnection("127.0.0.1", unit.port, context=unit.tls)) as connection:
        connection.request("GET", path, headers=headers)
        return connection.getresponse()


def open_socket(unit, query):
    return connect(f"wss://127.0.0.1:{unit.port}/ws?{query}", ssl=unit.tls, proxy=None)


def test_it_is_ready_only_when_healthy_and_logs_with_priorities(unit):
    assert unit.states[0].startswith("STATUS=Loading")
    assert request(unit, "/healthz").status == 200
    assert f"<6>Serving on https://127.0.0.1:{unit.port}/\n" in (unit.folder / "journal").read_text()


@pytest.mark.parametrize("path", ["/", "/metrics", "/streams", "/takes", "/streams/default/score.json"])
def test_programs_need_the_token(unit, path):
    for headers in ({}, {"Authorization": "Bearer wröng"}, {"Cookie": f"token={TOKEN}"}):
        assert request(unit, f"{path}?token=", **headers).status == 401
    assert request(unit, path, Authorization=f"Bearer {TOKEN}").status == 200
    assert request(unit, path, Authorization=f"Bearer {TOKEN}", Origin="https://stray.example").status == 403


def test_a_socket_needs_the_token(unit):
    with pytest.raises(InvalidStatus, match="401"):
        open_socket(unit, "token=wrong").close()
    with open_socket(unit, f"token={TOKEN}") as connection:
        assert json.loads(connection.recv())["type"] == "hello"


def test_a_browser_signs_in_once_and_the_dashboard_connects(unit):
    chromium, api = need_program("chromium", "chromium-browser"), need_module("playwright.sync_api")
    with (
        api.sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=chromium, args=["--disable-gpu", "--no-proxy-server"]) as browser,
    ):
        page, url = browser.new_page(ignore_https_errors=True), f"https://127.0.0.1:{unit.port}/?stream=ann"
        page.goto(f"{url}&token=wrong")
        page.get_by_label("not this daemon's token").fill(TOKEN)
        page.keyboard.press("Enter")
        page.wait_for_url(url)
        streams = "fetch('streams').then((response) => response.json())"
        eventually(lambda: {"name": "ann", "note_count": 0, "client_count": 1} in page.evaluate(streams))


def test_the_watchdog_goes_hungry_while_a_decoder_is_stuck(unit):
    (jam := unit.folder / "jam").touch()
    with open_socket(unit, f"stream=jam&token={TOKEN}") as connection:
        client = Client(connection)
        client.send(type="midi", data=[0x90, 60, 80])
        client.send(type="end")
        unit.manager.settimeout(0.5)
        with pytest.raises(TimeoutError):
            for _ in range(200):
                assert unit.manager.recv(999) == b"WATCHDOG=1"
        eventually(lambda: "<3>Unless this passes" in (unit.folder / "journal").read_text())
        jam.unlink()
        client.next("final")
        unit.manager.settimeout(60)
        assert unit.manager.recv(999) == b"WATCHDOG=1"


@pytest.mark.parametrize("token", [None, TOKEN])
def test_an_inherited_socket_beyond_loopback_needs_a_token(monkeypatch, token):
    with socket.create_server(("127.0.0.1", 0)) as near, socket.socket() as anywhere:  # unbound, it reports 0.0.0.0
        monkeypatch.setattr(systemd, "inherited_sockets", lambda: [near, anywhere])
        with contextlib.nullcontext() if token else pytest.raises(InputError, match="needs a token"):
            assert not open_sockets(Settings(token=token)).loopback


@pytest.mark.parametrize(
    ("error", "managed", "retried"),
    [
        (OSError(errno.EADDRNOTAVAIL, "Cannot assign requested address"), False, True),
        (socket.gaierror(socket.EAI_AGAIN, "Temporary failure in name resolution"), False, True),
        (OSError(errno.EADDRINUSE, "Address already in use"), True, True),
        (OSError(errno.EADDRINUSE, "Address already in use"), False, False),
        (OSError(errno.EACCES, "Permission denied"), True, False),
    ],
)
def test_the_units_retry_an_address_that_may_come_up(monkeypatch, capsys, caplog, error, managed, retried):
    caplog.set_level("WARNING", "streamer")  # and so puts back the level that the command sets
    monkeypatch.setattr(socket, "create_server", Mock(side_effect=error))
    monkeypatch.setattr(systemd, "is_managed", lambda: managed)
    monkeypatch.setattr(systemd, "start_logging", lambda: None)
    monkeypatch.setattr(sys, "setswitchinterval", lambda _: None)
    status = main(["serve", "--midi", "none"])
    assert status and error.strerror in capsys.readouterr().err
    for unit in UNITS.glob("*/streamer.service"):
        assert (f"RestartPreventExitStatus={status}\n" not in unit.read_text()) == retried


def test_unusable_certificates_are_named(tmp_path):
    cert, _ = make_certificate(tmp_path)
    with pytest.raises(InputError, match=r"gone\.pem: No such file"):
        open_sockets(Settings(tls_cert=cert, tls_key=tmp_path / "gone.pem"))
    with pytest.raises(InputError, match=r"cert\.pem: not a PEM certificate with its own"):
        open_sockets(Settings(tls_cert=cert))


@pytest.mark.parametrize("stderr", [None, io.StringIO()])
def test_a_standard_error_that_is_no_file_is_not_the_journal(monkeypatch, stderr):
    monkeypatch.setattr(sys, "stderr", stderr)
    assert not systemd._logs_to_journal()
