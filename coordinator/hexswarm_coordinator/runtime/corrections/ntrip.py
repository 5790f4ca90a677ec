"""The client's side of NTRIP, without IO. Version 2 is HTTP; version 1 answers `ICY 200 OK`.

No error repeats the caster's words, since those might repeat the password.
"""

import base64
import functools
import operator
import time
from dataclasses import dataclass, field

import h11

from hexswarm.formats.base_address import PASSWORD_VARIABLE, BaseAddress

_STREAM, _TABLE = b"ICY 200", b"SOURCETABLE"
_LONGEST_LINE = 1024
_NO_CASTER = "it does not answer as an NTRIP caster: for a bare stream, use tcp://"


@dataclass(frozen=True)
class Login:
    user: str
    password: str = field(repr=False)


class Conversation:
    def __init__(self, address: BaseAddress, login: Login | None) -> None:
        self.streaming = False
        self._address, self._login = address, login
        self._http: h11.Connection | None = h11.Connection(h11.CLIENT)
        self._opening: bytes | None = b""
        """What has come, until its first line is whole."""

    def request(self, site: tuple[float, float] | None) -> bytes:
        assert self._http is not None
        _, host, port, mountpoint = self._address
        host = f"[{host}]" if ":" in host else host.encode("idna").decode()
        headers = {
            "Host": f"{host}:{port}",
            "Ntrip-Version": "Ntrip/2.0",
            "User-Agent": "NTRIP hexswarm",
            "Connection": "close",
        }
        if self._login:
            secret = f"{self._login.user}:{self._login.password}".encode(errors="surrogateescape")
            headers["Authorization"] = f"Basic {base64.b64encode(secret).decode()}"
        if site:
            headers["Ntrip-GGA"] = gga(site).decode().strip()
        request = h11.Request(method="GET", target=f"/{mountpoint}", headers=[*headers.items()])
        return self._http.send(request) + self._http.send(h11.EndOfMessage())

    def body(self, data: bytes) -> bytes:
        """The corrections in what has come. Raises `ConnectionError` if there will be none."""
        if self._opening is not None:
            self._opening = data = self._opening + data
            line, ended, rest = data.partition(b"\n")
            if not ended and len(line) < _LONGEST_LINE:
                return b""
            self._opening = None
            if line.startswith(_STREAM):  # Any headers after it are junk to the framer.
                self._http, self.streaming, data = None, True, rest
            elif line.startswith(_TABLE):
                raise self._refusal(404)
            elif not line.startswith(b"HTTP/"):
                raise ConnectionError(_NO_CASTER)
        try:
            return self._over_http(self._http, data) if self._http else data
        except h11.ProtocolError:
            raise ConnectionError("its answer is not sound HTTP") from None

    def _over_http(self, http: h11.Connection, data: bytes) -> bytes:
        http.receive_data(data)
        body = b""
        while isinstance(event := http.next_event(), h11.Event):
            if isinstance(event, h11.Data):
                body += event.data
            elif isinstance(event, h11.Response):
                if event.status_code != 200:
                    raise self._refusal(event.status_code)
                if b"sourcetable" in dict(event.headers).get(b"content-type", b""):
                    raise self._refusal(404)
                self.streaming = True
        return body

    def _refusal(self, status: int) -> ConnectionError:
        if status == 404:
            return ConnectionError(f"it has no mountpoint {self._address.mountpoint} just now")
        if status in (401, 403):
            whom = f"user {self._login.user} with that password" if self._login else "strangers"
            settings = f"rtk.user, and {PASSWORD_VARIABLE} or rtk.password_file"
            return ConnectionError(f"it refuses {whom} ({settings})")
        return ConnectionError(f"it refuses, with HTTP status {status}")


def gga(site: tuple[float, float]) -> bytes:
    """The NMEA sentence by which a network of bases learns where corrections are wanted."""
    fields = ["GPGGA", time.strftime("%H%M%S.00", time.gmtime())]
    for deg, digits, sides in zip(site, (2, 3), ("NS", "EW"), strict=True):
        whole, rest = divmod(round(abs(deg) * 600_000), 600_000)
        fields += [f"{whole:0{digits}}{rest / 10_000:07.4f}", sides[deg < 0]]
    text = ",".join([*fields, "1,12,1.0,0.0,M,0.0,M,,"]).encode()
    return b"$%s*%02X\r\n" % (text, functools.reduce(operator.xor, text))
