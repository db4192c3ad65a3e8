"""The daemon's settings. Each is a flag, a STREAMER_ variable and a key of the TOML file, in that order of rank."""
# ruff: noqa: RUF009 (the helpers return dataclass fields)

import argparse
import difflib
import logging
import os
import tomllib
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from streamer.errors import InputError
from streamer.inputs.files.audio import SOUNDS
from streamer.options import DISK_LIMIT_MB

FILE_VERSION = 1
PREFIX = "STREAMER_"
OTHER_VARIABLES = ("config", "models")  # which have the prefix, and are no settings
SECRETS = ("token", "mqtt_password")
SWITCHES = dict.fromkeys(("1", "true", "yes", "on"), True) | dict.fromkeys(("0", "false", "no", "off"), False)
log = logging.getLogger(__name__)


def _whole(lowest: int, highest: int, what: str) -> Callable[[str], int]:
    def read(text: str) -> int:
        if not (text.isdecimal() and len(text) < 20 and lowest <= int(text) <= highest):
            raise argparse.ArgumentTypeError(f"{text!r} is not {what} from {lowest} to {highest}")
        return int(text)

    return read


def _path(text: str) -> Path:
    return Path(os.path.expanduser(text))  # noqa: PTH111 (Path.expanduser raises for an unknown user)


def _setting(group: str, default: Any, metavar: str | None, help: str, **options: Any) -> Any:
    """`options` are argparse's. A default of False makes a switch, and one of () a list."""
    if default is False:
        options["action"] = argparse.BooleanOptionalAction
    elif default == ():
        options |= {"action": "append", "metavar": metavar}
        help += "; may be repeated"
    else:
        options["metavar"] = metavar
        help += "" if default is None else f" (default: {default})"
    return field(default=default, metadata={"group": group, "help": help, **options})


def _count(group: str, default: int, help: str) -> Any:
    return _setting(group, default, "N", help, type=_whole(1, 10**9, "a whole number"))


def _file(group: str, help: str, metavar: str = "FILE") -> Any:
    return _setting(group, None, metavar, help, type=_path)


@dataclass(frozen=True, repr=False)  # a repr would show the secrets
class Settings:
    host: str = _setting("access", "127.0.0.1", "HOST", "the address to listen on; beyond loopback it needs a token")
    port: int = _setting("access", 8765, "N", "0 takes a free one", type=_whole(0, 65535, "a port number"))
    allow_origin: tuple[str, ...] = _setting(
        "access", (), "ORIGIN", "also let in web pages from this origin, such as https://example.org"
    )
    token: str | None = _setting("access", None, "TOKEN", "what clients must show; other users can read a flag")
    token_file: Path | None = _file("access", "read the token from here")
    tls_cert: Path | None = _file("access", "serve HTTPS with this PEM certificate chain")
    tls_key: Path | None = _file("access", "its private key, unless that is in the same file")

    midi: str = _setting("inputs", "all", "NAME|all|none", "listen to the MIDI ports whose names contain NAME")
    mic: str | None = _setting(
        "inputs", None, "NAME", "listen to the microphone whose name contains NAME, or 'default'"
    )
    percussive: bool = _setting("inputs", False, None, "the microphone hears claps and taps, not singing")
    sound: str = _setting("inputs", "auto", None, "what the microphone hears", choices=SOUNDS)
    library: Path | None = _file("inputs", "name sung tunes from this folder of melodies", "DIR")

    state_dir: Path | None = _file("takes", "where takes are kept (default: ~/.local/state/streamer)", "DIR")
    disk_limit_mb: int = _count("takes", DISK_LIMIT_MB, "past this many MiB, the oldest takes are deleted")
    keep_audio: bool = _setting("takes", False, None, "keep the raw audio of singing too")

    max_streams: int = _count("limits", 256, "streams in memory")
    max_clients: int = _count("limits", 1024, "WebSocket connections")
    max_rate: int = _count("limits", 1000, "messages a second from one client")
    idle_seconds: int = _count("limits", 300, "how long an unused stream stays in memory")

    mqtt: str | None = _setting("outputs", None, "URL", "publish to mqtt[s]://[USER@]HOST[:PORT][/PREFIX]")
    mqtt_password: str | None = _setting("outputs", None, "PASSWORD", "USER's password; other users can read a flag")
    mqtt_password_file: Path | None = _file("outputs", "read the password from here")
    mqtt_ca: Path | None = _file("outputs", "trust this PEM certificate, in place of the system's")
    mqtt_node: str | None = _setting("outputs", None, "NAME", "this daemon's name, where several share a broker")
    osc: tuple[str, ...] = _setting("outputs", (), "HOST:PORT", "send notes and beats here as OSC")
    clock_out: str | None = _setting(
        "outputs",
        None,
        "NAME|virtual",
        "send MIDI clock from a virtual port, and to the ports whose names contain NAME",
    )
    clock_stream: str = _setting("outputs", "default", "NAME", "the stream that the MIDI clock follows")

    log_level: str = _setting(
        "logging", "info", None, "the least that is logged", choices=["debug", "info", "warning", "error"]
    )


def add_arguments(
    parser: argparse.ArgumentParser, others: Sequence[argparse.Action] = (), only: Collection[str] | None = None
) -> None:
    """Add the flags, or `only` some. The parser's `others` become settings too."""
    actions = list(others)
    groups: dict[str, Any] = {}
    for setting in fields(Settings):
        if only is None or setting.name in only:
            options = dict(setting.metadata)
            if (title := options.pop("group")) not in groups:
                groups[title] = parser.add_argument_group(title)
            flag = f"--{setting.name.replace('_', '-')}"
            actions.append(groups[title].add_argument(flag, default=setting.default, **options))
    parser.set_defaults(layers=_Layers(actions, whole=only is None))
    parser.add_argument(
        "--config", type=_path, metavar="FILE", help="a TOML file of settings (default: ~/.config/streamer/config.toml)"
    )


def load(args: argparse.Namespace, environment: Mapping[str, str] = os.environ) -> Settings:
    """Fill in what the flags left out of `args`, and return the daemon's part of it."""
    vars(args).update(args.layers.merge(vars(args), environment))
    values: dict[str, Any] = {
        setting.name: getattr(args, setting.name, setting.default) for setting in fields(Settings)
    }
    for secret in SECRETS:
        if path := values[f"{secret}_file"]:
            values[secret] = _read(path).strip()
            if not values[secret]:
                raise InputError(f"{path}: the file is empty")
    values |= {name: tuple(value) for name, value in values.items() if isinstance(value, list)}
    return Settings(**values)


class _Layers:
    """Reads the file and the environment by the rules of a parser's flags."""

    def __init__(self, actions: Sequence[argparse.Action], whole: bool) -> None:
        self._whole = whole  # else keys that belong to other commands are passed over
        self._actions = {action.option_strings[0][2:].replace("-", "_"): action for action in actions}
        self._lists = {action.dest for action in actions if isinstance(action.default, list | tuple)}
        self._defaults = {action.dest: action.default for action in self._actions.values()}
        for action in self._actions.values():
            action.help = (action.help or "").replace("%(default)s", str(action.default))
            action.default = argparse.SUPPRESS  # so that a flag which was given can be told from one which was not

    def merge(self, flags: dict[str, Any], environment: Mapping[str, str]) -> dict[str, Any]:
        named = flags["config"] or environment.get(f"{PREFIX}CONFIG")
        path = Path(named or _path(environment.get("XDG_CONFIG_HOME") or "~/.config") / "streamer" / "config.toml")
        in_file = dict(self._from_file(path)) if named or os.access(path, os.F_OK) else {}
        merged = dict(self._defaults)
        for layer in (in_file, dict(self._from_environment(environment)), flags):
            for secret in SECRETS:
                if layer.keys() & (forms := (secret, f"{secret}_file")):
                    merged |= dict.fromkeys(forms)
            merged |= layer
        return merged

    def _from_file(self, path: Path) -> Iterator[tuple[str, Any]]:
        try:
            table = tomllib.loads(_read(path))
        except (ValueError, RecursionError) as error:
            raise InputError(str(error) if isinstance(error, InputError) else f"{path}: not TOML: {error}") from None
        if str(version := table.pop("version", FILE_VERSION)) != str(FILE_VERSION):
            raise InputError(f"{path}: the file is of version {version!r}, and this Streamer reads {FILE_VERSION}")
        for key, value in table.items():
            if action := self._actions.get(key.replace("-", "_")):
                value = _convert(action, value, f"{path}: {key}", action.dest in self._lists)
                yield action.dest, path.parent / value if isinstance(value, Path) else value
            elif self._whole:
                raise InputError(f"{path}: unknown key {key!r}; {self._hint(key, 0.6) or 'see streamer serve --help'}")

    def _from_environment(self, environment: Mapping[str, str]) -> Iterator[tuple[str, Any]]:
        for variable, text in environment.items():
            key = variable.removeprefix(PREFIX).lower()
            if not variable.startswith(PREFIX) or key in OTHER_VARIABLES or not text:
                continue
            if action := self._actions.get(key):
                is_list = action.dest in self._lists
                yield action.dest, _convert(action, text.split(",") if is_list else text, variable, is_list)
            elif self._whole and (hint := self._hint(key, 0.75)):
                raise InputError(f"unknown variable {variable}; {hint}")
            elif self._whole:  # scripts and container systems make up variables with the same prefix
                log.warning("%s is not a setting, and is ignored.", variable)

    def _hint(self, key: str, likeness: float) -> str | None:
        near = difflib.get_close_matches(key.lower(), self._actions, 1, likeness)
        return f"did you mean {near[0]!r}?" if near else None


def _convert(action: argparse.Action, value: object, place: str, is_list: bool) -> Any:
    if is_list:
        return [_convert_one(action, each, place) for each in (value if isinstance(value, list) else [value])]
    if action.nargs != 0:
        return _convert_one(action, value, place)
    if (switch := SWITCHES.get(str(value).lower())) is None:
        raise InputError(f"{place}: expected true or false")
    return switch


def _convert_one(action: argparse.Action, value: object, place: str) -> Any:
    if isinstance(value, bool) or not isinstance(value, str | int | float) or "\0" in str(value):
        raise InputError(f"{place}: expected a string or a number")
    text = str(value).strip()
    try:
        converted = action.type(text) if callable(action.type) else text
    except argparse.ArgumentTypeError as error:
        raise InputError(f"{place}: {error}") from None
    except ValueError:
        raise InputError(f"{place}: {text!r} is not a number") from None
    if action.choices and converted not in action.choices:
        raise InputError(f"{place}: {text!r} is not one of {', '.join(action.choices)}")
    return converted


def _read(path: Path) -> str:
    try:
        return path.read_text("utf-8-sig")
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except UnicodeError:
        raise InputError(f"{path}: the file is not UTF-8 text") from None
