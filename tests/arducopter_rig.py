"""The real driver, on its real link to a real ArduCopter SITL."""

import asyncio
import contextlib
import shutil
import socket
from pathlib import Path

import numpy as np
import pytest
from pymavlink.dialects.v20 import ardupilotmega

from autopilot_rig import FLAWLESS, SITE
from hexswarm.formats.mission import SimSettings
from hexswarm.formats.plan import Frame
from hexswarm.geometry.dynamics import TICK_S
from hexswarm_agent.drivers.ardupilot.codec import Codec, mav
from hexswarm_agent.drivers.autopilot import Autopilot
from hexswarm_agent.ports import Fix
from hexswarm_sitl.vehicles.arducopter import arducopters

PAD_M = (30.0, -20.0)
_SPEEDUP = 5


class RealRig:
    """It ticks by the simulator's time, so a busy machine changes little."""

    def __init__(self, copter, truth, url, set_up):
        self.copter, self._truth, self.url, self._set_up = copter, truth, url, set_up
        self.fed, self.sense = True, lambda: complex(*copter.position_m[:2])
        self.autopilot = self.telemetry = None
        self.error_m, self.terrain_m = 1, None
        self.station, self.told = Codec(254, mav.MAV_COMP_ID_MISSIONPLANNER), {}
        """A ground station on the launcher's link, and the newest message of each type there."""
        self.station.send = ardupilotmega.MAVLink(self.station, 254, mav.MAV_COMP_ID_MISSIONPLANNER)
        self.station.send.robust_parsing = True

    def clock(self):
        return self.copter.elapsed_s

    def fix(self):
        at_m = self.sense()
        place = {"east_m": at_m.real, "north_m": at_m.imag, "origin": SITE}
        return Fix(at_s=self.clock(), error_m=self.error_m, resets=0, **place) if self.fed else None

    @contextlib.asynccontextmanager
    async def agent(self):
        async with Autopilot(self.url, self.clock, **self._set_up) as self.autopilot:
            yield
        self.autopilot = None

    async def run(self, intent, seconds, until=lambda telemetry: False):
        for _ in range(round(seconds / TICK_S)):
            if self.autopilot:
                self.telemetry = self.autopilot.telemetry()
                if self.telemetry and until(self.telemetry):
                    break
                self.autopilot.command(intent, self.fix())
            end_s = self.clock() + TICK_S - 1e-6
            while self.clock() < end_s:
                async with asyncio.timeout(30):
                    data, peer = await asyncio.get_running_loop().sock_recvfrom(self._truth, 4096)
                self.copter.receive(data)
                self._serve(data)
                if answer := self.copter.poll() + self.station.flush():
                    self._truth.sendto(answer, peer)
            await asyncio.sleep(0)
        return self.telemetry

    def watch(self, *streams):
        for stream in streams:
            self.station.command(1, mav.MAV_CMD_SET_MESSAGE_INTERVAL, stream, 2e5)

    def _serve(self, data):
        for message in self.station.decode(data):
            self.told[message.get_type()] = message
            if message.get_type() == "TERRAIN_REQUEST" and self.terrain_m is not None:
                grid = message.lat, message.lon, message.grid_spacing
                for bit in range(56):
                    if message.mask >> bit & 1:
                        self.station.send.terrain_data_send(*grid, bit, [self.terrain_m] * 16)


def lone_arducopter(rotation_deg=0, position="own", rtk=False, **errors):
    settings, rng = SimSettings(**FLAWLESS | errors), np.random.default_rng(1)
    frame = Frame(True, SITE[::-1], rotation_deg)
    return arducopters(np.array([PAD_M]), frame, settings, rng, 1800, position=position, rtk=rtk)[0]


@contextlib.asynccontextmanager
async def real_rig(folder, rotation_deg=0, position="own", rtk=False, parameters=(), **errors):
    binary = shutil.which("arducopter") or pytest.skip("arducopter is not on PATH")
    set_up = {"position": position, "rtk": rtk}
    copter = lone_arducopter(rotation_deg, **set_up, **errors)
    copter.parameters.update(parameters)
    with socket.socket(type=socket.SOCK_DGRAM) as truth:
        truth.bind(("127.0.0.1", 0))
        truth.setblocking(False)
        with socket.socket(type=socket.SOCK_DGRAM) as probe:
            probe.bind(("127.0.0.1", 0))
            port = probe.getsockname()[1]
        command = copter.prepare(Path(binary), folder, port, truth.getsockname()[1], _SPEEDUP)
        quiet = {"stdout": asyncio.subprocess.DEVNULL, "stderr": asyncio.subprocess.DEVNULL}
        process = await asyncio.create_subprocess_exec(*command, cwd=folder, **quiet)
        try:
            yield RealRig(copter, truth, f"udp://127.0.0.1:{port}", set_up)
        finally:
            with contextlib.suppress(ProcessLookupError):
                process.kill()
            await process.wait()
