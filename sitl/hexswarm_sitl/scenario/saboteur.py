"""Strikes each fault when its time has come, and lifts it again."""

import cmath
import logging
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from hexswarm.formats.mission import Mission
from hexswarm.geometry.lattice import Mask
from hexswarm.wire.reports import Status
from hexswarm_sitl.judges.separation import AIRBORNE_M
from hexswarm_sitl.scenario import victims
from hexswarm_sitl.scenario.faults import Fault, Kind, Milestone
from hexswarm_sitl.world.world import World

log = logging.getLogger(__name__)

AGENT_DIES = Kind.KILL, Kind.UNPLUG, Kind.CRASH, Kind.OFF

_FALLING_MPS = 4.0
_RADIO_DIES = Kind.BLIND, Kind.UNPLUG, Kind.CRASH, Kind.OFF


class Processes(Protocol):
    """The launcher's side of a fault."""

    def run_agent(self, drone: int, running: bool) -> None: ...
    def pause(self, drone: int, paused: bool) -> None: ...
    def mute(self, drone: int, muted: bool) -> None: ...
    def run_coordinator(self, running: bool) -> None: ...
    def run_broker(self, running: bool) -> None: ...


@dataclass
class Strike:
    fault: Fault
    victim: int | None
    at_s: float
    airborne: bool
    """Whether the victim was."""
    lifted_s: float | None = None
    direction: complex = 1
    """In which a `shift` moves the reported position."""

    @property
    def is_for_good(self) -> bool:
        wrecked = self.fault.kind is Kind.CRASH and (self.victim or 0) > 0
        return self.fault.for_s is None or wrecked or self.fault.kind is Kind.BATTERY

    @property
    def lasts_s(self) -> float:
        return math.inf if self.is_for_good else self.fault.for_s or 0.0

    def __str__(self) -> str:
        if self.victim is None:
            return str(self.fault.kind)
        return f"{self.fault.kind} {'drone' if self.victim > 0 else 'seed'} {abs(self.victim)}"


class Saboteur:
    def __init__(
        self, world: World, processes: Processes, mission: Mission, rng: np.random.Generator
    ) -> None:
        self.pending: list[Fault] = []
        self.strikes: list[Strike] = []
        self.cut_off: set[int] = set()
        """Those that a split has ever parted from the seeds, or left in a minority."""
        self._beyond: list[int] = []
        self._fallen = np.zeros(world.plan.aircraft, dtype=bool)
        self._world, self._processes, self._mission, self._rng = world, processes, mission, rng

    def prepare(self, now_s: float) -> None:
        """Strikes the faults that are there from the start."""
        for fault in [fault for fault in self.pending if fault.kind is Kind.OFF]:
            self._strike(fault, now_s, {}, last_chance=True)

    def step(
        self,
        now_s: float,
        milestones_s: Mapping[Milestone, float],
        percent: float | None,
        heard: Mapping[int, Status],
    ) -> None:
        """`percent` of the first plan is done, or None if it has not begun."""
        for fault in list(self.pending):
            if fault.at_percent is None:
                due = now_s >= milestones_s.get(fault.since, math.inf) + fault.at_s
            else:
                due = percent is not None and percent >= fault.at_percent
            if due:
                self._strike(fault, now_s, heard, last_chance=percent == 100)
        for strike in self.strikes:
            over = now_s >= strike.at_s + (strike.fault.for_s or 0)
            if over and strike.lifted_s is None and not strike.is_for_good:
                strike.lifted_s = now_s
                log.info("%6.1f s  over: %s", now_s, strike)
                self._apply(strike)

    def in_force(self, kind: Kind, victim: int | None = None) -> list[Strike]:
        strikes = (strike for strike in self.strikes if strike.lifted_s is None)
        return [s for s in strikes if s.fault.kind is kind and s.victim == victim]

    def has(self, victim: int, *kinds: Kind) -> bool:
        return any(self.in_force(kind, victim) for kind in kinds)

    def helpless(self) -> Mask:
        """The aircraft that nobody can steer just now, wherever they are."""
        falls = self._world.aircraft.velocities_mps[:, 2] < -_FALLING_MPS
        self._fallen |= self._struck(Kind.STOP) & falls  # the order alone excuses nothing
        return self._struck(*AGENT_DIES, Kind.PAUSE, Kind.STALL, Kind.PILOT) | self._fallen

    def sinking(self) -> Mask:
        """The aircraft that lack the thrust to keep their height."""
        return self._struck(Kind.THRUST)

    def unplaced(self) -> Mask:
        """The aircraft that have no source of position left just now."""
        no_gnss = self._struck(Kind.JAM) | (self._mission.autopilot.position == "swarm")
        if not no_gnss.any():
            return no_gnss
        seeds = sum(not self.has(seed, Kind.CRASH) for seed in self._world.plan.seed_ids)
        no_ranges = self._struck(Kind.BLIND, Kind.FREEZE) | (seeds < 3)
        no_ranges[[drone - 1 for drone in self._beyond]] = True
        return no_gnss & no_ranges

    def _struck(self, *kinds: Kind) -> Mask:
        struck = np.zeros(self._world.plan.aircraft, dtype=bool)
        for strike in self.strikes:
            if strike.lifted_s is None and strike.fault.kind in kinds and (strike.victim or 0) > 0:
                struck[(strike.victim or 0) - 1] = True
        return struck

    def _strike(
        self, fault: Fault, now_s: float, heard: Mapping[int, Status], last_chance: bool
    ) -> None:
        chosen: Sequence[int | None] = [None]
        if fault.kind.has_victim:
            struck = {strike.victim for strike in self.strikes if strike.fault.who != "all"}
            chosen = victims.candidates(self._world, fault, heard, struck)
            if not chosen:
                if last_chance:
                    self.pending.remove(fault)
                    log.warning("%6.1f s  fault %s found no such drone", now_s, fault)
                return
            if fault.who != "all":
                chosen = [chosen[self._rng.integers(len(chosen))]]
        self.pending.remove(fault)
        aloft = self._world.heights_m > AIRBORNE_M
        direction = self._shift_direction(fault, chosen[0] or 0) if fault.kind is Kind.SHIFT else 1
        for victim in chosen:
            airborne = victim is not None and victim > 0 and bool(aloft[victim - 1])
            self.strikes.append(Strike(fault, victim, now_s, airborne, direction=direction))
            self._apply(self.strikes[-1])
        what = f"{fault.kind} all" if fault.who == "all" else self.strikes[-1]
        log.info("%6.1f s  fault: %s", now_s, what)

    def _shift_direction(self, fault: Fault, drone: int) -> complex:
        """A drone that follows the step flies against it."""
        drawn = cmath.rect(1, self._rng.uniform(0, math.tau))
        aim = self._aim(drone) if fault.who != "all" else None
        return -aim * math.copysign(1, fault.size) if aim else drawn

    def _aim(self, drone: int) -> complex | None:
        return victims.towards_nearest(self._world, drone) if self._mission.sim.aim_faults else None

    def _apply(self, strike: Strike) -> None:
        """Faults may overlap, so each thing is set by all that are in force."""
        kind, victim = strike.fault.kind, strike.victim
        sizes = [one.fault.size for one in self.in_force(kind, victim)]
        world, processes = self._world, self._processes
        if victim is not None:
            world.radios.switch(victim, not self.has(victim, *_RADIO_DIES))
            if victim > 0:
                self._apply_to_drone(kind, victim, bool(sizes), sum(sizes))
            return
        match kind:  # the operator gives a hold
            case Kind.CROWD:
                world.wifi.strangers = max(sizes, default=0.0)
            case Kind.WIND:
                world.aircraft.change_wind(max(sizes, default=None))
            case Kind.SPLIT:
                self._beyond = victims.farthest(world, max(sizes, default=0.0))
                flying = victims.farthest(world, 1.0)
                self.cut_off.update(
                    flying if 2 * len(self._beyond) >= len(flying) else self._beyond
                )
                world.radios.split(self._beyond)
            case Kind.BROKER:
                processes.run_broker(not sizes)
            case Kind.COORDINATOR:
                processes.run_coordinator(not sizes)

    def _apply_to_drone(self, kind: Kind, drone: int, on: bool, size: float) -> None:
        world, processes = self._world, self._processes
        aircraft, i = world.aircraft, drone - 1
        if kind in AGENT_DIES:
            processes.run_agent(drone, not self.has(drone, *AGENT_DIES))
        match kind:
            case Kind.CRASH:
                aircraft.crash(i)
            case Kind.OFF:
                aircraft.switch_off(i)
            case Kind.PAUSE:
                processes.pause(drone, on)
            case Kind.MUTE:
                processes.mute(drone, on)
            case Kind.BLIND | Kind.FLOAT if world.plan.rtk:
                floats = self.has(drone, Kind.FLOAT)
                aircraft.float_rtk(i, floats or self.has(drone, Kind.BLIND), wanders=floats)
            case Kind.SHIFT:
                shifts = self.in_force(kind, drone)
                aircraft.shift_rtk(i, sum(one.fault.size * one.direction for one in shifts))
            case Kind.FREEZE:
                world.radios.freeze(drone, on)
            case Kind.OFFSET:
                world.radios.jump(drone, size)
            case Kind.STALL:
                aircraft.stall(i, on)
            case Kind.THRUST:
                aircraft.cut_thrust(i, on)
            case Kind.BATTERY:
                aircraft.drain(i, self._mission.safety.battery_reserve)
            case Kind.PILOT:
                aircraft.take_over(i, on)
            case Kind.COMPASS:
                aircraft.turn_compass(i, size)
            case Kind.DRIFT:
                aircraft.add_drift(i, size, self._aim(drone))
            case Kind.BARO:
                aircraft.drift_baro(i, size)
            case Kind.JAM:
                aircraft.jam(i, on)
