"""The aircraft of a live run, each behind a MAVLink port: built-in ones, or real ArduCopter."""

import contextlib
from pathlib import Path
from typing import Protocol

import numpy as np

from hexswarm.errors import InputError
from hexswarm.formats.mission import Mission
from hexswarm.formats.plan import Plan
from hexswarm.geometry.lattice import Floats
from hexswarm.runtime.realtime import Clock
from hexswarm_agent.drivers.ardupilot.codec import Codec, Message, mav
from hexswarm_agent.drivers.ardupilot.lamp import BY_MAVLINK, SOURCE
from hexswarm_sitl.live.children import Children
from hexswarm_sitl.live.pacemaker import STEP_S
from hexswarm_sitl.live.ports import DatagramPort, SerialPort
from hexswarm_sitl.vehicles.arducopter import ArduCopter, arducopters
from hexswarm_sitl.vehicles.globe import on_the_map
from hexswarm_sitl.vehicles.mavlink import MavlinkVehicle
from hexswarm_sitl.world.layout import laid_out_m
from hexswarm_sitl.world.settings import world_settings
from hexswarm_sitl.world.world import Aircraft, built_in_fleet, endurance_s, stands_m, stream

_BOOT_SPEEDUP = 20.0
_CARRY_S = 0.2


class Hangar(Protocol):
    @property
    def aircraft(self) -> Aircraft: ...
    @property
    def cables(self) -> list[SerialPort]:
        """To each aircraft's autopilot."""

    @property
    def ready(self) -> bool:
        """Whether the agents may be started."""

    async def open(self, stack: contextlib.AsyncExitStack, children: Children) -> None: ...
    def step(self) -> None:
        """Call it every `STEP_S`."""


def _for_lights(plan: Plan) -> dict[str, float]:
    """What the crew sets for a plan with colours."""
    return {SOURCE: BY_MAVLINK} if plan.colors else {}


class BuiltIn:
    ready = True

    def __init__(self, plan: Plan, mission: Mission, seed: int) -> None:
        self.aircraft = built_in_fleet(plan, mission, seed)
        count = range(plan.aircraft)
        self._vehicles = [MavlinkVehicle(self.aircraft, i, i % 250 + 1) for i in count]
        for vehicle in self._vehicles:
            vehicle.parameters |= _for_lights(plan)
        self._unread = [bytearray() for _ in count]
        self._ports = [SerialPort(unread.extend) for unread in self._unread]

    @property
    def cables(self) -> list[SerialPort]:
        return self._ports

    async def open(self, stack: contextlib.AsyncExitStack, children: Children) -> None:
        for port in self._ports:
            await port.open(stack)

    def step(self) -> None:
        # Bytes are read only now, when the vehicle's clock is right for answering TIMESYNC.
        self.aircraft.step(STEP_S)
        for vehicle, unread, port in zip(self._vehicles, self._unread, self._ports, strict=True):
            if unread:
                vehicle.receive(bytes(unread))
                unread.clear()
            port.write(vehicle.poll())


class _Instance:
    """One ArduCopter. Its agent's link passes through here, so that it can be made to stall."""

    def __init__(self, copter: ArduCopter, clock: Clock) -> None:
        self.copter, self.stalled, self.powered = copter, False, True
        self.fix_type: int | None = None
        """What the agent is told of its receiver, in place of the truth."""
        self._downlink = Codec(0, 0)
        self.agent = SerialPort(self._from_agent)
        self.serial, self.truth = DatagramPort(self._to_agent), DatagramPort(self._from_truth)
        self._clock, self._codec, self._truth_s = clock, Codec(0, 0), 0.0

    @property
    def position_m(self) -> Floats:
        """Carried forward to now, or the truth's age would pass for an error of the ranges."""
        age_s = min(self._clock() - self._truth_s, _CARRY_S)
        moved_m = np.array(self.copter.velocity_mps) * age_s
        return np.asarray(moved_m + self.copter.position_m)

    def _to_agent(self, data: bytes) -> None:
        if self.fix_type is not None:
            data = b"".join(_graded(one, self.fix_type) for one in self._downlink.decode(data))
        if self.powered:
            self.agent.write(data)

    def _from_agent(self, data: bytes) -> None:
        if not self.powered:
            return
        if self.stalled:
            messages = self._codec.decode(data)
            kept = (m for m in messages if m.get_type() != "SET_POSITION_TARGET_LOCAL_NED")
            data = b"".join(message.get_msgbuf() for message in kept)
        self.serial.write(data)

    def _from_truth(self, data: bytes) -> None:
        was_ready, elapsed_s = self.copter.ready, self.copter.elapsed_s
        self.copter.receive(data)
        if self.copter.elapsed_s > elapsed_s:
            self._truth_s = self._clock()
        if self.copter.ready and not was_ready:
            self.copter.set_speedup(self._clock.speedup)
        self.truth.write(self.copter.poll())


def _graded(message: Message, fix_type: int) -> bytes:
    if message.get_type() != "GPS_RAW_INT":
        return bytes(message.get_msgbuf())
    message.fix_type = fix_type
    return bytes(message.pack(Codec(message.get_srcSystem(), message.get_srcComponent()).send))


class ArduPilot:
    def __init__(self, plan: Plan, mission: Mission, seed: int, binary: Path, clock: Clock) -> None:
        if plan.frame.elevation_m is not None:
            raise InputError(
                "ArduCopter's own simulator has flat ground, and the plan has terrain: "
                "leave out --ardupilot or ground.terrain_file"
            )
        copters = arducopters(
            laid_out_m(stands_m(plan, seed), plan, world_settings(mission)),
            on_the_map(plan.frame, mission.autopilot.site),
            world_settings(mission),
            stream(seed, "vehicles"),
            endurance_s(mission, plan),
            exact=range(len(plan.pads), plan.aircraft),
            position=mission.autopilot.position,
            rtk=mission.radio.kind == "rtk",
        )
        for copter in copters:
            copter.parameters |= _for_lights(plan)
        self._binary = binary
        self._instances = [_Instance(copter, clock) for copter in copters]
        self.step()

    @property
    def aircraft(self) -> Aircraft:
        return self

    @property
    def cables(self) -> list[SerialPort]:
        return [instance.agent for instance in self._instances]

    @property
    def downwind(self) -> complex:
        return self._instances[0].copter.downwind

    @property
    def ready(self) -> bool:
        return all(instance.copter.ready for instance in self._instances)

    async def open(self, stack: contextlib.AsyncExitStack, children: Children) -> None:
        for drone, one in enumerate(self._instances, start=1):
            for port in (one.agent, one.serial, one.truth):
                await port.open(stack)
            name = f"arducopter-{drone}"
            folder, ports = children.logs / name, (one.serial.port, one.truth.port)
            command = one.copter.prepare(self._binary, folder, *ports, _BOOT_SPEEDUP)
            children.start(name, command, folder=folder)

    def step(self) -> None:
        instances = self._instances
        self.positions_m: Floats = np.array([one.position_m for one in instances])
        self.velocities_mps: Floats = np.array([one.copter.velocity_mps for one in instances])

    def crash(self, i: int) -> None:
        self._instances[i].copter.crash()

    def stall(self, i: int, on: bool) -> None:
        self._instances[i].stalled = on

    def drain(self, i: int, share: float) -> None:
        self._instances[i].copter.drain(share)

    def recharge(self, i: int) -> None:
        self._instances[i].copter.recharge()

    def charges(self) -> list[float]:
        return [one.copter.charge for one in self._instances]

    def take_over(self, i: int, on: bool) -> None:
        self._instances[i].copter.take_over(on)

    def turn_compass(self, i: int, deg: float) -> None:
        self._instances[i].copter.turn_compass(deg)

    def add_drift(self, i: int, mps: float, towards: complex | None = None) -> None:
        self._instances[i].copter.add_drift(mps, towards)

    def drift_baro(self, i: int, m: float) -> None:
        self._instances[i].copter.drift_baro(m)

    def jam(self, i: int, on: bool) -> None:
        self._instances[i].copter.jam(on)

    def float_rtk(self, i: int, on: bool, wanders: bool = False) -> None:
        """Its simulated receiver is always fixed, so the agent is told otherwise on the way."""
        worse = mav.GPS_FIX_TYPE_RTK_FLOAT if wanders else mav.GPS_FIX_TYPE_3D_FIX
        self._instances[i].fix_type = worse if on else None
        self._instances[i].copter.let_rtk_wander(wanders)

    def shift_rtk(self, i: int, by_m: complex) -> None:
        self._instances[i].copter.shift_rtk(by_m)

    def cut_thrust(self, i: int, on: bool) -> None:
        self._instances[i].copter.cut_thrust(on)

    def change_wind(self, speed_mps: float | None) -> None:
        for one in self._instances:
            one.copter.wind.change_to(speed_mps)

    def switch_off(self, i: int) -> None:
        """The process goes on, to tell where the aircraft lies."""
        self._instances[i].powered = False
        self.crash(i)
