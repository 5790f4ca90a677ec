"""Where the broker is, and how to be let in. No message from here repeats a URL or a password."""

import ipaddress
import os
import ssl
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import urlsplit

from hexswarm.errors import InputError
from hexswarm.formats.files import read_text
from hexswarm.formats.mission import BusSettings

PASSWORD_VARIABLE = "HEXSWARM_BUS_PASSWORD"

_PORTS = {"mqtt": 1883, "mqtts": 8883}


@dataclass(frozen=True)
class Broker:
    host: str
    port: int
    tls: ssl.SSLContext | None
    user: str
    password: str | None = field(repr=False)

    @property
    def is_loopback(self) -> bool:
        return _is_loopback(self.host)

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{'mqtts' if self.tls else 'mqtt'}://{host}:{self.port}"


def broker_for(settings: BusSettings, user: str) -> Broker:
    """Checks the settings and reads their files. It neither connects nor looks a name up."""
    scheme, host, port = _split(settings.url)
    if scheme == "mqtt" and not (_is_loopback(host) or settings.allow_plaintext):
        raise InputError(
            f"the broker on {host} is unencrypted, so anybody on the network could command the "
            "swarm: use mqtts://, or accept that with --allow-plaintext (bus.allow_plaintext)"
        )
    tls = _tls(settings.ca_file) if scheme == "mqtts" else None
    return Broker(host, port, tls, user, _password(settings.password_file, user))


def _split(url: str) -> tuple[str, str, int]:
    if "@" in url:
        raise InputError(
            "the broker's URL must not hold a user or a password: give the user with --user, "
            f"and the password in {PASSWORD_VARIABLE} or bus.password_file"
        )
    try:
        parts = urlsplit(url)
        host, port = parts.hostname or "", parts.port
        host.encode("idna")
        extra = parts.path.strip("/") or parts.query or parts.fragment
        if parts.scheme in _PORTS and host and host.isprintable() and port != 0 and not extra:
            return parts.scheme, host, port or _PORTS[parts.scheme]
    except ValueError:
        pass
    raise InputError("the broker's URL must be mqtt://HOST[:PORT] or mqtts://HOST[:PORT]")


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _tls(ca_file: str | None) -> ssl.SSLContext:
    """Trusts that file alone, or else the system's authorities."""
    try:
        return ssl.create_default_context(cafile=ca_file)
    except ssl.SSLError as error:
        raise InputError(f"bus.ca_file: {ca_file}: holds no PEM certificate") from error
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        raise InputError(f"bus.ca_file: {ca_file}: cannot be read: {cause}") from error


def _password(file: str | None, user: str) -> str | None:
    if password := os.environ.get(PASSWORD_VARIABLE):
        return password
    if file is None:
        return None
    path = Path(file.replace("{user}", user))
    password = read_text(path).strip("\n")
    if not password or "\n" in password:
        raise InputError(f"bus.password_file: {path}: must hold the password alone, on one line")
    return password
