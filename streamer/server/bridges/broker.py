"""Where an MQTT broker is, and how to get in."""

import re
import ssl
from dataclasses import dataclass, field
from urllib.parse import unquote, urlsplit

from streamer.errors import InputError, naming
from streamer.server.settings import Settings

PORTS = {"mqtt": 1883, "mqtts": 8883}
DEFAULT_PREFIX = "streamer"


@dataclass(frozen=True)
class Broker:
    host: str
    port: int
    prefix: str
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    tls: ssl.SSLContext | None = None


def read_broker(settings: Settings) -> Broker:
    """No error repeats the URL, which may hold a password."""
    malformed = InputError(
        "--mqtt takes mqtt[s]://[USER@]HOST[:PORT][/PREFIX]; give a password by --mqtt-password-file"
    )
    try:
        url = urlsplit(settings.mqtt or "")
        port = url.port or PORTS.get(url.scheme, 0)
        (url.hostname or "").encode("idna")
    except ValueError:
        raise malformed from None
    if url.scheme not in PORTS or not url.hostname or url.query or url.fragment:
        raise malformed
    prefix = unquote(url.path).strip("/") or DEFAULT_PREFIX
    if not re.fullmatch(r"[\w./-]{1,200}", prefix):
        raise InputError("--mqtt: the topic prefix may hold letters, digits, '_', '-', '.' and '/'")
    password = settings.mqtt_password or unquote(url.password or "") or None
    if password and not url.username:
        raise InputError("an MQTT password needs a user: --mqtt mqtt://USER@HOST")
    if settings.mqtt_ca and url.scheme != "mqtts":
        raise InputError("--mqtt-ca needs an mqtts:// address")
    with naming(settings.mqtt_ca or "the system's certificates"):
        try:
            tls = ssl.create_default_context(cafile=settings.mqtt_ca) if url.scheme == "mqtts" else None
        except ssl.SSLError:
            raise InputError("not a PEM certificate") from None
    if tls and settings.mqtt_ca:
        # From Python 3.13 on, this refuses an authority without a key usage, such as Mosquitto's manual makes.
        tls.verify_flags &= ~ssl.VERIFY_X509_STRICT
    return Broker(url.hostname, port, prefix, unquote(url.username or "") or None, password, tls)
