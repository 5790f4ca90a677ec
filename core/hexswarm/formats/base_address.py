"""Where RTK corrections come from. No error repeats the URL, which might hold a password."""

import contextlib
import re
from typing import NamedTuple
from urllib.parse import unquote, urlsplit

PASSWORD_VARIABLE = "HEXSWARM_NTRIP_PASSWORD"

_CASTER_PORTS = {"ntrip": 2101, "ntrips": 443}
_BAUD = 115_200


class BaseAddress(NamedTuple):
    scheme: str
    place: str
    """A device or a host."""
    number: int
    """Its baud rate or port."""
    mountpoint: str = ""


def base_address(url: str) -> BaseAddress:
    if "@" in url:
        raise ValueError(
            "source must not hold a user or a password: give the user in rtk.user, and the "
            f"password in {PASSWORD_VARIABLE} or rtk.password_file"
        )
    with contextlib.suppress(ValueError):
        if url.isprintable() and (address := _parsed(url)):
            return address
    raise ValueError(
        "source must be serial:///dev/NAME[?baud=N], tcp://HOST:PORT or "
        "ntrip[s]://HOST[:PORT]/MOUNTPOINT"
    )


def _parsed(url: str) -> BaseAddress | None:
    parts = urlsplit(url)
    scheme, host, path = parts.scheme or "serial", parts.hostname or "", parts.path
    if scheme == "serial":
        baud = re.fullmatch(r"(?:baud=([1-9][0-9]{3,6}))?", parts.query)
        sound = path.startswith("/") and not parts.netloc and unquote(path).isprintable()
        return BaseAddress(scheme, unquote(path), int(baud[1] or _BAUD)) if baud and sound else None
    if not host.encode("idna") or " " in host or parts.port == 0 or parts.query or parts.fragment:
        return None
    if scheme == "tcp" and parts.port and not path.strip("/"):
        return BaseAddress(scheme, host, parts.port)
    if scheme in _CASTER_PORTS and re.fullmatch(r"/[!-~]+", path):
        return BaseAddress(scheme, host, parts.port or _CASTER_PORTS[scheme], path[1:])
    return None
