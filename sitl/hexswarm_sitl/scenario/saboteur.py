"""Strikes each fault when its time has come, and lifts it again."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from hexswarm.geometry.lattice import nearest_cell, neighbours
from hexswarm.wire.reports import Status
from hexswarm_sitl.judges.separation import AIRBORNE_M
from hexswarm_sitl.scenario.faults import Fault, Kind
from hexswarm_sitl.world.world import World

log = logging.getLogger(__name__)


class Processes(Protocol):
    """The launcher's side of a fault."""

    def run_agent(self, drone: int, running: bool) -> None: ...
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

    @property
    def is_for_good(self) -> bool:
        wrecked = self.fault.kind is Kind.CRASH and (self.victim or 0) > 0
        return self.fault.for_s is None or wrecked or self.fault.kind is Kind.BATTERY

    def __str__(self) -> str:
        if self.victim is None:
            return str(self.fault.kind)
        return f"{self.fault.kind} {'drone' if self.victim > 0 else 'seed'} {abs(self.victim)}"


class Saboteur:
    def __init__(
        self, world: World, processes: Processes, reserve: float, rng: np.random.Generator
    ) -> None:
        self.pending: list[Fault] = []
        self.strikes: list[Strike] = []
        self._world, self._processes, self._reserve, self._rng = world, processes, reserve, rng

    def step(
        self, now_s: float, launched_s: float, percent: float | None, heard: Mapping[int, Status]
    ) -> None:
        """`percent` of the first plan is done, or None if it has not begun."""
        for fault in list(self.pending):
            if fault.at_percent is None:
                due = now_s >= launched_s + fault.at_s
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

    def _strike(
        self, fault: Fault, now_s: float, heard: Mapping[int, Status], last_chance: bool
    ) -> None:
        victim = None
        if fault.kind.has_victim:
            candidates = self._candidates(fault.who, heard)
            if not candidates:
                if last_chance:
                    self.pending.remove(fault)
                    log.warning("%6.1f s  fault %s found no such drone", now_s, fault)
                return
            victim = candidates[self._rng.integers(len(candidates))]
        self.pending.remove(fault)
        height_m = self._world.aircraft.positions_m[victim - 1, 2] if victim and victim > 0 else 0
        self.strikes.append(Strike(fault, victim, now_s, airborne=bool(height_m > AIRBORNE_M)))
        log.info("%6.1f s  fault: %s", now_s, self.strikes[-1])
        self._apply(self.strikes[-1])

    def _candidates(self, who: int | str, heard: Mapping[int, Status]) -> list[int]:
        if isinstance(who, int):
            return [who]
        plan, aircraft = self._world.plan, self._world.aircraft
        struck = {strike.victim for strike in self.strikes}
        if who == "seed":
            return [seed for seed in plan.seed_ids if seed not in struck]
        drones = [drone for drone in range(1, len(plan.pads) + 1) if drone not in struck]
        flying = [drone for drone in drones if aircraft.positions_m[drone - 1, 2] > AIRBORNE_M]
        if who == "spare":
            idle = (drone for drone in drones if drone not in flying and drone in heard)
            return [drone for drone in idle if heard[drone].version == 0]
        if who == "mover" and flying:
            return [max(flying, key=lambda d: np.linalg.norm(aircraft.velocities_mps[d - 1]))]
        if who == "interior":
            targets = set(plan.targets)
            inner = {cell for cell in targets if targets.issuperset(neighbours(cell))}
            goals_m = ((drone, heard[drone].goal_m) for drone in flying if drone in heard)
            bound = [d for d, at in goals_m if at and nearest_cell(at[:2], plan.spacing_m) in inner]
            return bound if inner else flying
        return flying

    def _apply(self, strike: Strike) -> None:
        """Faults may overlap, so each thing is set by all that are in force."""
        kind, victim = strike.fault.kind, strike.victim
        on = bool(self.in_force(kind, victim))
        world, processes = self._world, self._processes
        if kind is Kind.HOLD:  # the operator gives it
            return
        if victim is None:
            (processes.run_broker if kind is Kind.BROKER else processes.run_coordinator)(not on)
            return
        crashed = bool(self.in_force(Kind.CRASH, victim))
        world.radios.switch(victim, not (crashed or self.in_force(Kind.BLIND, victim)))
        if victim < 0:
            return
        match kind:
            case Kind.KILL | Kind.CRASH:
                processes.run_agent(victim, not (on or crashed))
                world.unsteered[victim - 1] = True
                if kind is Kind.CRASH:
                    world.aircraft.crash(victim - 1)
            case Kind.MUTE:
                processes.mute(victim, on)
            case Kind.STALL:
                world.aircraft.stall(victim - 1, on)
            case Kind.BATTERY:
                world.aircraft.drain(victim - 1, self._reserve)
            case Kind.PILOT:
                world.aircraft.take_over(victim - 1, on)
