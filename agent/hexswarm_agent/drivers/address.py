"""The URL of a link."""

from collections.abc import Mapping
from dataclasses import dataclass
from urllib.parse import parse_qsl, unquote, urlsplit

from hexswarm.errors import InputError

_FORMS = "serial:///dev/NAME, udp://HOST:PORT (listens), udpout://HOST:PORT or tcp://HOST:PORT"
_BAUD = {"baud": range(1200, 12_000_001)}


@dataclass(frozen=True)
class Address:
    url: str
    scheme: str
    place: str
    """A device or a host."""
    port: int
    options: Mapping[str, int]


def parse_address(url: str, options: Mapping[str, range] | None = None) -> Address:
    """`options` are the numbers that may follow the `?`, besides a serial port's `baud`."""
    try:
        parts = urlsplit(url)
        scheme = parts.scheme or "serial"
        if scheme == "serial" and parts.path.startswith("/") and not parts.netloc:
            place, port, allowed = unquote(parts.path), 0, {**(options or {}), **_BAUD}
        elif scheme in ("udp", "udpout", "tcp") and parts.hostname and parts.port:
            place, port, allowed = parts.hostname, parts.port, {**(options or {})}
            place.encode("idna")
        else:
            raise ValueError(f"expected {_FORMS}")
        if "\0" in place:
            raise ValueError("the name holds a zero byte")
        return Address(url, scheme, place, port, _options(parts.query, allowed))
    except ValueError as error:
        raise InputError(f"link {url!r}: {error}") from None


def _options(query: str, allowed: Mapping[str, range]) -> dict[str, int]:
    options = {}
    for name, text in parse_qsl(query, keep_blank_values=True):
        if name not in allowed:
            raise ValueError(f"unknown option {name!r}; it takes {', '.join(allowed) or 'none'}")
        if not text.isdecimal() or int(text) not in allowed[name]:
            raise ValueError(f"{name} must be from {allowed[name][0]} to {allowed[name][-1]}")
        options[name] = int(text)
    return options
