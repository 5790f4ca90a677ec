"""Aircraft, radios and Wi-Fi, and the record of where all were."""

import math
from typing import Protocol

import numpy as np
from msgspec.structs import replace

from hexswarm.formats.mission import ASSUMED_ENDURANCE_S, Mission
from hexswarm.formats.plan import Plan
from hexswarm.geometry.lattice import Floats
from hexswarm_coordinator.groundwork.endurance import round_trip_s
from hexswarm_sitl.vehicles.fleet import Fleet
from hexswarm_sitl.vehicles.globe import NOWHERE, on_the_map
from hexswarm_sitl.world.layout import laid_out_m
from hexswarm_sitl.world.radios import Radios
from hexswarm_sitl.world.settings import world_settings
from hexswarm_sitl.world.wifi import Wifi

_RECORD_S = 0.39


class Aircraft(Protocol):
    """All vehicles, built-in or real. Drone `n` has index `n - 1`."""

    positions_m: Floats
    velocities_mps: Floats

    @property
    def downwind(self) -> complex:
        """A unit vector. Like all level vectors here it is `x + 1j * y` in the lattice frame."""

    def charges(self) -> list[float]:
        """Of their batteries. One that is not armed counts as full."""

    def crash(self, i: int) -> None: ...
    def stall(self, i: int, on: bool) -> None: ...
    def drain(self, i: int, share: float) -> None: ...
    def recharge(self, i: int) -> None: ...
    def take_over(self, i: int, on: bool) -> None: ...
    def turn_compass(self, i: int, deg: float) -> None: ...
    def add_drift(self, i: int, mps: float, towards: complex | None = None) -> None: ...
    def drift_baro(self, i: int, m: float) -> None: ...
    def jam(self, i: int, on: bool) -> None: ...
    def float_rtk(self, i: int, on: bool, wanders: bool = False) -> None: ...
    def shift_rtk(self, i: int, by_m: complex) -> None: ...
    def cut_thrust(self, i: int, on: bool) -> None: ...
    def change_wind(self, speed_mps: float | None) -> None: ...
    def switch_off(self, i: int) -> None: ...


def stream(seed: int, purpose: str) -> np.random.Generator:
    """Each purpose has its own random numbers, so that one setting cannot shift another's."""
    return np.random.default_rng([seed, *purpose.encode()])


def stands_m(plan: Plan, seed: int) -> Floats:
    """Where each aircraft is put down: drones on any pad, hovering seeds under their points."""
    seeds_m = [at_m[:2] for drone, at_m in zip(plan.seed_ids, plan.seeds, strict=True) if drone > 0]
    return np.vstack([stream(seed, "pads").permutation(plan.pads), *seeds_m])


def endurance_s(mission: Mission, plan: Plan) -> float:
    """Unless the mission says what its batteries last, they are simulated as lasting."""
    return mission.safety.endurance_s or max(ASSUMED_ENDURANCE_S, 4 * round_trip_s(plan))


def completed(mission: Mission, plan: Plan) -> Mission:
    """With what a real crew would have to give, and a simulation can make up."""
    site = mission.autopilot.site or (NOWHERE[1], NOWHERE[0])
    return replace(
        mission,
        safety=replace(mission.safety, endurance_s=endurance_s(mission, plan)),
        autopilot=replace(mission.autopilot, site=None if plan.frame.geographic else site),
    )


def built_in_fleet(plan: Plan, mission: Mission, seed: int) -> Fleet:
    return Fleet(
        laid_out_m(stands_m(plan, seed), plan, world_settings(mission)),
        on_the_map(plan.frame, mission.autopilot.site),
        world_settings(mission),
        stream(seed, "vehicles"),
        endurance_s(mission, plan),
        exact=range(len(plan.pads), plan.aircraft),
        position=mission.autopilot.position,
        rtk=mission.radio.kind == "rtk",
        surface=plan.surface,
    )


class World:
    def __init__(self, plan: Plan, mission: Mission, aircraft: Aircraft, seed: int) -> None:
        self.plan, self.aircraft = plan, aircraft
        settings = world_settings(mission)
        self.radios = Radios(plan, settings, stream(seed, "radios"))
        self.wifi = Wifi(settings.wifi_message_us, mission.bus.channels_for(plan.aircraft))
        self.track: list[tuple[float, Floats]] = []
        """The time and all true positions, at 2 Hz or more."""
        self._record_s = -math.inf

    @property
    def heights_m(self) -> Floats:
        """Of the aircraft, above the ground."""
        return self.plan.surface.clearances_m(self.aircraft.positions_m)

    def record(self, now_s: float, *, always: bool = False) -> None:
        positions_m = self.aircraft.positions_m
        if now_s >= self._record_s + _RECORD_S or (always and now_s > self._record_s):
            self._record_s = now_s
            self.track.append((now_s, positions_m))
