"""Bytes to and from a serial port or a socket, which is opened again whenever it fails."""

import asyncio
import contextlib
import logging
import os
import socket
from collections.abc import Callable
from typing import Any, Protocol, Self

from hexswarm_agent.drivers.address import Address

log = logging.getLogger(__name__)

_RETRY_S = 0.5
_PATIENCE_S = 5.0
"""A pulled cable closes no connection, so a link that is silent this long is opened again."""
_BAUD = 921_600
_CHUNK_BYTES = 8192
_MOST_CHUNKS = 1024
_MOST_BYTES = 32_768
_MOST_PEERS = 4


class _Port(Protocol):
    def fileno(self) -> int: ...
    def close(self) -> None: ...


class Link:
    """Nothing blocks and nothing is queued: what cannot be sent now would be stale later.

    Its owner either polls `read`, which costs no wake-ups, or gives `on_bytes`.
    """

    def __init__(self, address: Address, on_bytes: Callable[[bytes], None] | None = None) -> None:
        self._address = address
        self._last_warning = ""
        self._on_bytes = on_bytes
        self._port: _Port | None = None
        self._peers: dict[Any, None] = {}
        self._heard = False
        self._broken = asyncio.Event()

    async def __aenter__(self) -> Self:
        self._keeper = asyncio.create_task(self._keep_open())
        return self

    async def __aexit__(self, *_: object) -> None:
        self._keeper.cancel()
        await asyncio.wait([self._keeper])
        if not self._keeper.cancelled():
            self._keeper.result()

    def read(self) -> bytes:
        """What has arrived; of a long backlog, only the end."""
        data = bytearray()
        try:
            for _ in range(_MOST_CHUNKS):
                if self._port is None:
                    break
                data += self._receive(self._port)
                del data[:-_MOST_BYTES]
        except BlockingIOError:
            pass
        except OSError as error:
            self._fail(error)
        if data:
            self._heard, self._last_warning = True, ""
        return bytes(data)

    def write(self, data: bytes) -> None:
        if self._port is None or not data:
            return
        try:
            if self._address.scheme == "udp" and isinstance(self._port, socket.socket):
                for peer in self._peers:
                    self._port.sendto(data, peer)
            else:
                os.write(self._port.fileno(), data)
        except BlockingIOError:
            pass
        except OSError as error:
            self._fail(error)

    def _receive(self, port: _Port) -> bytes:
        if isinstance(port, socket.socket) and port.type == socket.SOCK_DGRAM:
            data, peer = port.recvfrom(_CHUNK_BYTES)
            # Answer the last few, so that a stray sender cannot take the link away.
            self._peers.pop(peer, None)
            self._peers[peer] = None
            if len(self._peers) > _MOST_PEERS:
                del self._peers[next(iter(self._peers))]
        elif not (data := os.read(port.fileno(), _CHUNK_BYTES)):
            raise ConnectionError("the other end has closed it")
        return data

    async def _keep_open(self) -> None:
        while True:
            try:
                async with asyncio.timeout(_PATIENCE_S):
                    self._port = await _open(self._address)
                await self._watch(self._port)
            except OSError as error:
                self._fail(error)
            finally:
                self._close()
            await asyncio.sleep(_RETRY_S)

    async def _watch(self, port: _Port) -> None:
        self._broken.clear()
        if (on_bytes := self._on_bytes) is not None:
            asyncio.get_running_loop().add_reader(port.fileno(), lambda: on_bytes(self.read()))
        while not self._broken.is_set():
            self._heard = False
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(_PATIENCE_S):
                    await self._broken.wait()
            if not self._heard and self._address.scheme != "udp":
                return

    def _fail(self, error: OSError) -> None:
        words = f"{self._address.url}: {error.strerror or str(error) or 'timed out'}"
        if words != self._last_warning:
            log.warning("%s", words)
        self._last_warning = words
        self._close()
        self._broken.set()

    def _close(self) -> None:
        port, self._port = self._port, None
        if port is not None:
            asyncio.get_running_loop().remove_reader(port.fileno())
            with contextlib.suppress(OSError):
                port.close()


async def _open(address: Address) -> _Port:
    if address.scheme == "serial":
        return await asyncio.to_thread(_open_serial, address)
    loop = asyncio.get_running_loop()
    kind = socket.SOCK_STREAM if address.scheme == "tcp" else socket.SOCK_DGRAM
    found = await loop.getaddrinfo(address.place, address.port, type=kind)
    family, *_, where = min(found, key=lambda entry: entry[0] != socket.AF_INET)
    with contextlib.ExitStack() as on_failure:
        sock = on_failure.enter_context(socket.socket(family, kind))
        sock.setblocking(False)
        if address.scheme == "udp":
            sock.bind(where)
        else:
            await loop.sock_connect(sock, where)
        if address.scheme == "tcp":
            sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        on_failure.pop_all()
    return sock


def _open_serial(address: Address) -> _Port:
    import termios

    import serialx  # Slow to load, and most simulated agents never need it.

    try:
        baud = address.options.get("baud", _BAUD)
        port = serialx.serial_for_url(address.place, baudrate=baud, close_timeout=0)
        port.open()
    except (serialx.SerialException, termios.error, ValueError) as error:
        raise OSError(f"not a usable serial port: {error}") from error
    return port
