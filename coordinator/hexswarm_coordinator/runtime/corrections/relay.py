"""Keeps a connection to the base, whatever happens to it, and publishes what it sends."""

import asyncio
import contextlib
import os
import socket
import ssl
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Self

import serialx

from hexswarm.errors import InputError
from hexswarm.formats.base_address import PASSWORD_VARIABLE, BaseAddress, base_address
from hexswarm.formats.files import read_text
from hexswarm.formats.mission import RtkSettings
from hexswarm.runtime.realtime import Clock, cancel
from hexswarm.wire.codec import Message
from hexswarm.wire.corrections import LONGEST_FRAME_BYTES
from hexswarm_coordinator.runtime.corrections import ntrip, rtcm
from hexswarm_coordinator.runtime.corrections.stream import Stream

_PATIENCE_S = 10.0
_RETRY_S, _LONGEST_RETRY_S = 1.0, 8.0
"""Public casters ban a client that knocks every second."""
_SITE_EVERY_S = 10.0
_POLL_S, _CHUNK_BYTES = 0.02, 4096


class Relay:
    """A context manager. It has a thread of its own, so that a long re-plan holds nothing up."""

    def __init__(
        self,
        settings: RtkSettings,
        site: tuple[float, float] | None,
        speaker: int,
        clock: Clock,
        publish: Callable[[list[Message]], object],
    ) -> None:
        assert settings.source is not None
        self._address, self._login = base_address(settings.source), _login(settings)
        self._site, self._clock, self._publish = site, clock, publish
        self._stream = Stream(settings.source, speaker, site)
        self.view = self._stream.view(clock())
        """Any thread may read it."""
        self._retry_s = _RETRY_S
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._run, name="corrections", daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stop.set()
        self._thread.join(1.0)  # It may be stuck looking a name up.

    def _run(self) -> None:
        asyncio.run(self._pass_on())

    async def _pass_on(self) -> None:
        keeper = asyncio.create_task(self._keep_connected())
        while not self._stop.is_set():
            if corrections := self._stream.due(self._clock()):
                self._publish([corrections])
            self.view = self._stream.view(self._clock())
            await asyncio.sleep(_POLL_S)
        await cancel([keeper])

    async def _keep_connected(self) -> None:
        while True:
            try:
                async with asyncio.timeout(_PATIENCE_S):
                    reader, writer = await _open(self._address)
                with contextlib.closing(writer):
                    await self._listen(reader, writer)
            except Exception as error:  # In flight, nothing may end the trying.
                self._stream.fail(_words(error))
            await asyncio.sleep(self._retry_s)
            self._retry_s = min(2 * self._retry_s, _LONGEST_RETRY_S)

    async def _listen(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        """Until it fails."""
        framer, now, told_s = rtcm.Framer(), asyncio.get_running_loop().time, -_SITE_EVERY_S
        caster = None
        if self._address.mountpoint:
            caster = ntrip.Conversation(self._address, self._login)
            writer.write(caster.request(self._site))
        try:
            async with asyncio.timeout(_PATIENCE_S) as patience:
                while data := await reader.read(_CHUNK_BYTES):
                    for frame in framer.frames(caster.body(data) if caster else data):
                        self._stream.hear(frame, self._clock())
                        self._retry_s = _RETRY_S
                        patience.reschedule(now() + _PATIENCE_S)
                    wants_site = caster and caster.streaming and now() >= told_s + _SITE_EVERY_S
                    if wants_site and self._site:
                        told_s = now()
                        writer.write(ntrip.gga(self._site))
                    await asyncio.sleep(_POLL_S)  # so that a flood leaves the coordinator its core
        except TimeoutError:
            if framer.junk_bytes > LONGEST_FRAME_BYTES:
                raise ConnectionError(rtcm.NO_RTCM) from None
            raise
        raise ConnectionResetError


async def _open(address: BaseAddress) -> tuple[asyncio.StreamReader, asyncio.StreamWriter]:
    if address.scheme == "serial":
        return await serialx.open_serial_connection(address.place, baudrate=address.number)
    tls = address.scheme == "ntrips" or None
    return await asyncio.open_connection(address.place, address.number, ssl=tls)


def _words(error: Exception) -> str:
    if isinstance(error, ssl.SSLCertVerificationError):
        return f"its certificate is not trusted: {error.verify_message}"
    if isinstance(error, ssl.SSLError):
        return "it does not speak TLS: use ntrip://"
    if isinstance(error, ConnectionResetError | BrokenPipeError):
        return "it has closed the connection"
    if isinstance(error, socket.gaierror):
        return "its name cannot be looked up"
    if isinstance(error, TimeoutError):
        return f"no RTCM 3 has come from it for {_PATIENCE_S:g} s"
    if isinstance(error, OSError) and error.errno:
        return f"it cannot be reached: {os.strerror(error.errno).lower()}"
    return str(error) or type(error).__name__


def _login(settings: RtkSettings) -> ntrip.Login | None:
    password = os.environ.get(PASSWORD_VARIABLE, "")
    if settings.password_file and not password:
        path = Path(settings.password_file)
        password = read_text(path).strip("\r\n")
        if not password or "\n" in password:
            raise InputError(
                f"rtk.password_file: {path}: must hold the password alone, on one line"
            )
    return ntrip.Login(settings.user, password) if settings.user else None
