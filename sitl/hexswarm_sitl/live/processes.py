"""Starts and ends the broker, the coordinator and the agents, for the launcher and its faults."""

import asyncio
import contextlib
import os
import shutil
import sys
from collections.abc import Callable
from pathlib import Path

from hexswarm_coordinator.console.access import TOKEN_VARIABLE, console_token
from hexswarm_sitl.live.children import Children
from hexswarm_sitl.live.folder import MISSION_NAME
from hexswarm_sitl.live.nats import nats_command
from hexswarm_sitl.live.pacemaker import Pacemaker
from hexswarm_sitl.live.relay import Party, Relay

_PYTHON = (sys.executable, "-P", "-m")
"""With -P, nothing in the user's folder can pose as a module."""
_CLOSING_S = 20.0


class LiveProcesses:
    def __init__(
        self,
        folder: Path,
        children: Children,
        relay: Relay,
        clock: Pacemaker,
        *,
        nats_port: int | None,
        manual: bool,
    ) -> None:
        """Without a `nats_port` the broker is somebody else's."""
        self._clock, self._clock_fd = clock, clock.file.fileno()
        self.parties: dict[int, Party] = {}
        self._mission_file, self._store = folder / MISSION_NAME, children.logs / "broker"
        self._children, self._relay, self._nats_port = children, relay, nats_port
        self._manual, self._token = manual, console_token()
        self._links: dict[int, tuple[str, str]] = {}

    async def open(
        self,
        stack: contextlib.AsyncExitStack,
        links: list[tuple[str, str]],
        on_line: Callable[[str], None],
    ) -> None:
        """`links` has each drone's autopilot and radio. `on_line` hears the coordinator."""
        self._links = dict(enumerate(links, start=1))
        self.parties = {drone: await self._relay.admit(drone) for drone in self._links}
        self._coordinator = await self._relay.admit()
        reading, self._writing = os.pipe()

        def read() -> None:
            for line in os.read(reading, 65_536).decode().splitlines():
                on_line(line)

        loop = asyncio.get_running_loop()
        loop.add_reader(reading, read)
        stack.callback(os.close, reading)
        stack.callback(os.close, self._writing)
        stack.callback(loop.remove_reader, reading)
        stack.callback(self._close)

    def run_agent(self, drone: int, running: bool) -> None:
        name, (autopilot, radio) = f"agent-{drone}", self._links[drone]
        if not running:
            self._children.kill(name)
            self._clock.excuse(drone)
        elif name not in self._children:
            command = [*_PYTHON, "hexswarm", "agent", self._mission_file.absolute(), "--id", drone]
            command += ["--autopilot", autopilot, "--radio", radio]
            command += ["--broker", self.parties[drone].url, "--sitl-clock", self._clock_fd]
            self._children.start(name, command, descriptors=[self._clock_fd])

    def pause(self, drone: int, paused: bool) -> None:
        self._children.pause(f"agent-{drone}", paused)
        self._clock.excuse(drone)

    def mute(self, drone: int, muted: bool) -> None:
        self._relay.mute(self.parties[drone], muted)

    def run_coordinator(self, running: bool) -> None:
        if not running:
            self._children.kill("coordinator")
        elif "coordinator" not in self._children:
            command = [*_PYTHON, "hexswarm_sitl.live.coordinator", self._mission_file]
            command += [self._coordinator.url, self._clock_fd, "manual" if self._manual else "auto"]
            self._children.start(
                "coordinator",
                command,
                variables={TOKEN_VARIABLE: self._token},
                stdout=self._writing,
                descriptors=[self._clock_fd],
            )

    def run_broker(self, running: bool) -> None:
        """Somebody else's broker is never ended, but only cut off."""
        if not running:
            self._children.kill("broker")
        elif self._nats_port and "broker" not in self._children:
            self._children.start("broker", nats_command(self._store, self._nats_port))
        self._relay.switch(running)

    def _close(self) -> None:
        for drone in self._links:
            self.run_agent(drone, False)
        self._children.stop("coordinator", _CLOSING_S)
        self.run_broker(False)
        shutil.rmtree(self._store, ignore_errors=True)
