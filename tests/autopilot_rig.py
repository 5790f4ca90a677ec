"""The real driver wired to a built-in vehicle by real MAVLink bytes, in virtual time."""

import numpy as np
from msgspec.structs import replace

from hexswarm.formats.mission import SimSettings
from hexswarm.formats.plan import Frame
from hexswarm.geometry.dynamics import TICK_S
from hexswarm_agent.drivers.ardupilot.codec import Codec
from hexswarm_agent.drivers.ardupilot.driver import Driver
from hexswarm_agent.ports import Fix, Fly, TakeOff
from hexswarm_sitl.vehicles.fleet import Fleet
from hexswarm_sitl.vehicles.mavlink import MavlinkVehicle

SYSTEM = 7
SITE = (49.0, 8.4)
STILL = Fly((0, 0, 0), (0, 0, 0))
FLAWLESS = {
    "drift_mps": 0,
    "heading_error_deg": 0,
    "height_error_m": 0,
    "pad_error_m": 0,
    "wind_mps": 0,
}


def fleet_of(pads_m=((0, 0),), rotation_deg=0, seed=1, exact=(), endurance_s=1800, **errors):
    """Without errors, unless they are named."""
    set_up = {key: errors.pop(key) for key in ("position", "rtk") if key in errors}
    settings, frame = SimSettings(**FLAWLESS | errors), Frame(True, SITE[::-1], rotation_deg)
    rng = np.random.default_rng(seed)
    return Fleet(np.array(pads_m, float), frame, settings, rng, endurance_s, exact, **set_up)


def decode(data):
    return Codec(0, 0).decode(data)


def altered(change):
    """A wire that passes each message through `change`, which may return False to drop it."""

    def wire(data):
        frames = []
        for message in decode(data):
            if change(message) is not False:
                sender = Codec(message.get_srcSystem(), message.get_srcComponent())
                frames.append(message.pack(sender.send))
        return b"".join(frames)

    return wire


class Rig:
    """`up` and `down` are the two directions of the wire; tests replace them.

    The agent offers a fix only if `fed`. Otherwise the aircraft is not set up for one.
    """

    def __init__(self, system=None, agent=None, fed=False, **options):
        self.fleet = fleet_of(**options)
        self.vehicle = MavlinkVehicle(self.fleet, 0, SYSTEM)
        self.driver = Driver(system, agent, position=self.fleet.position, rtk=self.fleet.rtk)
        if not fed and self.fleet.position == "own":
            self.vehicle.parameters["VISO_TYPE"] = 0
        self.fed, self.fix_changes = fed, {}
        self.up = self.down = lambda data: data
        self.now_s = 1000.0
        self.sent, self._unread = [], b""
        self.telemetry = None

    @property
    def copter(self):
        return self.fleet.copters[0]

    @property
    def position_m(self):
        return self.fleet.positions_m[0]

    def fix(self):
        east_m, north_m, _ = self.position_m
        fix = Fix(at_s=self.now_s, east_m=east_m, north_m=north_m, error_m=1, resets=0, origin=SITE)
        return replace(fix, **self.fix_changes) if self.fed else None

    def commands(self, command):
        return [m for m in self.sent if m.get_type() == "COMMAND_LONG" and m.command == command]

    def run(self, intent, seconds, alive=True):
        for _ in range(round(seconds / TICK_S)):
            if alive:
                self.driver.receive(self._unread, self.now_s)
                self._unread = b""
                data = self.driver.command(intent, self.now_s, self.fix())
                self.sent += decode(data)
                self.vehicle.receive(self.up(data))
            for _ in range(2):
                self.fleet.step(TICK_S / 2)
                self.now_s += TICK_S / 2
                self._unread += self.down(self.vehicle.poll())
                if alive:
                    self.driver.receive(self._unread, self.now_s)
                    self._unread = b""
            self.telemetry = self.driver.telemetry(self.now_s)
        return self.telemetry

    def airborne(self, height_m=3):
        assert self.run(TakeOff(height_m), 20).airborne
        self.sent.clear()
        return self
