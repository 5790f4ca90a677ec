"""Strikes each fault when its time has come, and lifts it again."""

import logging
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from hexswarm.geometry.blind import RECLAIM_S
from hexswarm.geometry.lattice import Mask, centres, nearest_cell, neighbours
from hexswarm.wire.reports import Status
from hexswarm_sitl.judges.separation import AIRBORNE_M
from hexswarm_sitl.scenario.faults import Fault, Kind
from hexswarm_sitl.world.world import World

log = logging.getLogger(__name__)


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
        self.cut_off: set[int] = set()
        """Those that a split has ever parted from the seeds."""
        self._unsteered: Mask | None = None
        self._world, self._processes, self._reserve, self._rng = world, processes, reserve, rng

    def prepare(self, now_s: float) -> None:
        """Strikes the faults that are there from the start."""
        for fault in [fault for fault in self.pending if fault.kind is Kind.OFF]:
            self._strike(fault, now_s, {}, last_chance=True)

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

    def struck(self, *kinds: Kind, lasting_s: float = 0.0) -> Mask:
        """For each aircraft, whether it has ever had one of these for so long."""
        struck = np.zeros(self._world.plan.aircraft, dtype=bool)
        for strike in self.strikes:
            lasts = (strike.fault.for_s or math.inf) >= lasting_s
            if strike.fault.kind in kinds and lasts and strike.victim and strike.victim > 0:
                struck[strike.victim - 1] = True
        return struck

    def unsteered(self, *, without_gnss: bool) -> Mask:
        """The aircraft that have fallen, or lost their agent, or had no source of position left."""
        if self._unsteered is None:
            no_gnss = self.struck(Kind.JAM) | without_gnss
            no_ranges = self.struck(Kind.BLIND, Kind.FREEZE) | self._world.plan.rtk
            no_ranges[[drone - 1 for drone in self.cut_off]] = True
            self._unsteered = self.struck(Kind.KILL, Kind.CRASH, Kind.OFF) | (no_gnss & no_ranges)
            self._unsteered |= self.struck(Kind.PAUSE, lasting_s=RECLAIM_S)
        return self._unsteered

    def _strike(
        self, fault: Fault, now_s: float, heard: Mapping[int, Status], last_chance: bool
    ) -> None:
        victims: Sequence[int | None] = [None]
        if fault.kind.has_victim:
            candidates = self._candidates(fault, heard)
            if not candidates:
                if last_chance:
                    self.pending.remove(fault)
                    log.warning("%6.1f s  fault %s found no such drone", now_s, fault)
                return
            everybody = fault.who == "all"
            victims = candidates if everybody else [candidates[self._rng.integers(len(candidates))]]
        self.pending.remove(fault)
        self._unsteered = None
        aloft = self._world.aircraft.positions_m[:, 2] > AIRBORNE_M
        for victim in victims:
            airborne = victim is not None and victim > 0 and bool(aloft[victim - 1])
            self.strikes.append(Strike(fault, victim, now_s, airborne))
            self._apply(self.strikes[-1])
        what = f"{fault.kind} all" if fault.who == "all" else self.strikes[-1]
        log.info("%6.1f s  fault: %s", now_s, what)

    def _candidates(self, fault: Fault, heard: Mapping[int, Status]) -> list[int]:
        who, plan, aircraft = fault.who, self._world.plan, self._world.aircraft
        if isinstance(who, int):
            return [who]
        if who == "all":
            return list(range(1, len(plan.pads) + 1))
        struck = {strike.victim for strike in self.strikes if strike.fault.who != "all"}
        if who == "seed":
            return [seed for seed in plan.seed_ids if seed not in struck]
        drones = [drone for drone in range(1, len(plan.pads) + 1) if drone not in struck]
        if fault.kind is Kind.OFF:
            return [
                drone for drone in drones if self._is_on_a_spares_pad(drone) == (who == "spare")
            ]
        flying = [drone for drone in drones if aircraft.positions_m[drone - 1, 2] > AIRBORNE_M]
        if who == "spare":
            idle = (drone for drone in drones if drone not in flying and drone in heard)
            return [drone for drone in idle if heard[drone].version == 0]
        if who == "mover" and flying:
            return [max(flying, key=lambda d: np.linalg.norm(aircraft.velocities_mps[d - 1]))]
        if who == "interior" and not plan.shapes:
            targets = set(plan.targets)
            inner = {cell for cell in targets if targets.issuperset(neighbours(cell))}
            goals_m = ((drone, heard[drone].goal_m) for drone in flying if drone in heard)
            bound = [d for d, at in goals_m if at and nearest_cell(at[:2], plan.spacing_m) in inner]
            return bound if inner else flying
        return flying

    def _farthest(self, share: float) -> list[int]:
        """Of the drones in the air, from the pads."""
        positions_m = self._world.aircraft.positions_m
        away_m = np.linalg.norm(positions_m[:, :2] - np.mean(self._world.plan.pads, axis=0), axis=1)
        flying = [
            row + 1 for row in np.argsort(-away_m).tolist() if positions_m[row, 2] > AIRBORNE_M
        ]
        return flying[: round(share * len(flying))]

    def _is_on_a_spares_pad(self, drone: int) -> bool:
        plan, at_m = self._world.plan, self._world.aircraft.positions_m[drone - 1, :2]
        cells = plan.sequences.s if plan.sequences else []
        starts_m = (
            np.array(plan.keyframes[0])[:, :2] if plan.keyframes else centres(cells, plan.spacing_m)
        )
        return bool(np.linalg.norm(starts_m - at_m, axis=1).min() > plan.separation_m)

    def _apply(self, strike: Strike) -> None:
        """Faults may overlap, so each thing is set by all that are in force."""
        kind, victim = strike.fault.kind, strike.victim
        sizes = [one.fault.size for one in self.in_force(kind, victim)]
        on, size = bool(sizes), sum(sizes)
        world, processes = self._world, self._processes
        if kind is Kind.HOLD:  # the operator gives it
            return
        if kind is Kind.CROWD:
            world.wifi.strangers = max(sizes, default=0.0)
            return
        if kind is Kind.SPLIT:
            beyond = self._farthest(max(sizes)) if on else []
            self.cut_off.update(beyond)
            world.radios.split(beyond)
            return
        if victim is None:
            (processes.run_broker if kind is Kind.BROKER else processes.run_coordinator)(not on)
            return
        dead = bool(self.in_force(Kind.CRASH, victim) or self.in_force(Kind.OFF, victim))
        world.radios.switch(victim, not (dead or self.in_force(Kind.BLIND, victim)))
        if victim > 0:
            self._apply_to_drone(kind, victim, on, size, dead)

    def _apply_to_drone(self, kind: Kind, drone: int, on: bool, size: float, dead: bool) -> None:
        world, processes, aircraft, i = (
            self._world,
            self._processes,
            self._world.aircraft,
            drone - 1,
        )
        match kind:
            case Kind.KILL | Kind.CRASH | Kind.OFF:
                processes.run_agent(drone, not (on or dead))
                if kind is not Kind.KILL:
                    (aircraft.crash if kind is Kind.CRASH else aircraft.switch_off)(i)
            case Kind.PAUSE:
                processes.pause(drone, on)
            case Kind.MUTE:
                processes.mute(drone, on)
            case Kind.BLIND if world.plan.rtk:
                aircraft.float_rtk(i, on)
            case Kind.FREEZE:
                world.radios.freeze(drone, on)
            case Kind.OFFSET:
                world.radios.jump(drone, size)
            case Kind.STALL:
                aircraft.stall(i, on)
            case Kind.BATTERY:
                aircraft.drain(i, self._reserve)
            case Kind.PILOT:
                aircraft.take_over(i, on)
            case Kind.COMPASS:
                aircraft.turn_compass(i, size)
            case Kind.DRIFT:
                aircraft.add_drift(i, size)
            case Kind.BARO:
                aircraft.drift_baro(i, size)
            case Kind.JAM:
                aircraft.jam(i, on)
