"""The simulator's ends of the agents' links."""

import asyncio
import contextlib
from collections.abc import Callable
from typing import Any

from hexswarm_sitl.live.nats import LOOPBACK

_MOST_BYTES = 65_536


class SerialPort(asyncio.Protocol):
    """Stands for a cable, as a loopback TCP port. What nobody listens to is lost."""

    url: str

    def __init__(self, on_bytes: Callable[[bytes], None] | None = None) -> None:
        self._on_bytes = on_bytes
        self._transport: asyncio.Transport | None = None

    async def open(self, stack: contextlib.AsyncExitStack) -> None:
        server = await asyncio.get_running_loop().create_server(lambda: self, LOOPBACK, 0)
        self.url = f"tcp://{LOOPBACK}:{server.sockets[0].getsockname()[1]}"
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
