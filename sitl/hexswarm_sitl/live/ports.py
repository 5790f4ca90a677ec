"""A run's loopback ports: those kept for its children, and its ends of the agents' links."""

import asyncio
import contextlib
import os
import socket
import sys
from collections.abc import Callable, Iterator
from typing import Any

from hexswarm.errors import InputError

LOOPBACK = "127.0.0.1"

_MOST_BYTES = 65_536


@contextlib.contextmanager
def reserved_port() -> Iterator[int]:
    """A TCP port for a server that starts later, and may die and start again.

    The kernel hands a port that was merely free to whoever asks next. One that is bound, but not
    listened on, goes only to a server that names it.
    """
    with socket.socket() as holder:
        holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        holder.bind((LOOPBACK, 0))
        port = holder.getsockname()[1]
        if sys.platform != "linux":  # elsewhere it would keep that server out too
            holder.close()
        yield port


class SerialPort(asyncio.Protocol):
    """Stands for a cable, as a TCP port. What nobody listens to is lost."""

    url: str
    address = LOOPBACK, 0
    """Where it will listen."""

    def __init__(self, on_bytes: Callable[[bytes], None] | None = None) -> None:
        self._on_bytes = on_bytes
        self._transport: asyncio.Transport | None = None

    async def open(self, stack: contextlib.AsyncExitStack) -> None:
        host, port = self.address
        try:
            server = await asyncio.get_running_loop().create_server(lambda: self, host, port)
        except OSError as error:
            cause = os.strerror(error.errno) if error.errno else "that is not this machine's"
            raise InputError(f"cannot listen on {host}, port {port}: {cause}") from error
        host = f"[{host}]" if ":" in host else host
        self.url = f"tcp://{host}:{server.sockets[0].getsockname()[1]}"
        stack.callback(self._hang_up)
        stack.callback(server.close)

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        assert isinstance(transport, asyncio.Transport)
        self._hang_up()
        self._transport = transport

    def data_received(self, data: bytes) -> None:
        if self._on_bytes:
            self._on_bytes(data)

    def write(self, data: bytes) -> None:
        transport = self._transport
        if not data or transport is None or transport.is_closing():
            return
        if transport.get_write_buffer_size() < _MOST_BYTES:
            transport.write(data)

    def _hang_up(self) -> None:
        if self._transport:
            self._transport.abort()


class DatagramPort(asyncio.DatagramProtocol):
    """A loopback UDP port, which answers whoever spoke last."""

    port: int

    def __init__(self, on_bytes: Callable[[bytes], None]) -> None:
        self._on_bytes = on_bytes
        self._peer: Any = None

    async def open(self, stack: contextlib.AsyncExitStack) -> None:
        loop = asyncio.get_running_loop()
        self._transport, _ = await loop.create_datagram_endpoint(lambda: self, (LOOPBACK, 0))
        self.port = self._transport.get_extra_info("sockname")[1]
        stack.callback(self._transport.close)

    def datagram_received(self, data: bytes, addr: Any) -> None:
        self._peer = addr
        self._on_bytes(data)

    def write(self, data: bytes) -> None:
        if data and self._peer:
            self._transport.sendto(data, self._peer)
